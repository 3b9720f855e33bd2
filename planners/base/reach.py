"""How high the base may be for its stance legs to reach their wheels."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from ...core.jit import kernel
from ...core.records import Array
from ...core.robot import Robot, link_poses
from ...core.vectors import Vec, rise, vec, yawed

RESERVE = 0.92  # of the longest leg that the knee's limits allow
MIN_BEND = 0.45  # rad


class Legs(NamedTuple):
    hip: Array  # (4, 3) from the COM, in B: on the roll axis, abreast of the hip's pitch axis
    offset: Array  # (4,) from there to the wheel's plane
    longest: float  # from hip to axle
    radius: float
    length: float


def legs_of(robot: Robot) -> Legs:
    stance = robot.stance_pose()
    positions, rotations = link_poses(robot, stance)
    com = robot.body_mass @ (positions + np.einsum("bij,bj->bi", rotations, robot.body_com)) / robot.mass
    hip = np.column_stack([positions[2::4, 0], positions[1::4, 1], positions[2::4, 2]])
    stretched = stance.copy()
    bend = (stance[2::4] - robot.knee_straight + np.pi) % (2 * np.pi) - np.pi
    stretched[2::4] += np.sign(bend) * MIN_BEND - bend
    wheels = link_poses(robot, np.clip(stretched, robot.lower, robot.upper))[0][4::4]
    longest = np.linalg.norm((wheels - hip)[:, ::2], axis=1).min()
    standing = (hip - positions[4::4])[:, 2].max()
    offset = np.abs(positions[4::4] - hip)[:, 1]
    return Legs(
        hip - com, offset, float(max(RESERVE * longest, standing)), float(robot.wheel_radius), float(robot.leg_length)
    )


@kernel
def highest_com(legs: Legs, leg: int, com: Vec, yaw: float, normal: Vec, wheel: Vec) -> float:
    """For a base parallel to the plane with this normal. A leg is never asked to be less than half as tall."""
    arm = yawed(vec(legs.hip[leg]), yaw)
    away = yawed(wheel - com - arm, -yaw)
    in_plane = sqrt(max(legs.longest**2 - away.x**2, 0.0)) + legs.radius
    tall = sqrt(max(in_plane**2 + legs.offset[leg] ** 2 - away.y**2, (0.5 * legs.length + legs.radius) ** 2))
    return wheel.z + tall - arm.z - rise(normal, arm)
