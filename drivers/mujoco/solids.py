"""The shapes that lie on the ground, and the holes in it."""

import math
from typing import NamedTuple

import numpy as np

from ...core.records import Array
from ...core.robot.kinematics import rotation_about

UP = np.array([0.0, 0.0, 1.0])


class Stone(NamedTuple):
    """A box that lies at any angle, sunk into the ground."""

    top: Array  # (3,) the middle of its top face, m
    rotation: Array  # (3, 3) its own frame to that of `top`
    half: Array  # (3,) sizes, m
    friction: float

    def height(self, x: float, y: float) -> float:
        """Where a plumb line meets it; -inf beside it."""
        if math.hypot(x - self.top[0], y - self.top[1]) > 2 * math.hypot(*self.half):
            return -math.inf
        offset = (np.array([x, y, 0.0]) - self.top) @ self.rotation + np.array([0, 0, self.half[2]])
        slant = np.where(self.rotation[2], self.rotation[2], 1e-30)  # a line in an upright face is no 0 / 0
        low, high = np.sort((np.outer((-1, 1), self.half + 1e-13) - offset) / slant, axis=0)
        return round(high.min(), 12) if low.max() <= high.min() else -math.inf


class Post(NamedTuple):
    """An upright cylinder."""

    top: Array  # (3,) the middle of its top face, world frame, m
    radius: float  # m
    length: float  # m
    friction: float

    def height(self, x: float, y: float) -> float:
        """Where a plumb line meets it; -inf beside it."""
        return self.top[2] if math.hypot(x - self.top[0], y - self.top[1]) <= self.radius else -math.inf


class Hole(NamedTuple):
    """A rectangular hole in the floor, with upright sides."""

    centre: Array  # (2,) world frame, m
    yaw: float  # of its length, rad
    half: Array  # (2,) length and width, m
    depth: float  # m
    friction: float  # of its bottom
    softness: float = 0.0  # m that a wheel sinks into its bottom; a soft patch is such a hole, with no depth

    @property
    def axes(self) -> Array:
        """(2, 2): the directions of its length and its width, as rows."""
        return rotation_about(UP, self.yaw)[:2, :2].T

    def contains(self, x: float, y: float) -> bool:
        return bool(np.all(np.abs(self.axes @ ((x, y) - self.centre)) < self.half))


def tipped_stone(
    random: np.random.Generator,
    corners: tuple[Array, Array],
    sides: tuple[float, float],
    tip: float,
    friction: float,
) -> Stone:
    """A block that faces any way and is tipped by up to `tip` (rad).

    The middle of its top lies in the box between `corners`, whose bottom is the ground. `sides` bounds its
    length and width, m.
    """
    top = random.uniform(*corners)
    yaw, hinge = random.uniform(0.0, math.tau, 2)
    tipped = rotation_about(np.array([math.cos(hinge), math.sin(hinge), 0.0]), random.uniform(0.0, tip))
    thickness = corners[1][2] - corners[0][2] + 2 * tip * sides[1] + 0.01
    half = np.append(random.uniform(*sides, 2), thickness) / 2
    return Stone(top, tipped @ rotation_about(UP, yaw), half, friction)
