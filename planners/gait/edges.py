"""Getting a wheel over an edge by touch. It needs no guess of the edge's height, since the wheel follows it up.

    FREE      stalls against a force          -> BLOCKED
    BLOCKED   its turn to lift comes          -> SCALING     pressed lightly on the edge and pulled up, by the WBC
    SCALING   the edge lets it move on        -> CRESTING    set down on the ledge that it found, by its optimiser
    CRESTING  it feels the ledge              -> PERCHED     rolling again, but never sent back over the edge
    PERCHED   well past it, or left far ahead -> FREE

Any wheel that stalls is BLOCKED. Only a twist toward the edge keeps it BLOCKED or SCALING.

A scaling wheel that something holds down is wedged, until it moves again. The WBC then tugs it to and fro. To pull at
it tips the robot toward it, so it goes back to BLOCKED, and bears weight, whenever the robot needs it.
"""

from math import sqrt

from ...core.numerics.jit import kernel
from ...core.numerics.vectors import UP, Vec, cross, dot, norm, put, unit, vec
from ...core.records import BLOCKED, CRESTING, EDGES, FREE, GRAVITY, PERCHED, SCALING, Schedule, State
from ...core.settings.sections.gait import GaitParameters
from .memory import Geometry, Memory
from .steps import from_default

FAINT, FIRM = 0.05, 0.12  # of the weight: the least drag that counts among edges, and that counts in full
SLANT = 0.3  # the least drag for each unit of load
STALLED = 0.5  # of the robot's speed
LANDING = 0.1  # s after a fall in which a wheel may stall of itself
HELD_BACK = 0.15  # of `reach_along`: a blocked wheel that lags so far will not roll over
SURER = 2.5  # times `blocked_time`, in a gait that never steps: there a false edge stops the robot for good
OVERREACH = 0.35  # leg lengths ahead of its place
TALLEST = 1.0  # leg lengths of scaling, past which the edge is a wall
LONGEST = 0.7  # s, likewise
HELD, RISING = 0.08, 0.2  # of the weight; m/s: held down with more, and rising slower, a wheel may be wedged
WEDGED_AFTER = 0.035  # s of that
LOOSE = 0.28  # m/s at which it has come free
LONGEST_WEDGE = 5.0  # s, after which the robot stops
NEEDED = 0.03  # leg lengths of tipping toward a wedged wheel, at which it must bear weight again
SOON = 0.67  # in units of sqrt(height / g)
CLEAR = 0.29  # wheel radii by which a scaling wheel must move on; half as far if it is quick
CLEAR_SPEED = 0.28  # m/s that counts as quick
FOOTHOLD = 1.28  # wheel radii from where a wheel met its edge to the nearest place to land
BROW = 0.14  # wheel radii: a wheel moves on as it begins to round the corner, still below the ledge
CREST_TIME = 0.55  # in units of sqrt(leg length / g)


@kernel
def follow_edges(
    p: GaitParameters, memory: Memory, state: State, schedule: Schedule, geometry: Geometry, dt: float
) -> None:
    """Move each wheel through the states above."""
    now, radius, length = state.time, geometry.wheel_radius, geometry.leg_length
    for leg in range(4):
        wheel, heading = vec(state.wheel_centre[leg]) - radius * UP, vec(state.wheel_heading[leg])
        forward, edge = unit(Vec(heading.x, heading.y, 0.0)), schedule.edge[leg]
        ahead, moved = schedule.way[leg] * forward, wheel - vec(memory.met[leg])
        advance, toward = dot(moved, ahead) / radius, schedule.twist[0] * schedule.way[leg]
        # A wheel that the robot is falling back from must give up its edge, to catch it.
        outrun = toward > 0.0 and -lag_of(state, schedule, leg) > OVERREACH * length
        toward = -1.0 if outrun else toward
        stalled = _is_stalled(p, memory, state, schedule, leg, forward, dt) and not outrun
        _follow_wedge(memory, state, schedule, leg, dt)
        needed = schedule.wedged[leg] != 0 and tipping_to(state, schedule, leg)[0] > NEEDED * length
        if stalled and edge not in (BLOCKED, SCALING):
            edge, schedule.way[leg] = BLOCKED, 1.0 if schedule.twist[0] > 0.0 else -1.0
            memory.met_at[leg] = now
            put(memory.met[leg], wheel)
        elif edge == BLOCKED and (advance > 0.5 or toward <= 0.0):
            edge = FREE
        elif edge == SCALING and needed:
            edge, memory.met_at[leg], memory.landed[leg] = BLOCKED, now, now
            memory.lifted[leg] = schedule.swings[leg] = 0
        elif edge == SCALING:
            quick = dot(vec(state.wheel_velocity[leg]), ahead) > CLEAR_SPEED
            wall = moved.z > TALLEST * length or now > memory.met_at[leg] + LONGEST
            if wall and not trails(schedule, leg):  # where the leading wheels have passed, it is only caught
                memory.barred = schedule.way[leg]
            if wall or toward <= 0.0 or advance > CLEAR * (0.5 if quick else 1.0):
                edge, memory.rise = CRESTING, moved.z
        elif edge == CRESTING and not (memory.lifted[leg] or schedule.searching[leg]):
            edge = PERCHED if advance > 0.5 else FREE
        elif edge == PERCHED and (toward < 0.0 or not 0.0 < advance * radius < length):
            edge = FREE

        if edge == BLOCKED and memory.lifted[leg]:
            edge, memory.met_at[leg] = SCALING, now
            put(memory.met[leg], wheel)
        if edge == SCALING:
            # Its optimiser is kept ready, with the half of a swing that would land it from here.
            beyond = vec(memory.met[leg]) + FOOTHOLD * radius * schedule.way[leg] * forward
            put(schedule.ledge[leg], Vec(beyond.x, beyond.y, wheel.z + BROW * radius))
            crest = CREST_TIME * sqrt(length / GRAVITY)
            schedule.lift_off[leg, 0], schedule.touch_down[leg, 0] = now - crest, now + crest
            schedule.climbing[leg, 0] = schedule.way[leg]
        schedule.edge[leg] = edge


