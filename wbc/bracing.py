"""A robot that slides. No step could catch it, so it stands wide and low on its motors' own stiffness.

Two figures shape its stance. `spread`, from 0 to 1, grows with its sideways speed. `rush`, from -1 to 1, is its unasked
forward speed as a Froude number. Distances are in leg lengths, at the full spread or rush.
"""

from math import sqrt

from ..core.numerics.jit import kernel
from ..core.numerics.linalg import inner
from ..core.numerics.vectors import UP, Vec, clamp, cross, dot, rotate, turned, vec
from ..core.records import GRAVITY, Actuation, Schedule, State
from ..core.robot.contact import Wheel, rolling_column, wheel_on
from ..core.robot.dynamics import Terms, com_in_base
from ..core.robot.postures import STANCE_HEIGHT
from .constraints import STOP_MARGIN
from .impedance import in_joints
from .problem import Limits
from .tasks import spin_error

BRACED_KP = 2.62  # of the stiffness with which a leg stands up
BRACED_KD = 0.47  # of its safe damping
BRAKING = 0.26  # of the weight

FULL_SPREAD = 0.92  # Froude number
TIPPING = 2.5  # more spread for each unit of angular momentum, in mass times leg length times Froude speed
WIDE, USUAL_WIDTH = (
    2.5,
    0.43,
)  # less spread for each leg length by which its wheels stand further out than this
LEAST_SPREAD = 0.29

# A leg leads if it is on the side that the robot slides to.
LEADING_OUT, LEADING_UP = 0.47, 0.25
TRAILING_OUT, TRAILING_UP = 0.21, 0.099
LEADING_TURN, TRAILING_TURN = 0.57, -0.26  # share of the trunk's roll that the leg undoes
LIFT, ARRIVING = 0.18, 0.11  # of a leading wheel on its way out, until it is so near its place
SEEKING = 0.25  # share of its height by which a wheel that has arrived reaches down

CROUCH, LEAD = 0.15, 0.052  # for the rush
STRETCH = 0.14  # of each axle away from the middle
PITCH_TURN = 0.28  # share of the trunk's pitch that every leg undoes
RIGHTING = 0.16  # for each radian of that, by which the legs of its lower end lengthen


def brace(state: State, schedule: Schedule, terms: Terms, limits: Limits, command: Actuation) -> None:
    """The wheels turn with the ground, and brake only gently, since their drag would pitch the robot over."""
    excess = dot(vec(state.com_velocity), vec(state.rotation[:, 0])) - schedule.twist[0]
    rush = clamp(excess / sqrt(GRAVITY * limits.leg_length), -1.0, 1.0)
    spread = _spread(state, schedule, terms, limits)
    for leg in range(4):
        wheel = wheel_on(terms, leg, UP)
        turns = in_joints(
            terms, limits, wheel, _place(state, schedule, limits, wheel, spread, rush) - wheel.centre
        )
        for k in range(3):
            j = 4 * leg + k
            lower, upper = limits.room[0, j] + 3 * STOP_MARGIN, limits.room[1, j] - 3 * STOP_MARGIN
            command.q[j], command.qd[j], command.tau[j] = clamp(state.q[j] + turns[k], lower, upper), 0.0, 0.0
            command.kp[j], command.kd[j] = BRACED_KP * limits.kp, BRACED_KD * limits.kd[j]
        j = 4 * leg + 3
        lever = dot(rolling_column(terms, wheel, 6 + j), wheel.heading)
        command.q[j], command.qd[j] = state.q[j], state.qd[j] + spin_error(state, wheel, lever, False)
        command.kp[j], command.kd[j] = 0.0, limits.wheel_kd[leg]
        command.tau[j] = BRAKING * rush * 0.25 * state.mass * GRAVITY * lever
        command.stance[leg] = 1
        command.force[leg][:] = 0.0


@kernel
def _place(state: State, schedule: Schedule, limits: Limits, wheel: Wheel, spread: float, rush: float) -> Vec:
    """Where a wheel's centre belongs. Legs that lead step wide, so that the robot cannot tip over them. The others
    are thrown out too, which takes up the spin that would roll the trunk."""
    leg, length, pitch = wheel.leg, limits.leg_length, state.euler[1]
    forward, left = vec(state.rotation[:, 0]), vec(state.rotation[:, 1])
    outward, end = 1.0 - 2.0 * (leg % 2), 1.0 - 2.0 * (leg // 2)
    out, up, turn, lift = TRAILING_OUT, TRAILING_UP, TRAILING_TURN, 0.0
    if outward == schedule.side:
        out, up, turn, lift = LEADING_OUT, LEADING_UP, LEADING_TURN, LIFT
    hip = rotate(state.rotation, vec(limits.stance[leg]) + STANCE_HEIGHT * length * UP)
    levelling = -turn * state.euler[2] * forward - PITCH_TURN * pitch * left

    to_go = out * spread - outward * dot(wheel.centre - hip, turned(left, levelling)) / length
    on_its_way = clamp(to_go / ARRIVING, 0.0, 1.0)
    aloft = (state.wheel_position[leg, 2] - state.wheel_ground[leg, 2]) / length
    up = up * spread + CROUCH * abs(rush) * (1.0 - spread) - end * RIGHTING * pitch
    up += lift * on_its_way - SEEKING * aloft * (1.0 - on_its_way)
    ahead = end * STRETCH * max(spread, abs(rush)) + LEAD * rush
    hanging = length * Vec(ahead, outward * out * spread, up - STANCE_HEIGHT)
    return hip + turned(rotate(state.rotation, hanging), levelling)


@kernel
def _spread(state: State, schedule: Schedule, terms: Terms, limits: Limits) -> float:
    """By its sideways speed and by how fast the whole robot tips that way. The trunk's own roll would not do,
    since throwing the legs out rolls it."""
    length = limits.leg_length
    scale, com = 1.0 / (state.mass * sqrt(GRAVITY * length)), com_in_base(terms)
    momentum = Vec(inner(terms.M[0], terms.u), inner(terms.M[1], terms.u), inner(terms.M[2], terms.u))
    spin = inner(terms.M[3], terms.u) - cross(com, momentum).x
    needed = scale * (abs(momentum.y) / FULL_SPREAD - TIPPING * schedule.side * spin / length)
    return clamp(needed - WIDE * (abs(limits.stance[0, 1]) / length - USUAL_WIDTH), LEAST_SPREAD, 1.0)
