"""One tick's problem, over generalised accelerations du/dt and contact forces lambda.

1. M du/dt + h = S^T tau + J^T lambda; J du/dt = `rolling_target`; torque limits; friction pyramid.
   Then the leg joints' position and speed limits, which are given up only if they cannot be met.
2. Least squares of `tasks`: COM, base orientation, swing wheels, stance wheels along their heading, spin.
3. Least contact force.
"""

from typing import NamedTuple

import numpy as np

from ..core.damping import safe_damping, stable_damping
from ..core.dynamics import NV
from ..core.records import GRAVITY, Array, fields
from ..core.robot import Robot
from ..core.robot.motors import IS_WHEEL

LEG_JOINTS = np.flatnonzero(~IS_WHEEL)

PROBLEM = fields(
    h=NV,  # with the friction of the wheels' drives
    contacts="i8",
    contact_leg=("i8", 4),
    contact_point=(4, 3),
    contact_axes=(4, 3, 3),  # rows: heading, lateral, normal
    normal_force=(4, 2),  # least and most
    friction=4,
    rolling=(12, NV),  # J
    rolling_target=12,
    task_count="i8",
    tasks=(NV, NV),  # weighted Jacobians
    task_target=NV,
    torque_limit=(16, 2),  # least and most
    joint_acceleration=(12, 2),  # least and most, of `LEG_JOINTS`
    previous_torque=16,
    torque_scale=(),  # weight times leg length
)


class Limits(NamedTuple):
    """What the kernels need to know of the robot."""

    lower: Array
    upper: Array
    effort: Array
    velocity: Array
    kp: float  # with which a leg's motor holds an angle
    kd: Array
    wheel_kd: Array
    leg_length: float


def limits_of(robot: Robot) -> Limits:
    lower, upper, effort, velocity = np.array([robot.lower, robot.upper, robot.effort, robot.velocity], float)
    kp = 0.8 * robot.mass * GRAVITY * robot.leg_length
    # A wheel that slips at 1 m/s is braked with a sixth of the robot's weight.
    wheel_kd = np.minimum(stable_damping(robot)[3::4], 1.6 * robot.mass * robot.wheel_radius**2)
    return Limits(lower, upper, effort, velocity, kp, safe_damping(robot), wheel_kd, float(robot.leg_length))
