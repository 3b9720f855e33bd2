"""What stands in a yard. Each function draws one feature's sizes, in proportion to the robot."""

import math
from collections.abc import Callable
from typing import NamedTuple

from numpy.random import Generator

from ...core.robot import Robot
from .trial import Feature, Options, rounded

WALL_THICKNESS = 0.2  # m


class Shape(NamedTuple):
    """An obstacle that has no place yet, and the length and width of the ground that it covers, m."""

    obstacle: Options
    length: float
    width: float
    anchor: float = 0.0  # how far ahead of that ground's centre the simulator's `at` lies, m

    def placed(self, name: str, x: float, y: float, yaw: float) -> Feature:
        """With its centre at this point of the world."""
        at = [x + self.anchor * math.cos(yaw), y + self.anchor * math.sin(yaw)]
        obstacle = rounded({"kind": self.obstacle["kind"], "at": at, "yaw": yaw} | self.obstacle)
        return Feature(name, obstacle, x, y, yaw, self.length, self.width)


def straight_wall(length: float, robot: Robot) -> Shape:
    """Too high to climb."""
    height = max(1.0, 2 * robot.leg_length)
    sizes = {"length": length, "height": height, "thickness": WALL_THICKNESS}
    return Shape({"kind": "wall", **sizes}, length, WALL_THICKNESS)


def wall(random: Generator, robot: Robot) -> Shape:
    return straight_wall(random.uniform(1.0, 2.5), robot)


def post(random: Generator, robot: Robot) -> Shape:
    radius, height = random.uniform(0.04, 0.2), max(1.0, 2 * robot.leg_length)
    return Shape({"kind": "post", "radius": radius, "height": height}, 2 * radius, 2 * radius)


def kerb(random: Generator, robot: Robot) -> Shape:
    length, width = random.uniform(1.0, 2.4, 2).tolist()
    height = random.uniform(0.1, 0.4) * robot.leg_length
    return Shape({"kind": "box", "length": length, "width": width, "height": height}, length, width)


def pyramid(random: Generator, robot: Robot) -> Shape:
    height = random.uniform(0.15, 0.35) * robot.leg_length
    tread, top = random.uniform(0.28, 0.35), random.uniform(0.7, 1.0)
    side = top + 4 * tread
    return Shape({"kind": "pyramid", "count": 3, "height": height, "tread": tread, "top": top}, side, side)


def ramp(random: Generator, robot: Robot) -> Shape:
    """Up, along a landing, and down. Its sides are drops of up to 60 % of the leg."""
    angle, width, landing = math.radians(random.uniform(8.0, 20.0)), random.uniform(1.2, 1.8), 0.6
    length = min(1.2, random.uniform(0.3, 0.6) * robot.leg_length / math.sin(angle))
    sizes = {"angle": angle, "length": length, "width": width, "landing": landing}
    return Shape({"kind": "ramp", **sizes}, 2 * length * math.cos(angle) + landing, width)


def blocks(random: Generator, robot: Robot) -> Shape:
    count, height = int(random.integers(6, 13)), random.uniform(0.15, 0.3) * robot.leg_length
    return Shape({"kind": "blocks", "length": 2.2, "width": 2.2, "count": count, "height": height}, 2.2, 2.2)


def trench(random: Generator, robot: Robot) -> Shape:
    """From half a wheel's diameter wide to one and a half."""
    length, width = random.uniform(1.5, 2.8), random.uniform(1.0, 3.0) * robot.wheel_radius
    depth = random.uniform(0.3, 0.7) * robot.leg_length
    return Shape({"kind": "trench", "length": length, "width": width, "depth": depth}, length, width)


def open_stairs(random: Generator, robot: Robot) -> Shape:
    return _stairs(random, robot, {"open": True})


def nosed_stairs(random: Generator, robot: Robot) -> Shape:
    return _stairs(random, robot, {"nosing": 0.03})


def _stairs(random: Generator, robot: Robot, risers: Options) -> Shape:
    height = min(0.18, random.uniform(0.2, 0.4) * robot.leg_length)
    tread, width, landing = random.uniform(0.27, 0.33), random.uniform(1.2, 2.0), 1.0
    sizes = {"count": 3, "height": height, "tread": tread, "width": width, "landing": landing}
    length = 2 * tread + landing
    return Shape({"kind": "stairs", **sizes, **risers}, length, width, anchor=-length / 2)


def flight(random: Generator, robot: Robot) -> Shape:
    """Twelve stairs as in a building, closed, open or nosed, and too wide to leave by their side."""
    height, tread = random.uniform(0.14, 0.18), random.uniform(0.27, 0.32)
    sizes = {"count": 12, "height": height, "tread": tread, "width": 20.0, "landing": 5.0}
    sizes |= ({}, {"open": True}, {"nosing": 0.03})[int(random.integers(3))]
    length = 11 * tread + 5.0
    return Shape({"kind": "stairs", **sizes}, length, 20.0, anchor=-length / 2)


def side_kerb(random: Generator, robot: Robot) -> Shape:
    """A long, narrow kerb, which takes the wheels of one side only."""
    width, height = random.uniform(0.15, 0.4), random.uniform(0.1, 0.3) * robot.leg_length
    return Shape({"kind": "box", "length": 3.0, "width": width, "height": height}, 3.0, width)


def soft_patch(random: Generator, robot: Robot) -> Shape:
    """A wheel sinks in by up to a third of its radius."""
    length, width = random.uniform(1.5, 2.4, 2).tolist()
    softness = min(0.1, random.uniform(0.1, 0.33) * robot.wheel_radius)
    return Shape({"kind": "soft", "length": length, "width": width, "softness": softness}, length, width)


Drawer = Callable[[Generator, Robot], Shape]
ORDINARY: tuple[Drawer, ...] = (wall, post, kerb, pyramid, ramp, blocks)
ROUGH: tuple[Drawer, ...] = (*ORDINARY, trench, open_stairs, nosed_stairs, side_kerb, soft_patch)
