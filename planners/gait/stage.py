"""The gait scheduler stage: intent and state in, schedule out."""

from typing import Any

from ...core.numerics.jit import compiled, kernel
from ...core.numerics.vectors import ZERO, clamp, dot, norm, vec
from ...core.records import (
    BASE_PLAN,
    FREE,
    INTENT,
    LEVEL,
    SCHEDULE,
    SLIDING,
    STATE,
    WHEEL_PLAN,
    BasePlan,
    Intent,
    Mode,
    Pattern,
    Record,
    Schedule,
    State,
    WheelPlan,
    blank,
)
from ...core.robot import Robot
from ...core.settings.gaits import bundled_gaits
from ...core.settings.parameters import PARAMS
from ...core.settings.sections.gait import GaitParameters
from ...core.settings.sections.wheel import WheelParameters
from ...core.stage import Stage
from .edges import follow_edges, stop_at_edges, unbarred
from .footing import follow_footing, follow_slide, slow_down
from .memory import MEMORY, Geometry, Memory, geometry_of
from .needed import needed_steps
from .stance import shape_stance
from .steps import all_down_at, follow_contacts, periodic_steps, sideways_excess
from .switching import adopt, is_balanced, switch
from .trunk import pose_trunk
from .twist import correct_drift, limit_twist, ramp_twist, suit_traction

RESTING_AFTER = 0.6  # s of zero twist, after which a periodic gait steps only when it must
# A gait that sways has its COM steered by its footholds. If they followed it fully, the two would run away.
SWAY_CATCHING = 0.48
STEPPED_PUSH = 1.6  # times `push_speed`, among edges and drops
SWAY_PUSH = 2.0  # and in a gait that sways


class GaitScheduler(Stage[Schedule, Memory]):
    def __init__(self, robot: Robot) -> None:
        super().__init__(SCHEDULE, MEMORY)
        gaits = bundled_gaits()
        stand_ins = gaits["auto"].record(robot.leg_length), gaits["drive"].record(robot.leg_length)
        self._own = *stand_ins, geometry_of(robot), self.memory, self.output
        sections = blank(PARAMS)["gait"], blank(PARAMS)["wheel"]
        inputs = blank(INTENT), blank(STATE), blank(BASE_PLAN), (blank(WHEEL_PLAN),) * 4
        self._plan = compiled(plan, *sections, *inputs, *self._own)

    def step(self, params: Record, intent: Intent, state: State, *plans: Any) -> None:
        """`plans` are the base's, and then the four wheels'."""
        gait, wheel = self.section(params, "gait"), self.section(params, "wheel")
        self._plan(gait, wheel, intent, state, plans[0], plans[1:], *self._own)


