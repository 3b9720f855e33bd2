"""The poses that moves in joint space go between."""

import numpy as np

from ..core.records import Array
from ..core.robot import Robot, link_poses

HIP_RADIUS = 0.12  # leg lengths that a wheel's rim keeps from its hip's axis, where the motors are
LINK_RADIUS = 0.04  # of a thigh or shank, in leg lengths
FIRM = 0.55  # share of the weight on the knees
SLOPE = 0.12  # sine of the gentlest that counts
FLOPPED = 0.6  # rad
SWUNG = 0.8  # rad of a thigh, up from the crouch
TRAILING = 1.8  # rad by which the thighs swing up to put the belly down
LIMIT_MARGIN = 0.1  # rad


class Poses:
    """Each is (2, 16), for the two directions of each knee, as `Robot.stance` is."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self.stance = robot.stance
        self.crouch = np.array(
            [_crouch(robot, *ends) for ends in zip(robot.folded, robot.stance, strict=True)]
        )
        self.kneel = np.array([_kneel(robot, *ends) for ends in zip(self.crouch, robot.stance, strict=True)])
        default = robot.default_knees
        self._depths = [self._depth(self.select(poses, default)) for poses in (self.crouch, self.stance)]

    def select(self, poses: Array, knees: Array) -> Array:
        return poses[np.repeat(knees, 4), np.arange(16)]

    def near(self, poses: Array, q: Array) -> Array:
        """The one with the knees of `q`. A joint that can turn more than once takes the nearest equivalent angle."""
        return self.unwound(self.select(poses, self._robot.knees(q)), q)

    def unwound(self, goal: Array, q: Array) -> Array:
        """A thigh that has swung up and over goes back the way that it came."""
        nearest = goal + 2 * np.pi * np.round((q - self._folding(q) - goal) / (2 * np.pi))
        return np.where((self._robot.lower < nearest) & (nearest < self._robot.upper), nearest, goal)

    def tucked(self, q: Array) -> Array:
        """The wheels under the hips, at the height that `q` has: from the crouch up to the stance."""
        return self.near(self.crouch + self.height(q) * (self.stance - self.crouch), q)

    def height(self, q: Array) -> float:
        """From 0 at the crouch or below, to 1 at the stance or above."""
        return float(np.interp(self._depth(q), self._depths, (0.0, 1.0)))

    def resting(self, q: Array, up: Array) -> Array:
        """Where to go limp. On a slope that is the belly, unless the knees make a firm brake: those that bear little
        slip unless they are downhill, and those that face each other let the robot keel over.
        Knees that are uphill of their wheels lose weight to them, so the uphill end of the trunk goes down too."""
        kneel = self.near(self.kneel, q)
        hip, knee, wheel = link_poses(self._robot, kneel)[0][1:, 0].reshape(4, 4).T[1:]
        on_knees = np.mean((wheel - hip) / (wheel - knee))  # share of the weight, once the hips are limp
        way = np.sign(knee - wheel).mean()
        firm = abs(way) == 1.0 and (on_knees > FIRM or way * up[0] < -abs(up[1]))
        if np.hypot(up[0], up[1]) < SLOPE or (firm and way * up[0] < abs(up[1])):
            return kneel
        return np.where(firm & np.repeat(way * (hip - hip.mean()) < 0.0, 4), kneel, self.prone(q))

    def prone(self, q: Array) -> Array:
        """On its belly, with the thighs swung up."""
        crouch = self.near(self.crouch, q)
        return _within_limits(self._robot, crouch + TRAILING * self._folding(q), crouch)

    def has_flopped(self, q: Array) -> bool:
        """Whether a thigh has fallen on past where `prone` has it, so that its wheel would reach the ground late;
        or has swung up in a lopsided sprawl, where one hip would have to bear the robot on a long lever."""
        swung = ((q - self.near(self.crouch, q)) * self._folding(q))[1::4]
        lopsided = swung.max() > SWUNG and np.abs(swung[::2] - swung[1::2]).max() > FLOPPED
        return bool(lopsided or ((q - self.prone(q)) * self._folding(q)).max() > FLOPPED)

    def _folding(self, q: Array) -> Array:
        """The way in which each hip turns as its leg folds; 0 for the other joints."""
        return np.tile([0.0, 1.0, 0.0, 0.0], 4) * np.sign(
            self.select(self.crouch - self.stance, self._robot.knees(q))
        )

    def _depth(self, q: Array) -> float:
        return -float(link_poses(self._robot, q)[0][4::4, 2].mean())


def _crouch(robot: Robot, folded: Array, stance: Array) -> Array:
    """As low as it can fold without a wheel meeting its hip."""
    reach = []
    for q in (folded, stance):
        positions = link_poses(robot, q)[0]
        reach.append(np.linalg.norm((positions[4::4] - positions[2::4])[:, ::2], axis=1).min())
    height = np.interp(robot.wheel_radius + HIP_RADIUS * robot.leg_length, reach, (0.0, 1.0))
    return folded + min(height, 0.5) * (stance - folded)


def _kneel(robot: Robot, crouch: Array, stance: Array) -> Array:
    """The crouch, with each thigh lowered until its knee is on the ground, where it brakes."""
    positions = link_poses(robot, crouch)[0]
    shank = (positions[3::4] - positions[4::4])[:, ::2]
    length = np.linalg.norm(shank, axis=1)
    drop = np.minimum((robot.wheel_radius - LINK_RADIUS * robot.leg_length) / length, 0.7)
    kneel = crouch.copy()
    kneel[1::4] += np.sign(stance - crouch)[1::4] * (np.arcsin(shank[:, 1] / length) + np.arcsin(drop))
    return _within_limits(robot, kneel, crouch)


def _within_limits(robot: Robot, q: Array, crouch: Array) -> Array:
    return np.clip(
        q, np.minimum(robot.lower + LIMIT_MARGIN, crouch), np.maximum(robot.upper - LIMIT_MARGIN, crouch)
    )
