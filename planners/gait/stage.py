"""The gait scheduler stage: intent and state in, schedule out."""

from ...core.gaits import bundled_gaits
from ...core.jit import compiled, kernel
from ...core.linalg import assign
from ...core.parameters import PARAMS
from ...core.records import INTENT, SCHEDULE, STATE, Mode, Record, blank
from ...core.robot import Robot
from ...core.stage import Stage
from ...core.vectors import ZERO, clamp, dot, norm, vec, yawed
from .edges import climb_edges, note_edges
from .memory import MEMORY, Geometry, geometry_of
from .steps import NOTICE, all_down_at, follow_contacts, needed_steps, periodic_steps
from .twist import correct_drift, limit_twist, ramp_twist

RESTING_AFTER = 0.6  # s of zero twist, after which a periodic gait steps only when it must
LEAD = 0.25  # strides on four wheels before a pattern that needs the COM to move over first


class GaitScheduler(Stage):
    def __init__(self, robot: Robot) -> None:
        super().__init__(SCHEDULE, MEMORY)
        gaits = bundled_gaits()
        stand_ins = gaits["auto"].record(robot.leg_length), gaits["drive"].record(robot.leg_length)
        self._own = *stand_ins, geometry_of(robot), self.memory, self.output
        self._plan = compiled(plan, blank(PARAMS)["gait"], 0.0, blank(INTENT), blank(STATE), 0.0, *self._own)

    def step(self, params: Record, intent: Record, state: Record, *plans: Record) -> None:
        oldest = min([plan["start"] for plan in plans])
        self._plan(params["gait"], params["wheel"]["swing_height"], intent, state, oldest, *self._own)


def plan(
    p: Record,
    swing_height: float,
    intent: Record,
    state: Record,
    oldest_plan: float,
    reflex: Record,
    drive: Record,
    geometry: Geometry,
    memory: Record,
    schedule: Record,
) -> None:
    now, dt = state.time, clamp(state.time - schedule.time, 1e-4, 0.05)
    moving = state.valid and intent.mode in (Mode.ACTIVE.value, Mode.LOWERING.value)
    if not (moving and schedule.moving):
        _start(memory, schedule, drive, now)
    schedule.time, schedule.moving = now, moving

    # Without fresh plans it brakes on four wheels, which the controller can do alone.
    unplanned = now - oldest_plan > p.stale_plan
    asked = vec(intent.twist)
    if intent.mode != Mode.ACTIVE.value or now > intent.twist_until or unplanned:
        asked = ZERO
    follow_contacts(memory, state, schedule)
    if intent.gait.stride > 0.0:
        note_edges(p, memory, state, schedule, reflex.swing * reflex.stride, dt)
    excess = yawed(vec(state.com_velocity), -state.euler[0]).y - schedule.twist[1]
    if abs(excess) > p.push_speed * (1.0 if _is_balanced(memory.gait) else 2.0):  # the others sway
        memory.pushed_until = now + 0.1
    climbing, pushed = now < memory.climbing_until, now < memory.pushed_until
    raised = p.climb_rise if climbing else 0.0  # to keep the trunk off the edge
    memory.raised += clamp(raised - memory.raised, -0.1 * dt, 0.5 * dt)
    schedule.height = geometry.height + memory.raised
    goal = limit_twist(p, drive if unplanned else intent.gait, geometry, asked)
    if now < memory.slow_until:
        goal = min(1.0, p.climb_speed / max(abs(goal.x), 1e-9)) * goal
    ramp_twist(p, state, schedule, goal, dt)
    twist = vec(schedule.twist)
    memory.calm_for = memory.calm_for + dt if dot(twist, twist) == 0.0 else 0.0

    # A gait takes over once the twist has come down to what it can do.
    bearable = limit_twist(p, intent.gait, geometry, twist)
    if unplanned:
        _switch(memory, state, schedule, drive)
    elif abs(bearable.y - twist.y) + abs(bearable.z - twist.z) < 0.02 or memory.gait.stride == 0.0:
        schedule.gait_index = intent.gait_index
        standing_in = (climbing or pushed or memory.calm_for > RESTING_AFTER) and intent.gait.stride > 0.0
        _switch(memory, state, schedule, reflex if standing_in and not intent.gait.automatic else intent.gait)

    gait = memory.gait
    schedule.horizon = gait.horizon
    down_for = now - all_down_at(memory, state, schedule)
    if down_for < 0.0:  # only steps can change the stance's width
        memory.width += clamp(
            (min(gait.width, geometry.width) if gait.width <= 1.0 else gait.width) - memory.width, -dt, dt
        )
    for leg in range(4):
        schedule.default[leg, 0] = geometry.default[leg, 0]
        schedule.default[leg, 1] = geometry.default[leg, 1] * memory.width
    if gait.automatic:
        needed_steps(p, memory, state, schedule, swing_height * gait.height)
        climb_edges(p, memory, state, schedule)
    elif gait.stride > 0.0:
        periodic_steps(memory, state, schedule, swing_height * gait.height)

    stepping = down_for < 0.3 or (gait.stride > 0.0 and abs(twist.y) + abs(twist.z) > 0.0)
    correct_drift(p, memory, state, schedule, geometry, stepping and memory.calm_for < RESTING_AFTER, dt)
    settled = down_for > 0.2 and norm(vec(state.com_velocity)) < 0.1
    schedule.at_rest = settled and memory.calm_for > 0.2


