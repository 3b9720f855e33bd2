"""The steps of `auto`, and of every gait at an edge or after a push: a leg lifts only when it must."""

from math import sqrt

import numpy as np

from ...core.numerics.jit import kernel
from ...core.numerics.vectors import ZERO, clamp, put
from ...core.records import BLOCKED, DROPS, EDGES, GRAVITY, LEVEL, MAX_SWINGS, Array, Schedule, State
from ...core.settings.sections.gait import GaitParameters
from .edges import lag_of, tipping_to, trails
from .memory import Memory
from .steps import NEVER, NOTICE, add_swing, down_at, from_default, heading_velocity, hurry, sideways_excess

URGENT = 10.0  # s by which a blocked wheel counts as overdue
WAITING = 0.3  # s of the sideways speed that the base lacks, counted as covered
ICY, ICY_HASTE = 0.4, 0.72  # friction coefficient below which swings are shortened, and to what share
PATIENCE = 0.5  # s that a blocked wheel waits for the COM
SHIFTING, BRAKING = 0.3, 4.0  # m/s and m/s^2 with which the COM is expected to get ready
RUSH = 0.83  # of sqrt(g `reach_along`): too fast to brake within reach
AWAY = 0.95  # gain with which the COM is led away from a wheel that waits for it
OUT_OF_REACH = 0.94  # of `reach_along`: a wheel that lags so far lifts, whatever the others do
TOLERANCE = -0.014  # m of tipping at which that wheel may lift
BRAKING_LAG = 0.47  # of `reach_along`, that a leading wheel may lag while the robot brakes
TOO_FAST = 0.29  # m/s over the twist
STEPPED_REACH = 2.5  # times `reach_across`
SHIFTABLE = 0.5  # share of the base's own offset that it is trusted to mend with no step
RISEN = 0.74  # of the height that it is to have, below which it takes no step
EDGE_OVERLAP = 0.035  # s on four wheels between two climbs


@kernel
def needed_steps(p: GaitParameters, memory: Memory, state: State, schedule: Schedule, height: float) -> None:
    """Lay out swings for the legs whose utility runs out, the most urgent first. Legs that share a phase in the
    pattern lift together, and wait while any other is in the air. A blocked wheel lifts alone if it can."""
    gait, now = memory.gait, state.time
    duration, overlap = gait.swing * gait.stride, max(0.5 - gait.swing, 0.02) * gait.stride
    if memory.traction < ICY:  # on two wheels it soon leans further than friction can mend
        duration, height = ICY_HASTE * duration, ICY_HASTE * height
    pushed = now < memory.pushed_until
    if pushed:  # quick, low steps, before the stance legs run out of reach
        haste = clamp(p.push_travel / (abs(heading_velocity(state).y) * duration + 1e-9), p.max_haste, 1.0)
        duration, overlap, height = haste * duration, 0.002, haste * height
        for leg in range(4):
            if memory.lifted[leg]:
                hurry(schedule, leg, now, max(schedule.lift_off[leg, 0] + duration - now, 0.6 * duration))
    if schedule.footing == EDGES:
        overlap = EDGE_OVERLAP
    due, lasts, down = np.zeros(4), np.zeros(4), np.zeros(4)
    for leg in range(4):
        down[leg] = down_at(memory, state, schedule, leg)
        sideways = schedule.twist[1] + schedule.twist[2] * schedule.default[leg, 0]
        lasts[leg] = min(1.8 * p.reach_across / max(abs(sideways), 1e-9), NEVER)
        if memory.lifted[leg]:
            due[leg] = schedule.touch_down[leg, 0] + lasts[leg]
        else:
            due[leg] = now + _time_left(p, memory, state, schedule, leg, sideways)
            if schedule.edge[leg] != BLOCKED and down[leg] > down_at(memory, state, schedule, leg ^ 1):
                due[leg] = max(due[leg], down[leg] + duration)  # twice running would starve the other pair
    schedule.longest_stance = max(min(lasts[0], lasts[2]), duration + 2.0 * overlap)

    put(schedule.com_shift, ZERO)
    for turn in range(2 * MAX_SWINGS):
        first = 0
        for leg in range(4):
            if due[leg] < due[first]:
                first = leg
        blocked = due[first] < now - URGENT
        if blocked:
            lift_off = _turn_to_climb(p, memory, state, schedule, first, down, overlap)
            if turn == 0 and _waits_for_com(schedule, first):
                tipping, toward = tipping_to(state, schedule, first)
                put(schedule.com_shift, -AWAY * max(0.0, tipping + 0.01) * toward)
        else:
            lift_off = max(due[first], max(down[0], down[1], down[2], down[3]) + overlap, now + NOTICE)
        # A swing that was announced, and is still wanted, keeps its time.
        announced = schedule.lift_off[first, 0]
        if not schedule.swings[first] and now < announced < lift_off <= now + NOTICE:
            lift_off = announced
        if lift_off > now + gait.horizon:
            break
        for leg in range(4):
            joins = gait.lift[leg] == gait.lift[first] and not (blocked and due[leg] > now - URGENT)
            if leg == first or (joins and down[leg] <= lift_off):
                add_swing(schedule, leg, lift_off, duration, height)
                down[leg] = lift_off + duration
                due[leg] = down[leg] + lasts[leg]


