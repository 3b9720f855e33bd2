"""Ground truth: for scoring and pictures, never for control."""

import numpy as np

from ...core.records import Array, fields

# In the world frame, which has z up and starts on the ground under the robot, with x ahead of it.
# The fields from `com` on are half a tick older than the rest.
TRUTH = fields(
    time=(),
    position=3,  # of the base frame B
    quaternion=4,  # w, x, y, z: B to world
    q=16,
    velocity=3,  # of B's origin
    omega_in_base=3,
    qd=16,
    tau=16,  # from the motors, mean over the last tick
    com=3,
    com_velocity=3,
    wheel_centre=(4, 3),
    wheel_force=(4, 3),  # from the ground; zero in the air
    wheel_contact=(4, 3),  # where the ground pushes hardest; zero in the air
    wheel_slip=(4, 3),  # the tyre's velocity there: along the ground's normal, then two tangents
    trunk_contacts=(),  # how many points of the trunk touch the ground
)


def euler_angles(truth: Array) -> Array:
    """Yaw (unwrapped), pitch and roll of each row, (n, 3)."""
    w, x, y, z = truth["quaternion"].T
    yaw = np.unwrap(np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)))
    pitch = np.arcsin(np.clip(2 * (w * y - x * z), -1, 1))
    return np.column_stack([yaw, pitch, np.arctan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))])


def twists(truth: Array) -> Array:
    """The COM's level velocity in the heading frame, and the yaw rate, of each row, (n, 3)."""
    yaw, pitch, roll = euler_angles(truth).T
    vx, vy, _ = truth["com_velocity"].T
    _, wy, wz = truth["omega_in_base"].T
    cos, sin = np.cos(yaw), np.sin(yaw)
    yaw_rate = (wy * np.sin(roll) + wz * np.cos(roll)) / np.cos(pitch)
    return np.column_stack([cos * vx + sin * vy, cos * vy - sin * vx, yaw_rate])
