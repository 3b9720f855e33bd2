"""The simulator's options, checked and resolved to SI numbers for one robot."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...core.records import TICK, Array
from ...core.robot import Robot, link_poses
from .table import Table, percent_of
from .terrain import MAX_STRETCHES, Course

MAX_PUSHES = 1000
STARTS = ("lying", "standing")
KEYS = (
    "seed",
    "start",
    "hoisted",
    "knees",
    "terrain",
    "friction",
    "tyres",
    "contact_time",
    "payload",
    "mass_scale",
    "leg_motors",
    "wheel_motors",
    "delay",
    "noise",
    "pushes",
)

# Each figure is relative to the motor's rating. `torque`: what it really delivers. `dry_friction`: loss at
# any speed. `viscous_friction`: further loss at rated speed. `spin_up`: seconds in which rated torque brings
# the bare rotor to rated speed, which sets the armature. Wheels are near-direct drives.
LEG_MOTORS = {"torque": 1.0, "dry_friction": 0.005, "viscous_friction": 0.02, "spin_up": 0.01}
WHEEL_MOTORS = {"torque": 1.0, "dry_friction": 0.002, "viscous_friction": 0.002, "spin_up": 0.005}


class Push(NamedTuple):
    """A steady force on the trunk that would change the free robot's velocity by `velocity`."""

    at: float  # s
    duration: float  # s
    velocity: Array  # (3,) in the heading frame at its start, m/s


@dataclass(frozen=True)
class Settings:
    seed: int
    standing: bool
    hoisted: bool
    knees: Array  # (4,) as `Robot.knees`
    course: Course
    friction: float
    tyres: str
    contact_time: float  # s
    payload_mass: float  # kg
    payload_position: Array  # (3,) in B, m
    mass_scale: float
    torque_limit: Array  # (16,) N m
    dry_friction: Array  # (16,) N m
    viscous_friction: Array  # (16,) N m s
    armature: Array  # (16,) kg m^2
    delay: int  # ticks
    noise: float  # times the standard noise and biases
    pushes: list[Push]


def read_settings(robot: Robot, values: Mapping[str, Any], where: str = "driver") -> Settings:
    """`where` is the name of the table, for messages."""
    table = Table(values, KEYS, where)
    seed = table.integer("seed", 0, 2**32, 0)
    friction = table.number("friction", 0.01, 3.0, 0.8)
    payload = table.section("payload", ("mass", "position"))
    on_top = (robot.trunk_box[0] + [0.0, 0.0, robot.trunk_box[1, 2]]).tolist()
    legs, wheels = table.section("leg_motors", LEG_MOTORS), table.section("wheel_motors", WHEEL_MOTORS)

    def rated(key: str, low: float, high: float) -> Array:
        leg, wheel = (
            motors.size(key, low, high, ("ms", 1e-3) if key == "spin_up" else percent_of(1.0), defaults[key])
            for motors, defaults in ((legs, LEG_MOTORS), (wheels, WHEEL_MOTORS))
        )
        return np.tile([leg, leg, leg, wheel], 4) * robot.effort

    hoisted = table.flag("hoisted", False)
    return Settings(
        seed=seed,
        standing=table.choice("start", STARTS, "standing" if hoisted else "lying") == "standing",
        hoisted=hoisted,
        knees=_knees(robot, table.choice("knees", ("default", *KNEES), "default")),
        course=Course(table.sections("terrain", None, MAX_STRETCHES), robot.leg_length, friction, seed),
        friction=friction,
        tyres=table.choice("tyres", ("rounded", "cylinder"), "rounded"),
        contact_time=table.number("contact_time", TICK, 0.05, 0.01),
        payload_mass=payload.size("mass", 0.0, 3 * robot.mass, percent_of(robot.mass), 0.0),
        payload_position=payload.vector("position", 2.0, on_top, percent_of(robot.leg_length)),
        mass_scale=table.size("mass_scale", 0.5, 2.0, percent_of(1.0), 1.0),
        torque_limit=rated("torque", 0.01, 2.0),
        dry_friction=rated("dry_friction", 0.0, 0.5),
        viscous_friction=rated("viscous_friction", 0.0, 0.5) / robot.velocity,
        armature=rated("spin_up", 0.0, 0.2) / robot.velocity,
        delay=table.integer("delay", 0, 40, 1),
        noise=table.number("noise", 0.0, 100.0, 1.0),
        pushes=read_pushes(table),
    )


def read_pushes(table: Table, latest: float = 1e6) -> list[Push]:
    """The table's `pushes`, earliest first."""
    pushes = [
        Push(
            push.number("at", 0.0, latest),
            push.number("duration", TICK, 1000.0, 0.1),
            push.vector("velocity", 100.0),
        )
        for push in table.sections("pushes", Push._fields, MAX_PUSHES)
    ]
    return sorted(pushes, key=lambda push: push.at)


# Whether the front and the hind knees point forward.
KNEES = {"back": (False, False), "forward": (True, True), "inward": (False, True), "outward": (True, False)}


def _knees(robot: Robot, name: str) -> Array:
    if name == "default":
        return robot.default_knees
    knee_x = [link_poses(robot, pose)[0][3::4, 0] for pose in robot.stance]
    return ((knee_x[1] > knee_x[0]) == np.repeat(KNEES[name], 2)).astype(np.int64)