@kernel
def _follow_wedge(memory: Memory, state: State, schedule: Schedule, leg: int, dt: float) -> None:
    """Time spent wedged is no sign of a wall."""
    edge, velocity = schedule.edge[leg], vec(state.wheel_velocity[leg])
    held = edge == SCALING and state.force[leg, 2] < -HELD * state.mass * GRAVITY and velocity.z < RISING
    still = schedule.wedged[leg] and edge in (BLOCKED, SCALING) and norm(velocity) < LOOSE
    memory.held_for[leg] = memory.held_for[leg] + dt if held or still else 0.0
    schedule.wedged[leg] = memory.held_for[leg] > WEDGED_AFTER
    if schedule.wedged[leg] and edge == SCALING:
        memory.met_at[leg] += dt
    if memory.held_for[leg] > LONGEST_WEDGE:
        memory.barred = schedule.way[leg]


@kernel
def _is_stalled(
    p: GaitParameters, memory: Memory, state: State, schedule: Schedule, leg: int, forward: Vec, dt: float
) -> bool:
    """A faint drag must last longer than a firm one."""
    way, weight = 1.0 if schedule.twist[0] > 0.0 else -1.0, state.mass * GRAVITY
    speed = max(way * dot(vec(state.com_velocity), forward), 0.5 * abs(schedule.twist[0]))
    slow = (
        abs(schedule.twist[0]) > 0.02 and way * dot(vec(state.wheel_velocity[leg]), forward) < STALLED * speed
    )
    landing = schedule.footing != EDGES and state.time < memory.searched[leg] + LANDING
    drag = way * state.drag[leg]
    least = FAINT if schedule.footing == EDGES else FIRM  # a drive's friction may be more than faint
    if slow and not landing and drag > max(least * weight, SLANT * state.force[leg, 2]):
        memory.blocked_for[leg] += dt * min(1.0, drag / (FIRM * weight)) ** 2
    else:
        memory.blocked_for[leg] = 0.0
    return memory.blocked_for[leg] >= p.blocked_time * (1.0 if memory.gait.stride > 0.0 else SURER)


@kernel
def lag_of(state: State, schedule: Schedule, leg: int) -> float:
    """How far a wheel's edge has held it back, m."""
    return -schedule.way[leg] * from_default(state, schedule, leg).x


@kernel
def tipping_to(state: State, schedule: Schedule, leg: int) -> tuple[float, Vec]:
    """How far the COM will soon be toward a wheel, from the diagonal through its neighbours; and that direction."""
    a, b = vec(state.wheel_position[leg ^ 1]), vec(state.wheel_position[leg ^ 2])
    toward = unit(cross(UP, b - a))
    if dot(toward, vec(state.wheel_position[leg]) - a) < 0.0:
        toward = -1.0 * toward
    soon = vec(state.com) + SOON * sqrt(schedule.height / GRAVITY) * vec(state.com_velocity)
    return dot(toward, soon - a), toward


@kernel
def trails(schedule: Schedule, leg: int) -> bool:
    """Whether a wheel is one of the two that come to its edge last."""
    return schedule.way[leg] * schedule.default[leg, 0] < 0.0


@kernel
def stop_at_edges(p: GaitParameters, memory: Memory, state: State, schedule: Schedule) -> None:
    """For a gait that never steps, every edge that holds a wheel is a wall."""
    for leg in range(4):
        lag = lag_of(state, schedule, leg)
        if schedule.edge[leg] == BLOCKED and lag > HELD_BACK * p.reach_along:
            memory.barred, schedule.twist[0] = schedule.way[leg], 0.0
            memory.drift[0] = -3.0 * schedule.way[leg] * lag  # to come to rest clear of the edge


@kernel
def unbarred(memory: Memory, asked: Vec) -> Vec:
    """The twist to go by. A wall bars the way until the robot is told to stop or to back away."""
    if asked.x * memory.barred <= 0.0:
        memory.barred = 0.0
    return Vec(0.0, asked.y, asked.z) if memory.barred else asked
