"""What kind of footing the robot has, and the speed that suits it.

LEVEL     As the operator asks.
EDGES     A wheel has been blocked. The robot slows, and waits for wheels that lag.
DROPS     A wheel has fallen off a ledge. The trunk is carried low, so that the legs can reach down.
SLIDING   It moves sideways faster than steps could catch, or ahead faster than its wheels can be driven.
          The WBC braces the legs, and friction stops it.
"""

from math import sqrt

from ...core.numerics.jit import kernel
from ...core.numerics.vectors import Vec, clamp, dot, norm, put, vec
from ...core.records import (
    BLOCKED,
    CRESTING,
    DROPS,
    EDGES,
    FREE,
    GRAVITY,
    LEVEL,
    SCALING,
    SLIDING,
    Schedule,
    State,
)
from ...core.settings.sections.gait import GaitParameters
from .edges import lag_of, trails
from .memory import Geometry, Memory
from .steps import heading_velocity, sideways_excess, sinking_speed

DROP = 0.07  # leg lengths that a wheel must fall
BUMP = 0.09  # m, less than any stair: after a lower edge the robot does not stay slow
UNEVEN = 0.06  # leg lengths between a wheel and the level of the others
LINGER = 1.3  # s after the last edge or drop
STAGGER = 0.8  # s after a push
LAST_EDGE = 0.4  # s in which a falling wheel has only missed its ledge

BLOW = 0.3  # Froude number gained within JOLT_TIME, which only a shove can give
STEPPED_BLOW = 0.448  # the same among edges and drops
JOLT_TIME = 0.06  # s
SLIDE_FROM = 0.58  # Froude number at which it braces, however it came by it
SLIDE_TO = 0.039  # and at which it balances again
SKID_FROM, SKID_TO = 0.063, -0.059  # the same for its forward speed, over the wheels' top speed
SKID_EXCESS = 0.5  # and over the twist
SHORTEST_SLIDE = 0.2  # s
LONGEST_SLIDE = 1.5  # s, after which the estimate is more likely wrong
SETTLE = 0.24  # s on four wheels after a slide

LONGEST_LAG = 0.32  # leg lengths of lag at which it all but stops
SLOWING_LAG = 0.33  # and over which it slows
TRAILING_LAG = 0.16  # leg lengths that a trailing wheel may lag besides
CRAWL = 0.15  # of `climb_speed`: the least that it is slowed to
BACKING = 1.5  # of a wedged wheel's lag, by which the robot means to go back


@kernel
def follow_footing(memory: Memory, state: State, schedule: Schedule, geometry: Geometry) -> None:
    """Edges and drops are over once the hind wheels have passed the last, or all four stand on even ground."""
    since, length, uneven = state.time - memory.footing_at, geometry.leg_length, 0.0
    for leg in range(4):
        height = state.wheel_position[leg, 2]
        if memory.lifted[leg] or sinking_speed(state, leg) < 0.2:
            memory.fell_from[leg] = min(height, state.wheel_ground[leg, 2])
        fallen = not state.contact[leg] and height < memory.fell_from[leg] - DROP * length
        # A robot that staggers from a push must go on stepping, though its wheels come down from a height.
        fallen &= schedule.footing != LEVEL or state.time > memory.pushed_until + STAGGER
        if schedule.edge[leg] in (BLOCKED, SCALING, CRESTING):
            _note(memory, state, schedule, EDGES)
        elif fallen and (schedule.footing != EDGES or since > LAST_EDGE):
            _note(memory, state, schedule, DROPS)
        off_level = dot(vec(state.wheel_ground[leg]) - vec(state.terrain_point), vec(state.ground_normal))
        uneven = max(uneven, abs(off_level))
    passed = norm(vec(state.com) - vec(memory.footing_place)) > 2.6 * geometry.default[0, 0]
    even = uneven < UNEVEN * length
    linger = LAST_EDGE if even and schedule.footing == DROPS else LINGER  # it may need to step at once
    if state.time > memory.footing_at + linger and (passed or even):
        schedule.footing = LEVEL


@kernel
def follow_slide(memory: Memory, state: State, schedule: Schedule, geometry: Geometry, dt: float) -> None:
    """Speeds here are Froude numbers. Edges jolt the robot sideways of themselves."""
    scale = 1.0 / sqrt(GRAVITY * geometry.leg_length)
    sliding, excess = scale * heading_velocity(state).y, scale * sideways_excess(state, schedule)
    memory.excess += min(1.0, dt / JOLT_TIME) * (excess - memory.excess)
    lasted, speed = state.time - memory.footing_at, abs(heading_velocity(state).x)
    overrun = scale * (speed - geometry.top_speed)
    skidding = overrun > SKID_FROM and scale * (speed - abs(schedule.twist[0])) > SKID_EXCESS
    halted = schedule.side * sliding < SLIDE_TO and overrun < SKID_TO
    if schedule.footing != SLIDING:
        blow = BLOW if schedule.footing == LEVEL else STEPPED_BLOW
        shoved = abs(excess) > abs(excess - memory.excess) > blow
        if (shoved and abs(sliding) > blow) or min(abs(sliding), abs(excess)) > SLIDE_FROM or skidding:
            _note(memory, state, schedule, SLIDING)
            schedule.side = 1.0 if sliding > 0.0 else -1.0
    elif lasted > (SHORTEST_SLIDE if halted else LONGEST_SLIDE):
        schedule.footing = LEVEL
    if schedule.footing == SLIDING:
        memory.pushed_until = state.time
        for leg in range(4):
            schedule.swings[leg] = memory.lifted[leg] = 0
            schedule.edge[leg], memory.landed[leg] = FREE, state.time + SETTLE


@kernel
def _note(memory: Memory, state: State, schedule: Schedule, footing: int) -> None:
    schedule.footing, memory.footing_at = footing, state.time
    put(memory.footing_place, vec(state.com))


@kernel
def slow_down(
    p: GaitParameters, memory: Memory, state: State, schedule: Schedule, geometry: Geometry, goal: Vec
) -> Vec:
    """The twist to ramp toward. At an edge there is no time for a ramp, so the one in force is cut too."""
    if schedule.footing == LEVEL:
        return goal
    fastest = p.descent_speed
    if schedule.footing == EDGES:
        share, hindered = 1.0, memory.rise > BUMP
        for leg in range(4):
            if schedule.edge[leg] in (BLOCKED, SCALING):
                # The COM must get ahead of a trailing wheel before that can lift.
                allowed = TRAILING_LAG * trails(schedule, leg)
                lag = lag_of(state, schedule, leg) / geometry.leg_length - allowed
                share, hindered = min(share, (LONGEST_LAG - lag) / SLOWING_LAG), True
                if schedule.wedged[leg]:  # the robot must neither ride over it nor twist it tighter
                    memory.drift[0] = -BACKING * schedule.way[leg] * max(lag, 0.0) * geometry.leg_length
                    goal = Vec(goal.x, goal.y, 0.0)
                    memory.drift[2] = 0.0
        if not hindered:
            return Vec(clamp(goal.x, -2.0 * p.climb_speed, 2.0 * p.climb_speed), goal.y, goal.z)
        fastest = p.climb_speed * clamp(share, CRAWL, 1.0)
        schedule.twist[0] = clamp(schedule.twist[0], -fastest, fastest)
    return Vec(clamp(goal.x, -fastest, fastest), goal.y, goal.z)
