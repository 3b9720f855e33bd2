"""What the gait scheduler knows of the robot, and what it carries between steps."""

from typing import NamedTuple

import numpy as np

from ...core.layout import Record, field
from ...core.records import GRAVITY, Array, Pattern
from ...core.robot import Robot, centre_of_mass, link_poses, standing_height
from ..legs import hip_points, longest_leg

ROLL_LOAD = 0.6  # share of a roll motor's torque that standing on two wheels may take


class Memory(Record):
    """The pattern's progress, the drift, and the reflexes."""

    gait: Pattern = field("Being followed: the one asked for, or one that stands in for it")
    cycle: float = field("When the pattern's phase was zero", "s")
    begun: Array = field("Swings that each leg has begun since", shape=4, of="i8")
    lifted: Array = field("1: the leg's first scheduled swing is under way", shape=4, of="i8")
    landed: Array = field("When each leg last touched down", "s", 4)
    drift: Array = field("Of x, y and yaw from where the twist should have led, heading frame", "m, rad", 3)
    yaw: float = field("The estimate, when the drift was last added to", "rad")
    calm_for: float = field("Of zero twist", "s")
    width: float = field("Of the stance, over the default")
    wheelbase: float = field("Over the default")
    shift: Array = field("Of each wheel's default, along the heading", "m", 4)
    blocked_for: Array = field("For which each wheel has been stalled", "s", 4)
    met: Array = field("Where it met its edge, or began to scale it", "m", (4, 3))
    met_at: Array = field("And when", "s", 4)
    held_for: Array = field("For which something has held each wheel down", "s", 4)
    rise: float = field("Height of the last edge that a wheel has scaled", "m")
    fell_from: Array = field("Each wheel's height when it last was not sinking", "m", 4)
    searched: Array = field("When it last was searching for the ground", "s", 4)
    traction: float = field("The friction coefficient that the twist is suited to")
    excess: float = field("Unasked sideways speed as a Froude number, a little while ago")
    footing_at: float = field("When the footing last showed itself", "s")
    footing_place: Array = field("And where the COM was", "m", 3)
    pose: Array = field("Height amid the hips, pitch and roll that suit the legs", "m, rad", 3)
    adjustment: Array = field("What they add to the COM's height and to the plane's angles", "m, rad", 3)
    pushed_until: float = field("Steps are quick until then", "s")
    barred: float = field("1 or -1: it has met a wall ahead, or behind")


MEMORY = Memory.LAYOUT


class Geometry(NamedTuple):
    default: Array  # (4, 2) each wheel from the middle of all four, in the stance
    middle: Array  # (3,) the point of B that follows the twist: amid the hips, wherever B's origin is
    width: float  # the stance's width, over that, at which two roll motors easily bear the robot
    height: float  # of the COM in the stance
    top_speed: float  # of the wheel motors
    leg_length: float
    wheel_radius: float
    hips: Array  # (4, 3) from `middle`: on the roll axis, abreast of the pitch axis
    offset: float  # from there to the wheel's plane
    standing: float  # a leg's length in the stance, from hip to wheel
    longest: float  # and at most
    com_share: float  # how far the COM moves for each metre of the trunk's height
    roll_range: float  # rad that every roll joint can turn either way


def geometry_of(robot: Robot) -> Geometry:
    positions = link_poses(robot, robot.stance_pose())[0]
    wheels = positions[4::4]
    hips = hip_points(robot)
    default = (wheels - wheels.mean(axis=0))[:, :2]
    lever = np.abs(wheels - positions[1::4])[:, 1].max()
    narrowing = lever - ROLL_LOAD * robot.effort[0::4].min() / (0.5 * robot.mass * GRAVITY)
    return Geometry(
        np.ascontiguousarray(default),
        positions[2::4].mean(axis=0),
        float(1.0 - np.clip(narrowing, 0.0, 0.12 * robot.leg_length) / np.abs(default[:, 1]).mean()),
        standing_height(robot) + float(robot.wheel_radius),
        float(robot.velocity[3::4].min() * robot.wheel_radius),
        float(robot.leg_length),
        float(robot.wheel_radius),
        hips - positions[2::4].mean(axis=0),
        float(np.abs(wheels - hips)[:, 1].mean()),
        float((hips - wheels)[:, 2].mean()),
        longest_leg(robot),
        _com_share(robot),
        float(np.minimum(robot.upper - robot.stance_pose(), robot.stance_pose() - robot.lower)[0::4].min()),
    )


def _com_share(robot: Robot) -> float:
    heights = []
    for pose in (robot.stance_pose(), 0.7 * robot.stance_pose() + 0.3 * robot.folded_pose()):
        positions, rotations = link_poses(robot, pose)
        axles = positions[4::4, 2].mean()
        heights.append(np.array([centre_of_mass(robot, positions, rotations)[2] - axles, -axles]))
    com, trunk = heights[0] - heights[1]
    return float(com / trunk) if trunk > 1e-3 else 1.0
