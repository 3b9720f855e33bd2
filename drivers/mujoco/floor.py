"""A level floor with holes in it.

MuJoCo collides convex shapes only, so round the holes the floor is cut into convex slabs. A tyre would feel
each seam between them as a bump. The floor is therefore also an endless plane, and each part of the robot
collides with one or the other: with the slabs while it is within its own size of a hole, else with the plane.
"""

from collections.abc import Iterator

import mujoco
import numpy as np

from ...core.numerics.jit import compiled, kernel
from ...core.records import Array
from .solids import Hole

# Bits of MuJoCo's `contype` and `conaffinity`. Every part of the robot has the first, and one of the others.
SOLID, PLANE, SLABS = 1, 2, 4
BORDER = 3.0  # m of slab beyond the outermost holes: more than any part of a robot is long
LOOKAHEAD = 0.03  # m that a part can travel in a tick, at 12 m/s
SLIVER = 1e-6  # m^2: a smaller slab is left out


def slabs(holes: list[Hole]) -> list[Array]:
    """Convex polygons, each (n, 2) in the world frame, that cover the floor round the holes."""
    reach = [
        hole.centre + side * (hole.half @ np.abs(hole.axes) + BORDER) for hole in holes for side in (-1, 1)
    ]
    (x0, y0), (x1, y1) = np.min(reach, axis=0), np.max(reach, axis=0)
    polygons = [np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)])]
    for hole in holes:
        polygons = [piece for polygon in polygons for piece in _without(polygon, hole)]
    return polygons


def _without(polygon: Array, hole: Hole) -> Iterator[Array]:
    """The polygon less the hole. The cuts run along the hole's longer sides, so that those have no seam."""
    pieces, rest = [], polygon
    for axis in np.argsort(hole.half):
        for normal in (hole.axes[axis], -hole.axes[axis]):
            offset = normal @ hole.centre + hole.half[axis]
            pieces.append(_clipped(rest, -normal, -offset))
            rest = _clipped(rest, normal, offset)
    yield from (piece for piece in pieces if _area(piece) > SLIVER) if _area(rest) > SLIVER else [polygon]


def _clipped(polygon: Array, normal: Array, offset: float) -> Array:
    """The part of a convex polygon in which `normal @ point <= offset`."""
    beyond, kept = polygon @ normal - offset, []
    for i in range(len(polygon)):
        if beyond[i - 1] * beyond[i] < 0:
            kept.append(polygon[i] + beyond[i] / (beyond[i] - beyond[i - 1]) * (polygon[i - 1] - polygon[i]))
        if beyond[i] <= 0:
            kept.append(polygon[i])
    return np.reshape(kept, (-1, 2))


def _area(polygon: Array) -> float:
    x, y = polygon.T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


class FloorSwitch:
    """Call `update` before each tick, to give each part of the robot the plane or the slabs."""

    def __init__(self, holes: list[Hole], model: mujoco.MjModel, data: mujoco.MjData) -> None:
        parts = slice(int(model.body_geomnum[0]), None)
        self._arguments = (
            rectangles(holes),
            data.geom_xpos[parts],
            model.geom_rbound[parts],
            model.geom_contype[parts],
        )
        self._choose = compiled(_choose, *self._arguments)

    def update(self) -> None:
        self._choose(*self._arguments)


def rectangles(holes: list[Hole]) -> Array:
    """(n, 6), for `is_near`: each hole's centre, the direction of its length, and its half sizes."""
    return np.array([(*hole.centre, *hole.axes[0], *hole.half) for hole in holes], float).reshape(-1, 6)


@kernel
def is_near(holes: Array, hole: int, x: float, y: float, margin: float) -> bool:
    """Whether a point of the world lies in one of the `rectangles`, widened by `margin` (m) on every side."""
    x, y, cos, sin = x - holes[hole, 0], y - holes[hole, 1], holes[hole, 2], holes[hole, 3]
    return (
        abs(cos * x + sin * y) < holes[hole, 4] + margin and abs(cos * y - sin * x) < holes[hole, 5] + margin
    )


@kernel
def _choose(holes: Array, centres: Array, radii: Array, contype: Array) -> None:
    for part in range(len(radii)):
        contype[part] = SOLID | PLANE
        for hole in range(len(holes)):
            if is_near(holes, hole, centres[part, 0], centres[part, 1], radii[part] + LOOKAHEAD):
                contype[part] = SOLID | SLABS
