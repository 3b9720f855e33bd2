"""The course: stretches of ground laid end to end along +x, made of boxes.

Boxes give a tyre one clean contact on a face or an edge. A height field gives it several, with the
normals of hidden prism walls among them.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.records import Array
from .table import DEGREES, Table, percent_of

START = 1.0  # m from the robot's starting point to the course
APRON = 100.0  # m of level ground before and after the course, and of ground to each side
DEPTH = 1.0  # m of solid under every surface
MAX_STRETCHES = 200
MAX_BLOCKS = 20_000
SLIPPERY = 0.2  # default friction of a slippery patch

KEYS = {
    "flat": ("length",),
    "slippery": ("length", "side"),
    "step": ("height", "length"),
    "platform": ("height", "length"),
    "stairs": ("height", "length", "count"),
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
    """`blocks` is empty for an endless plane. The stretches end at `end`, and lie within `half_width`."""

    def __init__(self, stretches: list[Table], leg_length: float, friction: float, seed: int) -> None:
        self.blocks: list[Block] = []
        self.end, self.half_width = START, APRON
        self._level = 0.0
        self._leg = percent_of(leg_length)
        self._random = np.random.default_rng([seed, 1])
        if stretches:
            self.blocks.append(Block(-APRON, START, 0.0, 0.0, friction))
            for stretch in stretches:
                self._add(stretch, friction)
            self._lay(Block(self.end, self.end + APRON, self._level, self._level, friction))

    def height(self, x: float, y: float) -> float:
        """Of the ground at a point, m."""
        under = (b for b in self.blocks if b.x0 <= x <= b.x1 and b.y0 <= y <= b.y1)
        return max((b.z0 + (x - b.x0) * math.tan(b.angle) for b in under), default=0.0)

    def passed(self, points: Array) -> bool:
        """Whether all of the points lie beyond the end."""
        return bool(points[..., 0].min() > self.end)

    def missed(self, points: Array) -> bool:
        """Whether any of the points lies beside the course."""
        return bool(np.abs(points[..., 1]).max() > self.half_width)

    def _add(self, stretch: Table, friction: float) -> None:
        kind = stretch.choice("kind", KEYS)
        stretch = Table(stretch.table, ("kind", "friction", *KEYS[kind]), stretch.name)
        grip = stretch.number("friction", 0.01, 3.0, SLIPPERY if kind == "slippery" else friction)
        length = stretch.size("length", 0.01, 1000.0, self._leg, 0.3 if kind == "stairs" else 2.0)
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
