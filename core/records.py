"""The fixed-size records that stages exchange.

Units are SI. Vectors are in the odometry frame (z up, origin where the estimator started) unless their
name says otherwise. Times are control time, the sensors' clock. Legs run lf, rf, lh, rh.
"""

from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Record: TypeAlias = Any  # a `np.void` that views one element of a structured array

TICK = 0.0025  # s
GRAVITY = 9.81  # m/s^2
LEGS = ("lf", "rf", "lh", "rh")
MAX_READS = 10  # inputs of one stage
MAX_SWINGS = 4  # of one leg, in a schedule
MAX_WHEEL_SEGMENTS = 3 * MAX_SWINGS + 1
MAX_BASE_SEGMENTS = 10


class Mode(IntEnum):
    STARTING = 0
    IDLE = 1
    RISING = 2
    ACTIVE = 3
    LOWERING = 4
    STOPPED = 5


class Status(IntEnum):
    """How a solver's step ended."""

    SOLVED = 0
    RESTING = 1  # nothing to solve in this mode
    RELAXED = 2  # WBC only: solved after giving up the joint position and speed limits
    FAILED = 3  # a planner kept its last valid plan; the WBC used its fallback


def fields(**shapes: Any) -> np.dtype:
    """A record type. A shape gives float64 numbers; anything else is a NumPy type description."""
    return np.dtype(
        [(name, ("f8", form) if _is_shape(form) else form) for name, form in shapes.items()], align=True
    )


def _is_shape(form: Any) -> bool:
    return isinstance(form, int) or (isinstance(form, tuple) and all(isinstance(n, int) for n in form))


def message(**shapes: Any) -> np.dtype:
    """A record type that travels on a ring. Stages set `time`; the scheduler sets the rest of the header."""
    return fields(
        seq="i8",  # counts from 1; 0 means that nothing has been published yet
        time=(),
        stamp=(),  # monotonic clock at the sensor reading that this record answers, s
        elapsed=(),  # how long the step took, s
        reads=("i8", MAX_READS),  # `seq` of each input, in the order of the stage's `reads`
        **shapes,
    )


def blank(dtype: np.dtype) -> Record:
    """A new, zeroed, writable record."""
    return np.zeros(1, dtype)[0]


def raw(record: Record) -> Array:
    """The bytes of a record made by `blank`, as a writable view."""
    return np.ndarray(record.base.nbytes, np.uint8, record.base)


SENSORS = message(q=16, qd=16, tau=16, gyro=3, accel=3)

GAIT = fields(
    horizon=(),  # t_f, s
    stride=(),  # s, for this robot; 0 for a gait that never steps
    lift=4,  # phase of each leg's lift-off, 0..1
    swing=(),  # share of the stride in the air
    width=(),  # stance width over the default
    height=(),  # swing height over `wheel.swing_height`
    automatic="i8",  # 1: step only when needed
)

INTENT = message(
    mode="i8",
    epoch="i8",  # counts mode changes
    twist=3,  # vx, vy, wz as asked for
    twist_until=(),  # when the twist lapses
    gait_index="i8",  # into the configuration's gaits
    gait=GAIT,
)

STATE = message(
    valid="i8",  # 0 until the first finite reading
    position=3,  # of the base frame B
    rotation=(3, 3),  # B to odometry
    euler=3,  # yaw (unwrapped), pitch, roll
    velocity=3,  # of B's origin
    omega=3,
    q=16,
    qd=16,
    com=3,
    com_velocity=3,
    mass=(),  # payload included
    payload=3,  # its mass, and mass times x and y in B
    wheel_centre=(4, 3),
    wheel_position=(4, 3),  # the leg-fixed contact point
    wheel_velocity=(4, 3),
    wheel_heading=(4, 3),  # rolling direction
    disturbance=6,  # force and moment on the base, in B, beyond what the last command meant
    friction=16,  # torque lost in each drive
    rotor_inertia=16,  # as each joint feels it
    force=(4, 3),  # from the ground on each wheel
    contact=("i8", 4),
    slipping=("i8", 4),
    grip=4,  # the friction coefficient that each wheel showed when it last slipped, fading back to 1
    blocked=("i8", 4),  # the wheel is pressed against an edge
    contact_normal=(4, 3),  # of the ground under each wheel
    wheel_ground=(4, 3),  # the ground under each wheel: its last contact, carried along with it
    ground_normal=3,  # smoothed mean of the contact normals
    terrain_normal=3,  # of the plane through the last contacts
    terrain_point=3,
)

SCHEDULE = message(
    moving="i8",  # 1 while the planners should plan
    at_rest="i8",  # 1 once it has stopped with every wheel down
    gait_index="i8",  # the gait in force
    horizon=(),
    twist=3,  # in force, after limits and ramps
    twist_ref=3,  # v_ref and omega_ref: the same, with a correction for drift
    twist_to_go=3,  # what the ramp has yet to add to them
    ramp=3,  # and how fast it does so
    lean=2,  # how far the COM leads the middle of the wheels, to balance acceleration; heading frame
    height=(),  # of the COM over the terrain
    catching=(),  # share of the unasked sideways velocity that footholds move toward
    longest_stance=(),  # that a foothold is placed for
    default=(4, 2),  # r_def from the COM, heading frame
    searching=("i8", 4),  # 1: the leg has ended a swing but not yet felt the ground
    swings=("i8", 4),  # how many of the entries below each leg uses; the first may be under way
    lift_off=(4, MAX_SWINGS),
    touch_down=(4, MAX_SWINGS),
    swing_height=(4, MAX_SWINGS),
    climbing=(4, MAX_SWINGS),  # 1 or -1: the swing is to get over an edge ahead, or behind
)

WHEEL_PLAN = message(
    status="i8",
    start=(),  # when the plan begins
    segments="i8",  # 0: no plan
    knots=MAX_WHEEL_SEGMENTS + 1,  # from `start`
    in_air=("i8", MAX_WHEEL_SEGMENTS),
    coefficients=(MAX_WHEEL_SEGMENTS, 3, 6),  # in the wheel frame W; see `core.splines`
    origin=3,  # of W
    rotation=(3, 3),  # W to odometry
    omega_ref=(),
)

BASE_PLAN = message(
    status="i8",
    iterations="i8",
    start=(),
    segments="i8",
    knots=MAX_BASE_SEGMENTS + 1,
    coefficients=(MAX_BASE_SEGMENTS, 6, 6),  # COM x, y, z and yaw, pitch, roll; see `core.splines`
    zmp=3,  # at the start of the plan
    corners="i8",
    polygon=(4, 3),  # the first `corners` rows: the support polygon at the start of the plan
)

COMMAND = message(
    tau=16,
    q=16,
    qd=16,
    kp=16,
    kd=16,
    status="i8",
    fallbacks="i8",  # ticks so far whose problem was infeasible
    finished="i8",  # the intent's `epoch`, once its rising or lowering is complete
    whole_body="i8",  # 1 while the robot stands on its wheels under whole-body control
    stance=("i8", 4),  # legs treated as in contact
    force=(4, 3),  # lambda
)