@kernel
def _turn_to_climb(
    p: GaitParameters, memory: Memory, state: State, schedule: Schedule, leg: int, down: Array, overlap: float
) -> float:
    """A blocked wheel lifts once its neighbours are down and the COM is ready, or at once if it would
    be out of reach by then."""
    now, lag = state.time, lag_of(state, schedule, leg)
    speed = schedule.way[leg] * heading_velocity(state).x
    urgent = lag > OUT_OF_REACH * p.reach_along or speed > RUSH * sqrt(GRAVITY * p.reach_along)
    if urgent and not schedule.wedged[leg]:
        return now + 1e-3
    wait = 0.0
    if _waits_for_com(schedule, leg):
        if now < memory.met_at[leg] + PATIENCE:
            wait = min((tipping_to(state, schedule, leg)[0] - TOLERANCE) / SHIFTING, 0.25)
    elif lag < BRAKING_LAG * p.reach_along:  # it can only brake while the leading wheels are down
        wait = min((speed - abs(schedule.twist[0]) - TOO_FAST) / BRAKING, 0.1)
    return max(now + NOTICE, now + wait, max(down[leg], down[leg ^ 1], down[leg ^ 2]) + overlap)


@kernel
def _waits_for_com(schedule: Schedule, leg: int) -> bool:
    """Whether the robot would fall toward a wheel that lifted before the COM had passed the diagonal."""
    return trails(schedule, leg) or schedule.wedged[leg] != 0


@kernel
def _time_left(
    p: GaitParameters, memory: Memory, state: State, schedule: Schedule, leg: int, sideways: float
) -> float:
    """Time until the utility 1 - sqrt((e_along / l_along)^2 + (e_across / l_across)^2) reaches zero.
    It is negative once that has happened, and the more so the worse things are."""
    if schedule.edge[leg] == BLOCKED:  # the wheel that has lagged most goes first
        return -URGENT - 1.0 - lag_of(state, schedule, leg)
    if schedule.footing == DROPS and schedule.twist[0] != 0.0:
        return NEVER  # the wheels left standing could roll off their treads
    if state.com[2] - state.terrain_point[2] < RISEN * schedule.height:  # two folded legs could not raise it
        return NEVER
    error, excess = from_default(state, schedule, leg), sideways_excess(state, schedule)
    # On steps a needless swing may meet an edge, or miss its tread.
    room = 1.0 - (error.x / p.reach_along) ** 2 if schedule.footing == LEVEL else STEPPED_REACH**2
    if state.time < memory.pushed_until or room <= 0.0:  # the pair that has stood longer goes first
        return max(-2.0, memory.landed[leg] - state.time) - abs(
            error.y - excess * sqrt(schedule.height / GRAVITY)
        )
    across = p.reach_across * sqrt(room)
    aside = error.y - (SHIFTABLE * _off_centre(state, schedule) if sideways == 0.0 else 0.0)
    ahead = aside if sideways > 0.0 else -aside  # the base moves over the wheel, so this shrinks
    if abs(sideways) > 0.05:  # a base that has fallen behind its twist is waiting for a step
        ahead += WAITING * min(0.0, excess if sideways > 0.0 else -excess)
    if ahead > across + abs(sideways) * schedule.longest_stance * 0.5:
        return 0.0
    return max(-1.0, min((ahead + across) / max(abs(sideways), 1e-9), NEVER))


@kernel
def _off_centre(state: State, schedule: Schedule) -> float:
    """How far all four wheels are to the left of their places, m."""
    total = 0.0
    for leg in range(4):
        total += from_default(state, schedule, leg).y
    return 0.25 * total
