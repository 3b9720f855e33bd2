"""The poses from which a robot is let go, to come to rest before time zero."""

import math
from typing import NamedTuple

import numpy as np

from ...core.records import Array
from ...core.robot import Robot


class Start(NamedTuple):
    seconds: float  # in which it comes to rest
    upright_legs: bool = False  # from the standing pose, not the folded one
    damping: float = 1.0  # share of the safe damping that its joints have meanwhile
    scatter: float = 0.0  # rad by which the seed may move each leg joint
    roll: float = 0.0  # of the trunk, rad


STARTS = {
    "lying": Start(2.0),
    "standing": Start(0.4, upright_legs=True),
    "limp": Start(5.0, upright_legs=True, scatter=0.05),
    "sprawled": Start(2.0, damping=0.1, scatter=0.6),
    "back": Start(2.0, scatter=0.2, roll=math.pi),
    "left": Start(2.0, upright_legs=True, scatter=0.1, roll=-math.pi / 2),
    "right": Start(2.0, upright_legs=True, scatter=0.1, roll=math.pi / 2),
}


def start_pose(robot: Robot, start: Start, knees: Array, seed: int, attempt: int = 0) -> Array:
    pose = robot.stance_pose(knees) if start.upright_legs else robot.folded_pose(knees)
    if not start.scatter:
        return pose
    shift = np.random.default_rng([seed, 5]).uniform(-start.scatter, start.scatter, (attempt + 1, 16))[-1]
    if not start.upright_legs:  # a folded knee can only open
        shift[2::4] = np.copysign(shift[2::4], robot.knee_straight - pose[2::4])
    return np.clip(pose + shift, *robot.end_stops)
