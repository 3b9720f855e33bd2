"""r_def: where each wheel belongs."""

from math import sqrt

from ...core.numerics.jit import kernel
from ...core.numerics.vectors import clamp, vec, yawed
from ...core.records import BLOCKED, CRESTING, GRAVITY, LEVEL, SCALING, Schedule, State
from .edges import trails
from .memory import Geometry, Memory
from .steps import from_default, sideways_excess

SHIFT_LAG = 0.04  # s
WHEELBASE = 0.81  # of the usual one, among edges and drops
NEAREST = 0.74  # of its place there: a wheel that rolled further under the trunk could not brake it
MARGIN = 0.17  # leg lengths between the COM and the diagonal
MAKE_UP = 1.12  # share of its partner's error that a wheel makes up for
LONGEST_SHIFT = 0.31  # leg lengths
BALANCE = 1.19  # share of the diagonal's skew that its wheels undo, while a neighbour climbs
FORESIGHT = 0.45  # in units of sqrt(height / g)


@kernel
def shape_stance(
    memory: Memory,
    state: State,
    schedule: Schedule,
    geometry: Geometry,
    swinging: bool,
    dt: float,
) -> None:
    """Only steps can change the width. The wheelbase is shorter on steps, which a pitched trunk cannot span."""
    if swinging:
        width = min(memory.gait.width, geometry.width) if memory.gait.width <= 1.0 else memory.gait.width
        memory.width += clamp(width - memory.width, -dt, dt)
    memory.wheelbase += clamp((1.0 if schedule.footing == LEVEL else WHEELBASE) - memory.wheelbase, -dt, dt)
    for leg in range(4):
        shift = _shift(memory, state, schedule, geometry.leg_length, leg)
        outward = 1.0 if leg < 2 else -1.0
        shift = outward * max(outward * shift, (NEAREST - 1.0) * WHEELBASE * abs(geometry.default[leg, 0]))
        memory.shift[leg] += min(1.0, dt / SHIFT_LAG) * (shift - memory.shift[leg])
        schedule.default[leg, 0] = geometry.default[leg, 0] * memory.wheelbase + memory.shift[leg]
        schedule.default[leg, 1] = geometry.default[leg, 1] * memory.width


@kernel
def _shift(memory: Memory, state: State, schedule: Schedule, length: float, leg: int) -> float:
    """While a wheel climbs, the diagonal through its two neighbours bears the robot. They roll so that it passes
    between that wheel and the COM, and one that is free makes up for one that is not."""
    if schedule.edge[leg] in (BLOCKED, SCALING, CRESTING):
        return 0.0
    shift, partner = 0.0, 3 - leg
    alone = schedule.edge[partner] == BLOCKED
    for other in (leg ^ 1, leg ^ 2):
        if schedule.edge[other] in (BLOCKED, SCALING, CRESTING):
            shift += MARGIN * length * (1.0 if other < 2 else -1.0)
            alone |= trails(schedule, other) and other == leg ^ 2
    if shift:
        shift -= BALANCE * _askew(state, schedule, leg)
    if shift and alone:
        shift = 2.0 * shift - MAKE_UP * (from_default(state, schedule, partner).x + memory.shift[partner])
    return clamp(shift, -LONGEST_SHIFT * length, LONGEST_SHIFT * length)


@kernel
def _askew(state: State, schedule: Schedule, leg: int) -> float:
    """How far ahead of its middle a wheel's diagonal crosses the track that the COM will soon be on, m."""
    middle = 0.5 * (vec(state.wheel_position[leg]) + vec(state.wheel_position[3 - leg]))
    aside = yawed(vec(state.com) - middle, -state.euler[0]).y - schedule.lean[1]
    aside += FORESIGHT * sqrt(schedule.height / GRAVITY) * sideways_excess(state, schedule)
    return aside if leg in (0, 3) else -aside
