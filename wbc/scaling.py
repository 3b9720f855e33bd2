"""A wheel that is being pulled up an edge. It cannot wait for a plan, so this reflex stands in for one."""

from ..core.numerics.jit import kernel
from ..core.numerics.vectors import UP, ZERO, Vec, clamp, cross, dot, unit, vec
from ..core.records import BLOCKED, GRAVITY, SCALING, Schedule, State
from ..core.robot.contact import Wheel, leg_fixed_column, moved_by
from ..core.robot.dynamics import Terms
from ..core.settings.sections.wbc import WbcParameters
from ..core.splines import Motion
from .problem import Problem

UNHURRIED = 0.6  # m/s: the robot's speed beyond this is its rush
PRESSING = 0.075  # m: over the leg's length, the share of the weight that presses a wheel on its edge
BRAKING = 0.25  # and more for each m/s of rush, so that the edge brakes the robot
EDGE_GRIP = 0.15  # friction coefficient counted on, up the edge
HASTE = 0.54  # of the rush, by which the wheel rises faster
HELD_FAST = 0.66  # of the weight: held down with so much, it is pulled no more
CREEP = 0.1  # m/s toward the edge, beyond the speed that it has
CENTRING = 5.65  # 1/s with which a scaling wheel seeks its place across the heading
ASTRAY = 0.15  # m: the most of its distance from there that counts
CAPTURE = 0.23  # s of the robot's sideways speed by which its place leads
SPIN_AHEAD = 2.2  # m/s by which its rim outruns it
# A cresting wheel is flung along the corner. With its rim at the robot's speed it would skid, and throw the robot back.
CREST_LEAD = 0.5  # m/s by which its rim outruns the wheel itself

# A wedged wheel:
TUG, PULL = 0.35, 0.28  # of the weight: to and fro, and upward
TUG_PERIOD = 0.25  # s
WORKING_LOOSE = 0.6  # m/s upward


@kernel
def is_scaling(schedule: Schedule, leg: int, stance: bool) -> bool:
    """From the very tick of lift-off, which the schedule may not have seen yet."""
    return schedule.edge[leg] == SCALING or (schedule.edge[leg] == BLOCKED and not stance)


@kernel
def scale_edge(
    p: WbcParameters,
    problem: Problem,
    state: State,
    schedule: Schedule,
    terms: Terms,
    wheel: Wheel,
    length: float,
) -> Motion:
    """Press the wheel on its edge, and return the motion that takes it up. The edge's reaction goes into the
    dynamics, so the other legs make up for it; once the edge ends, the same force carries the wheel over."""
    leg = wheel.leg
    forward = unit(Vec(wheel.heading.x, wheel.heading.y, 0.0))
    ahead, left = schedule.way[leg] * forward, cross(UP, forward)
    rush = max(0.0, dot(vec(state.com_velocity), ahead) - UNHURRIED)
    pressing = min(PRESSING / length + BRAKING * rush, 0.6) * state.mass * GRAVITY
    reaction = pressing * (EDGE_GRIP * UP - ahead)
    if schedule.wedged[leg]:
        reaction = -state.mass * GRAVITY * (TUG * _urge(state, schedule, leg) * forward + PULL * UP)
    for k in range(10):
        j = moved_by(leg, k)
        problem.h[j] -= dot(reaction, leg_fixed_column(terms, wheel, j))
    here, drifting = vec(state.wheel_position[leg]), dot(vec(state.com_velocity), left)
    onward = CREEP + max(0.0, dot(vec(state.wheel_velocity[leg]), ahead))
    across = drifting + CENTRING * astray(state, schedule, leg, left)
    # Until a wedge is known for one, to pull at it with all the leg's strength would tip the robot.
    free = clamp(1.0 + state.force[leg, 2] / (HELD_FAST * state.mass * GRAVITY), 0.0, 1.0)
    upward = WORKING_LOOSE if schedule.wedged[leg] else free * (p.scaling_speed + HASTE * rush)
    return here, onward * ahead + across * left + upward * UP, ZERO


@kernel
def rim_lead(state: State, schedule: Schedule, leg: int) -> float:
    """How much faster than a scaling wheel its rim is to run, so that it rolls up its edge, m/s."""
    return SPIN_AHEAD * _urge(state, schedule, leg)


@kernel
def _urge(state: State, schedule: Schedule, leg: int) -> float:
    """1 or -1 along the heading: toward its edge, or to and fro if it is wedged, since pressing on jams it harder."""
    back = schedule.wedged[leg] and state.time % TUG_PERIOD < 0.5 * TUG_PERIOD
    return -schedule.way[leg] if back else schedule.way[leg]


@kernel
def astray(state: State, schedule: Schedule, leg: int, left: Vec) -> float:
    """How far to the left a wheel in the air should move, m."""
    place = vec(state.com) + CAPTURE * vec(state.com_velocity)
    error = dot(place - vec(state.wheel_position[leg]), left) + schedule.default[leg, 1]
    return clamp(error, -ASTRAY, ASTRAY)