def plan(
    p: GaitParameters,
    wheel: WheelParameters,
    intent: Intent,
    state: State,
    base: BasePlan,
    wheels: tuple[WheelPlan, ...],
    reflex: Pattern,
    drive: Pattern,
    geometry: Geometry,
    memory: Memory,
    schedule: Schedule,
) -> None:
    now, dt = state.time, clamp(state.time - schedule.time, 1e-4, 0.05)
    moving = state.valid and not state.airborne and intent.mode in (Mode.ACTIVE.value, Mode.LOWERING.value)
    if not (moving and schedule.moving):
        _start(memory, state, schedule, drive)
    schedule.time, schedule.moving = now, moving

    # Without fresh plans it brakes on four wheels, which the controller can do alone.
    oldest_plan = min(base.start, wheels[0].start, wheels[1].start, wheels[2].start, wheels[3].start)
    unplanned = now - oldest_plan > p.stale_plan
    asked = vec(intent.twist)
    if intent.mode != Mode.ACTIVE.value or now > intent.twist_until or unplanned:
        asked = ZERO
    follow_contacts(memory, state, schedule)
    if intent.gait.stride > 0.0:
        follow_slide(memory, state, schedule, geometry, dt)
    if schedule.footing == SLIDING and intent.gait.stride > 0.0:
        pose_trunk(p, memory, intent, state, schedule, geometry, dt)
        memory.yaw = state.euler[0]
        return
    follow_edges(p, memory, state, schedule, geometry, dt)
    if intent.gait.stride > 0.0:
        follow_footing(memory, state, schedule, geometry)
    else:
        stop_at_edges(p, memory, state, schedule)
        schedule.footing = LEVEL
    _note_push(p, memory, state, schedule)

    goal = limit_twist(p, drive if unplanned else intent.gait, geometry, unbarred(memory, asked))
    goal = slow_down(
        p, memory, state, schedule, geometry, suit_traction(p, memory, state, schedule, goal, dt)
    )
    ramp_twist(p, memory, state, schedule, geometry, goal, dt)
    twist = vec(schedule.twist)
    memory.calm_for = memory.calm_for + dt if dot(twist, twist) == 0.0 else 0.0

    if unplanned:
        switch(memory, state, schedule, drive)
    else:
        _follow_intent(p, memory, intent, state, schedule, geometry, reflex)
    gait, down_for = memory.gait, now - all_down_at(memory, state, schedule)
    schedule.horizon, schedule.catching = gait.horizon, 1.0 if is_balanced(gait) else SWAY_CATCHING
    pose_trunk(p, memory, intent, state, schedule, geometry, dt)
    shape_stance(memory, state, schedule, geometry, down_for < 0.0, dt)
    if gait.automatic:
        needed_steps(p, memory, state, schedule, wheel.swing_height * gait.height)
    elif gait.stride > 0.0:
        periodic_steps(memory, state, schedule, wheel.swing_height * gait.height)

    stepping = down_for < 0.3 or (gait.stride > 0.0 and abs(twist.y) + abs(twist.z) > 0.0)
    correct_drift(p, memory, state, schedule, geometry, stepping and memory.calm_for < RESTING_AFTER, dt)
    settled = down_for > 0.2 and norm(vec(state.com_velocity)) < 0.1
    schedule.at_rest = settled and memory.calm_for > 0.2


@kernel
def _start(memory: Memory, state: State, schedule: Schedule, drive: Pattern) -> None:
    """Stand still, with no history."""
    long_ago = state.time - 1.0
    adopt(memory.gait, drive)
    memory.calm_for, memory.barred, memory.pushed_until = 2.0 * RESTING_AFTER, 0.0, long_ago
    memory.width = memory.wheelbase = memory.traction = 1.0
    schedule.footing, memory.excess, memory.yaw = LEVEL, 0.0, state.euler[0]
    for leg in range(4):
        schedule.swings[leg] = schedule.searching[leg] = memory.lifted[leg] = 0
        memory.landed[leg] = memory.searched[leg] = schedule.lift_off[leg, 0] = long_ago
        memory.blocked_for[leg] = memory.held_for[leg] = memory.shift[leg] = 0.0
        schedule.edge[leg], memory.fell_from[leg] = FREE, state.wheel_position[leg, 2]
    for axis in range(3):
        schedule.twist[axis] = schedule.posture[axis] = schedule.lean[axis % 2] = 0.0
        memory.drift[axis] = 0.0


@kernel
def _note_push(p: GaitParameters, memory: Memory, state: State, schedule: Schedule) -> None:
    borne = p.push_speed * (1.0 if is_balanced(memory.gait) else SWAY_PUSH)
    if abs(sideways_excess(state, schedule)) > borne * (1.0 if schedule.footing == LEVEL else STEPPED_PUSH):
        memory.pushed_until = state.time + 0.1


@kernel
def _follow_intent(
    p: GaitParameters,
    memory: Memory,
    intent: Intent,
    state: State,
    schedule: Schedule,
    geometry: Geometry,
    reflex: Pattern,
) -> None:
    """A gait takes over once the twist has come down to what it can do. `reflex` stands in for a periodic one
    at an edge, after a push and at rest."""
    gait, twist = intent.gait, vec(schedule.twist)
    bearable = limit_twist(p, gait, geometry, twist)
    if abs(bearable.y - twist.y) + abs(bearable.z - twist.z) < 0.02 or memory.gait.stride == 0.0:
        schedule.gait_index = intent.gait_index
        troubled = schedule.footing != LEVEL or state.time < memory.pushed_until
        periodic = gait.stride > 0.0 and not gait.automatic
        standing_in = periodic and (troubled or memory.calm_for > RESTING_AFTER)
        switch(memory, state, schedule, reflex if standing_in else gait)
