"""What a run leaves behind: arrays with one row per tick."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.records import Array, fields
from ...core.robot import Robot
from ...drivers.mujoco.terrain import Course

# What the operator asked for, and what the controller believed and did.
CONTROL = fields(
    twist=3,  # as asked for
    twist_in_force=3,
    position=3,  # estimated, in the odometry frame
    euler=3,
    contact=4,  # estimated
    mode=(),
    gait_index=(),
    fallbacks=(),
)


@dataclass(frozen=True)
class Trace:
    """Time is zero at the moment at which the robot had stood up."""

    truth: Array  # of TRUTH
    control: Array  # of CONTROL
    robot: Robot
    mass: float  # kg, payload included
    course: Course
    strides: tuple[float, ...]  # of each gait, by index, s

    def between(self, start: float, end: float) -> "Trace":
        first, last = np.searchsorted(self.truth["time"], (start - 1e-6, end + 1e-6))
        return replace(self, truth=self.truth[first:last], control=self.control[first:last])