@kernel
def _start(memory: Record, schedule: Record, drive: Record, now: float) -> None:
    """Stand still, with no history."""
    _adopt(memory.gait, drive)
    memory.calm_for, memory.width, memory.raised = 2.0 * RESTING_AFTER, 1.0, 0.0
    memory.climbing_until = memory.slow_until = memory.pushed_until = now - 1.0
    for leg in range(4):
        schedule.swings[leg] = schedule.searching[leg] = memory.lifted[leg] = 0
        memory.landed[leg] = memory.climb[leg] = schedule.lift_off[leg, 0] = now - 1.0
        memory.blocked_for[leg] = 0.0
    for axis in range(3):
        schedule.twist[axis] = memory.drift[axis] = schedule.lean[axis % 2] = 0.0


@kernel
def _switch(memory: Record, state: Record, schedule: Record, gait: Record) -> None:
    """Change pattern through an instant on four wheels, which any gait can leave at any speed."""
    old = memory.gait
    same = (old.horizon, old.stride, old.swing, old.automatic) == (
        gait.horizon,
        gait.stride,
        gait.swing,
        gait.automatic,
    )
    for leg in range(4):
        same &= old.lift[leg] == gait.lift[leg]
    _adopt(memory.gait, gait)
    if same:
        return
    balanced = _is_balanced(gait)
    lead = NOTICE if balanced else LEAD * gait.stride
    memory.cycle = max(all_down_at(memory, state, schedule), state.time) + lead
    # Of two diagonal pairs, the one that has stood longer goes first.
    second = 0 if gait.lift[0] > gait.lift[1] else 1
    swap = balanced and (memory.lifted[1 - second] or memory.landed[1 - second] > memory.landed[second])
    swap = swap and not memory.lifted[second]
    for leg in range(4):
        memory.begun[leg] = swap and gait.lift[leg] != gait.lift[second]
    memory.cycle -= gait.lift[second] * gait.stride if swap else 0.0


@kernel
def _is_balanced(gait: Record) -> bool:
    """Whether it stands on diagonals, which pass under the COM."""
    return gait.lift[0] == gait.lift[3] and gait.lift[1] == gait.lift[2]


@kernel
def _adopt(into: Record, gait: Record) -> None:
    into.horizon, into.stride, into.swing = gait.horizon, gait.stride, gait.swing
    into.width, into.height, into.automatic = gait.width, gait.height, gait.automatic
    assign(into.lift, gait.lift)
