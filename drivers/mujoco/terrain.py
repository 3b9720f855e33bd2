"""The course: stretches of ground laid end to end along +x, made of boxes.

Boxes give a tyre one clean contact on a face or an edge. A height field gives it several, with the
normals of hidden prism walls among them.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.records import Array
from .obstacles import Obstacle
from .solids import Hole, tipped_stone
from .solids import Stone as Stone
from .table import DEGREES, Table, percent_of

START = 1.0  # m from the robot's starting point to the course, by default
APRON = 100.0  # m of level ground before and after the course, and of ground to each side
DEPTH = 1.0  # m of solid under every surface
MAX_STRETCHES = 200
MAX_BLOCKS = 20_000
SLIPPERY = 0.2  # default friction of a slippery patch
LENGTHS = {"stairs": 0.3, "staircase": 1.5, "rubble": 5.0}  # m, by default; 2 for the rest

KEYS = {
    "flat": ("length",),
    "slippery": ("length", "side"),
    "step": ("height", "length"),
    "platform": ("height", "length"),
    "stairs": ("height", "length", "count"),
    "staircase": ("height", "tread", "count", "length"),
    "rubble": ("length", "width", "count", "height", "smallest", "largest", "angle"),
    "slope": ("angle", "length"),
    "rough": ("angle", "length", "height", "width", "cell", "patches", "patch_friction"),
}


class Block(NamedTuple):
    """A box, given by its top face: from (x0, z0) to (x1, z1), between y0 and y1."""

    x0: float
    x1: float
    z0: float
    z1: float
    friction: float
    y0: float = -APRON
    y1: float = APRON

    @property
    def angle(self) -> float:
        return math.atan2(self.z1 - self.z0, self.x1 - self.x0)


class Course:
    """`blocks` is empty for an endless plane. The stretches run from `start` to `end`, within `half_width`.

    All of these are in the course's own frame: the world's, turned by `angle` about the point (`start`, 0).
    `obstacles` are in the world frame, and the methods take points of the world.
    """

    def __init__(
        self,
        stretches: list[Table],
        leg_length: float,
        friction: float,
        seed: int,
        start: float = START,
        angle: float = 0.0,
    ) -> None:
        self.blocks: list[Block] = []
        self.stones: list[Stone] = []
        self.obstacles: list[Obstacle] = []
        self.start, self.angle = start, angle
        self.end, self.half_width = start, APRON
        self._level = 0.0
        self._leg = percent_of(leg_length)
        self._random = np.random.default_rng([seed, 1])
        if stretches:
            self.blocks.append(Block(-APRON, start, 0.0, 0.0, friction))
            for stretch in stretches:
                self._add(stretch, friction)
            self._lay(Block(self.end, self.end + APRON, self._level, self._level, friction))

    @property
    def length(self) -> float:
        """From the robot's starting point straight ahead to the end, m."""
        return self.start + (self.end - self.start) / math.cos(self.angle)

    @property
    def holes(self) -> list[Hole]:
        return [part for part in self.obstacles if isinstance(part, Hole)]

    def height(self, x: float, y: float) -> float:
        """Of the highest surface over a point, obstacles included, m."""
        solids = [part.height(x, y) for part in self.obstacles if not isinstance(part, Hole)]
        floor = -min((hole.depth for hole in self.holes if hole.contains(x, y)), default=0.0)
        x, y = map(float, self.place(np.array([x, y])))
        under = (b for b in self.blocks if b.x0 <= x <= b.x1 and b.y0 <= y <= b.y1)
        ground = max((b.z0 + (x - b.x0) * math.tan(b.angle) for b in under), default=floor)
        return float(max([ground, *solids, *(stone.height(x, y) for stone in self.stones)])) + 0.0

    def place(self, points: Array) -> tuple[Array, Array]:
        """The x and y of points in the course's own frame."""
        x, y, cos, sin = (
            points[..., 0] - self.start,
            points[..., 1],
            math.cos(self.angle),
            math.sin(self.angle),
        )
        return self.start + cos * x + sin * y, cos * y - sin * x

    def passed(self, points: Array) -> bool:
        """Whether all of the points lie beyond the end."""
        return bool(self.place(points)[0].min() > self.end)

    def missed(self, points: Array) -> bool:
        """Whether any of the points lies beside the course."""
        return bool(np.abs(self.place(points)[1]).max() > self.half_width)

    def _add(self, stretch: Table, friction: float) -> None:
        kind = stretch.choice("kind", KEYS)
        stretch = Table(stretch.table, ("kind", "friction", *KEYS[kind]), stretch.name)
        grip = stretch.number("friction", 0.01, 3.0, SLIPPERY if kind == "slippery" else friction)
        length = stretch.size("length", 0.01, 1000.0, self._leg, LENGTHS.get(kind, 2.0))
        if kind == "staircase":
            return self._add_staircase(stretch, length, grip)
        if kind == "rubble":
            return self._add_rubble(stretch, length, grip)
        if kind in ("step", "platform", "stairs"):
            height = stretch.size("height", -DEPTH, DEPTH, self._leg)
            for _ in range(stretch.integer("count", 1, 100, 5) if kind == "stairs" else 1):
                self._level += height
                self._lay(self._advance(length, 0.0, grip))
            if kind == "platform":
                self._level -= height
            return
        angle = stretch.size("angle", -1.05, 1.05, DEGREES, None if kind == "slope" else 0.0)
        ground = self._advance(length, angle, grip)
        side = stretch.choice("side", ("both", "left", "right"), "both")
        if side == "both":
            self._lay(ground)
        else:
            self._lay(ground._replace(y0=0.0, friction=grip if side == "left" else friction))
            self._lay(ground._replace(y1=0.0, friction=grip if side == "right" else friction))
        if kind == "rough":
            self._roughen(stretch, ground)

    def _add_staircase(self, stretch: Table, landing: float, friction: float) -> None:
        """Up, along a landing, and down again."""
        height = stretch.size("height", -DEPTH, DEPTH, self._leg, 0.17)
        tread = stretch.size("tread", 0.01, 10.0, self._leg, 0.29)
        count, foot = stretch.integer("count", 1, 100, 8), self._level
        for stair in (*range(1, count), *range(count, -1, -1)):
            self._level = foot + stair * height
            if stair:
                self._lay(self._advance(landing if stair == count else tread, 0.0, friction))

    def _add_rubble(self, stretch: Table, length: float, friction: float) -> None:
        """Level ground, strewn with tipped blocks."""
        width = stretch.size("width", 0.5, APRON, self._leg, 3.0)
        height = stretch.size("height", 0.0, DEPTH / 2, self._leg, "30%")
        smallest = stretch.size("smallest", 0.01, 2.0, self._leg, 0.2)
        largest = stretch.size("largest", smallest, 2.0, self._leg, max(smallest, 0.6))
        tip = stretch.size("angle", 0.0, 0.5, DEGREES, 0.15)
        count = stretch.integer("count", 1, MAX_BLOCKS, 70)
        if len(self.blocks) + len(self.stones) + count > MAX_BLOCKS:
            raise stretch.error("count", f"few enough to keep the course within {MAX_BLOCKS} blocks")
        self.half_width = min(self.half_width, width / 2)
        ground = self._advance(length, 0.0, friction)
        self._lay(ground)
        corners = (
            np.array([ground.x0, -width / 2, ground.z0]),
            np.array([ground.x1, width / 2, ground.z0 + height]),
        )
        for _ in range(count):
            self.stones.append(tipped_stone(self._random, corners, (smallest, largest), tip, friction))

    def _advance(self, length: float, angle: float, friction: float) -> Block:
        """The next `length` of ground, measured along its surface."""
        x, z = self.end, self._level
        self.end += length * math.cos(angle)
        self._level += length * math.sin(angle)
        return Block(x, self.end, z, self._level, friction)

    def _lay(self, block: Block) -> None:
        """Level ground that only continues the last block joins it, and so has no seam."""
        last = self.blocks[-1]
        if last.z0 == last.z1 and last[2:] == block[2:]:
            self.blocks[-1] = last._replace(x1=block.x1)
        else:
            self.blocks.append(block)

    def _roughen(self, stretch: Table, ground: Block) -> None:
        """Pave the ground with square tiles of random height, some of them slippery."""
        height = stretch.size("height", 0.0, DEPTH / 2, self._leg, "10%")
        width = stretch.size("width", 0.5, APRON, self._leg, 4.0)
        cell = stretch.size("cell", 0.05, 10.0, self._leg, 0.5)
        patches = stretch.size("patches", 0.0, 1.0, percent_of(1.0), 0.0)
        patch_friction = stretch.number("patch_friction", 0.01, 3.0, SLIPPERY)
        rows, columns = math.ceil((ground.x1 - ground.x0) / cell), math.ceil(width / cell)
        if len(self.blocks) + rows * columns > MAX_BLOCKS:
            raise stretch.error("cell", f"tiles large enough to keep the course within {MAX_BLOCKS} of them")
        self.half_width = min(self.half_width, width / 2)
        x, z = np.linspace((ground.x0, ground.z0), (ground.x1, ground.z1), rows + 1).T.tolist()
        y = np.linspace(-width / 2, width / 2, columns + 1).tolist()
        for i, j in np.ndindex(rows, columns):
            lift = 0.003 + self._random.uniform(0.0, height)  # a tyre never sinks to the ground below
            grip = patch_friction if self._random.random() < patches else ground.friction
            self.blocks.append(Block(x[i], x[i + 1], z[i] + lift, z[i + 1] + lift, grip, y[j], y[j + 1]))
