"""The collision shapes of all that is fixed to the trunk, as the rows of `Robot.trunk_shapes`.

A row is the shape's index in `KINDS`, its centre in B (m), the half sizes of the box round it (m), and its
rotation to B, row by row.
"""

import numpy as np

from ..records import Array
from .description import Pose, Shape

KINDS = ("box", "cylinder", "capsule", "sphere")
MAX_SHAPES = 64  # the largest are kept
OVERHANG = 0.15  # of a head or a tail beyond the hips, in leg lengths, where the file does not show it


def pack_shapes(shapes: list[Shape], box: Array, leg_length: float) -> Array:
    """The rows for shapes in B. `box` is `Robot.trunk_box`.

    Where the shapes leave most of its length bare, the trunk itself is a mesh. The box then stands in for it,
    lengthened by a head and a tail.
    """
    shapes = sorted((s for s in shapes if s.half_size.min() > 0), key=lambda s: -round(s.half_size.prod(), 9))
    along = box[0, 0] + box[1, 0] * np.linspace(-1, 1, 21)
    covered = np.zeros(len(along), bool)
    for shape in shapes:
        covered |= abs(along - shape.pose.position[0]) <= abs(shape.pose.rotation[0]) @ shape.half_size
    if covered.mean() < 0.5:
        shapes.insert(0, Shape("box", Pose(box[0]), box[1] + (OVERHANG * leg_length, 0, 0)))
    return np.array(
        [
            (KINDS.index(s.kind), *s.pose.position, *s.half_size, *s.pose.rotation.flat)
            for s in shapes[:MAX_SHAPES]
        ]
    )


def unpack_shapes(rows: Array) -> list[Shape]:
    return [Shape(KINDS[int(row[0])], Pose(row[1:4], row[7:].reshape(3, 3)), row[4:7]) for row in rows]
