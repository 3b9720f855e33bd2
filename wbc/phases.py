"""How the controller follows the mode.

    stand     TUCKING -> FREEING (if need be) -> RISING -> CHECKING (until passed) -> WHOLE_BODY <-> AIRBORNE
              GATHERING -> TUCKING, from a sprawl, on a steep slope, or once after a tuck that failed
              CHECKING <-> UNCHECKED, while the probes cannot be judged
    sit       WHOLE_BODY (braking) -> LOWERING -> RESTING
    recover   THINKING -> RIGHTING (many steps) -> LOWERING -> RESTING

Every phase but WHOLE_BODY and DAMPING is a move in joint space, which `posture.py` carries out.
"""

from enum import IntEnum
from math import acos, atan2, hypot

import numpy as np

from ..core.layout import scalars
from ..core.numerics.vectors import vec
from ..core.records import Actuation, Array, Intent, Mode, Schedule, State
from ..core.robot import Robot
from ..core.settings.sections.wbc import WbcParameters
from .memory import MAX_STEPS, Memory
from .poses import ASTRAY, FRONT, LEFT, STEEP, Poses
from .posture import CAUGHT, MAX_SLOPE, steepest
from .probes import PROBE_TIME, VERDICT_TIME, probes_of
from .righting import Righting, roll_index
from .support import support_of

MAX_BRAKING_TIME = 5.0  # s that lowering waits for the robot to come to rest
FREEING_TIME = 2.0  # s at most
# The guard ends a rise at a tilt that is past the first, and has grown by the second. Each is in rad, before the
# set-up check and after it, when a wheel may be trusted to have dropped on to a lower stair.
TILT_ALLOWED, TILT_GAINED = (0.38, 0.5), (0.2, 0.35)
TILT_MARGIN = 0.05  # rad short of that, at which a tuck is given up for another way
LAGGING = 0.3  # rad by which a joint trails its target, if its leg is caught
GENTLE = 0.08  # sine of a sideways slope that needs no lower stance
SIDE_CROUCH = 1.2  # share of the way to the crouch, for each unit of that sine beyond
STEEP_REST = 0.42  # rad of tilt, past which a robot that lies on its belly may be on stairs
UPHILL_CROUCH = 2.0  # share of the way to the crouch for an uphill leg, for each unit of sine past `STEEP`
LEANING = 2.0  # of `wbc.rise_time`, for each unit of a slope's sine
SET_DOWN = 0.45  # share of its weight on the legs, from which it stands on them
MORE_LOAD = 0.1  # share of its weight that the legs must gain for probes to be worth making again
PROBING_PAUSE = 0.5  # s between two sets of probes
LIFTED_AFTER = 0.15  # s for which something else has borne it
SETTLING_SPEED = 1.2  # rad/s, on average, at which the legs of a lifted robot go to their stance
GATHERING_SPEED = 1.8  # rad/s, on average: the legs carry little
RIGHTING_SPEED = 1.3  # rad/s, on average
RIGHTING_STIFFNESS = 3.5  # over the usual, since no torque is fed forward
ON_BACK = -0.9  # the vertical, along the trunk's z
# Dry friction alone may feel like 0.23 of the weight. An upright robot shows 0.29 or more: not 1, since its legs' own
# weight is counted the wrong way.
BORNE_INVERTED = 0.26
CALM = 0.4  # rad/s of the trunk, under which the next step of righting may begin
MAX_ROCKING = 0.6  # s that it waits for that
POWERED = frozenset((Mode.RISING, Mode.ACTIVE, Mode.LOWERING, Mode.RECOVERING))

_intended, _valid = scalars(Intent, "mode", "epoch", "checked"), scalars(State, "valid")
_phase, _epoch, _checked, _held_for = (
    scalars(Memory, name) for name in ("phase", "epoch", "checked", "held_for")
)


class Phase(IntEnum):
    DAMPING = 0
    TUCKING = 1  # bringing the wheels under the hips, from wherever they lie
    RISING = 2
    WHOLE_BODY = 3
    LOWERING = 4
    RESTING = 5  # putting the knees or the belly down as a brake, and going limp
    CHECKING = 6  # the motions of `probes.py`
    AIRBORNE = 7  # held off the ground
    THINKING = 8  # limp, while `righting.py` searches
    RIGHTING = 9
    FREEING = 10  # forcing open a knee whose wheel is wedged against its hip
    UNCHECKED = 11  # standing still, after probes that could not be judged
    GATHERING = 12  # bringing the legs to where a tuck will not tip it over


class Phases:
    def __init__(self, robot: Robot, memory: Memory, command: Actuation) -> None:
        self._command = command  # the last one
        self._robot, self._memory, self._poses = robot, memory, Poses(robot)
        self._probes = probes_of(robot, self._poses)
        self._righting = Righting(robot, self._poses)

    def advance(self, p: WbcParameters, intent: Intent, state: State, schedule: Schedule) -> int:
        """The phase for this tick."""
        memory = self._memory
        (mode, epoch, checked), (phase,), (followed,) = _intended(intent), _phase(memory), _epoch(memory)
        if checked != _checked(memory)[0]:
            memory.checked = checked
        if not _valid(state)[0] or mode not in POWERED:
            memory.phase, memory.done = Phase.DAMPING, 0
        elif epoch != followed:
            memory.epoch, memory.mode_began, memory.done = intent.epoch, state.time, 0
            self._follow(p, mode, state)
        elif phase == Phase.WHOLE_BODY:
            held = _held_for(memory)[0] > LIFTED_AFTER
            if mode == Mode.LOWERING:
                if held or schedule.at_rest or state.time > memory.mode_began + MAX_BRAKING_TIME:
                    self._lower(p, state)
            elif held:
                self._hang(state)
        elif phase == Phase.AIRBORNE:
            if memory.borne > SET_DOWN:
                self._stand(mode, state)
            elif self._overdue(state) >= 0.0:
                memory.done = 1
        elif phase == Phase.UNCHECKED:
            self._await_check(intent, state)
        elif phase in (Phase.THINKING, Phase.RIGHTING):
            self._right(p, state)
        elif phase == Phase.DAMPING:  # the estimate was lost for a moment
            self._follow(p, mode, state)
        elif phase == Phase.TUCKING and memory.may_retry and self._has_tuck_failed(state):
            self._begin_gathering(state, self._poses.way_to_belly(state.q))
        elif self._overdue(state) >= 0.0 or (phase == Phase.FREEING and not self._caught(state).any()):
            self._next(p, mode, state)
        return _phase(memory)[0]

    def _follow(self, p: WbcParameters, mode: int, state: State) -> None:
        """A mode has begun. Lowering keeps whole-body control until the robot has come to rest."""
        memory = self._memory
        if mode == Mode.RISING:
            poses, q = self._poses, state.q
            memory.way_back = q + poses.near(poses.crouch, q) - poses.tucked(q)
            self._begin_rise(p, state)
        elif mode == Mode.RECOVERING:
            memory.lay_on[:] = 0.0
            self._move(Phase.THINKING, state, state.q, self._righting.thinking_time, stiffness=0.0)
        elif mode == Mode.ACTIVE:
            probing = memory.phase == Phase.CHECKING and self._overdue(state) < 0.0  # it was just set down
            if memory.checked and memory.phase != Phase.AIRBORNE and not probing:
                self._balance(state)
        elif mode == Mode.LOWERING and memory.phase != Phase.WHOLE_BODY:
            self._lower(p, state)

    def _next(self, p: WbcParameters, mode: int, state: State) -> None:
        """A move is over."""
        memory, poses = self._memory, self._poses
        if memory.phase == Phase.GATHERING and memory.step + 1 < len(memory.gathering):
            self._gather(state, memory.step + 1)
        elif memory.phase == Phase.GATHERING:
            self._tuck(p, state, poses.tucked(memory.goal))
        elif memory.phase == Phase.TUCKING and (caught := self._caught(state)).any():
            self._move(Phase.FREEING, state, memory.goal, FREEING_TIME, load=1.0)
            memory.pull = caught
        elif memory.phase in (Phase.TUCKING, Phase.FREEING):
            goal = self._stance(memory.goal)
            self._move(Phase.RISING, state, goal, p.rise_time * self._effort(memory.goal, goal), load=1.0)
        elif memory.phase == Phase.RISING and memory.borne < SET_DOWN:
            self._hang(state)
        elif memory.phase == Phase.RISING:
            self._stand(mode, state)
        elif memory.phase == Phase.CHECKING and memory.step < len(self._probes):
            self._probe(state, memory.step + 1)
        elif memory.phase == Phase.CHECKING and memory.checked:
            self._stand(mode, state)
        elif memory.phase == Phase.CHECKING:
            self._move(Phase.UNCHECKED, state, memory.goal, PROBING_PAUSE, load=1.0)
            memory.borne_when_probed = memory.borne
        elif memory.phase == Phase.LOWERING:
            up = np.array(steepest(vec(memory.vertical), memory.checked))  # `memory.up` lags the crouch
            memory.lay_on = memory.checked * up
            self._rest(p, state, memory.goal if memory.retracing else poses.resting(memory.goal, up))
        else:
            memory.done = 1

    def _begin_rise(self, p: WbcParameters, state: State) -> None:
        """From a sprawl it first gathers its legs. On a steep slope, where that could lever it over, it first raises
        its downhill end."""
        memory, poses, q, up = self._memory, self._poses, state.q, self._memory.lay_on
        steep = hypot(up[0], up[1]) > STEEP
        if (
            not steep
            and tilt_of(state) > STEEP_REST
            and support_of(self._robot, q, state.rotation[2]).upright
        ):
            steep, up = True, state.rotation[2]
        memory.may_retry = not steep and poses.height(q) < 0.5 and _travel(q, poses.tucked(q)) > ASTRAY
        if steep and poses.has_thigh_up(q):
            self._begin_gathering(state, poses.downhill_raised(q, up)[None])
        elif poses.is_sprawled(q):
            self._begin_gathering(state, poses.way_to_belly(q))
        else:
            self._tuck(p, state, poses.tucked(q))
        memory.lay_on[:] = 0.0

    def _tuck(self, p: WbcParameters, state: State, goal: Array) -> None:
        leaning = LEANING * np.hypot(*self._memory.vertical[:2])  # it also shifts the trunk uphill
        duration = p.rise_time * max(self._effort(state.q, goal, 1.5), min(leaning, 1.0))
        self._move(Phase.TUCKING, state, goal, duration, load=1.0)
        self._memory.first_tilt = tilt_of(state)

    def _has_tuck_failed(self, state: State) -> bool:
        """Whether the legs are tipping the trunk over, or one has not come in."""
        if self._overdue(state) >= 0.0 and _travel(state.q, self._command.q) > LAGGING:
            return not self._caught(state).any()
        return tilt_of(state) > tilt_limit(self._memory.first_tilt, self._memory.checked) - TILT_MARGIN

    def _begin_gathering(self, state: State, way: Array) -> None:
        memory, first = self._memory, len(self._memory.gathering) - len(way)
        memory.gathering[first:], memory.may_retry = way, 0
        self._gather(state, first)

    def _gather(self, state: State, step: int) -> None:
        memory = self._memory
        memory.step, goal = step, memory.gathering[step]
        self._move(Phase.GATHERING, state, goal, max(0.3, _travel(state.q, goal) / GATHERING_SPEED))

    def _stance(self, q: Array) -> Array:
        """Lower across a slope, where a narrow robot could tip; on a steep one, lower still on the uphill legs."""
        poses, (x, y, _) = self._poses, self._memory.up
        lowered = np.full(4, SIDE_CROUCH * max(min(abs(y), MAX_SLOPE[0]) - GENTLE, 0.0))
        if self._memory.checked and (slope := hypot(x, y)) > STEEP:
            uphill = (FRONT * x + LEFT * y) / (abs(x) + abs(y))
            lowered = np.clip(lowered + UPHILL_CROUCH * (slope - STEEP) * uphill, 0.0, 1.0)
        return poses.near(poses.stance + np.repeat(lowered, 4) * (poses.crouch - poses.stance), q)

    def _caught(self, state: State) -> Array:
        """For each knee that is stuck shut, the way in which it opens; else 0."""
        crouch, stance = (
            self._poses.near(each, state.q)[2::4] for each in (self._poses.crouch, self._poses.stance)
        )
        opening = np.sign(stance - crouch)
        shut, lag = opening * (np.array([crouch, self._command.q[2::4]]) - state.q[2::4])
        return opening * (
            (shut > CAUGHT) & (lag > CAUGHT / 2)
        )  # leaning on a slope may shut a knee on purpose

    def _stand(self, mode: int, state: State) -> None:
        """Its legs bear it, in their stance."""
        if not self._memory.checked:
            self._probe(state, 0)
        elif mode == Mode.ACTIVE:
            self._balance(state)
        else:
            self._memory.done = 1

    def _await_check(self, intent: Intent, state: State) -> None:
        """Probe again once the legs bear more, or before it drives. Until then the mode may be `active`."""
        memory = self._memory
        memory.done = 1
        asked = intent.twist.any() and state.time < intent.twist_until
        if memory.checked:  # the verdict came late
            self._stand(intent.mode, state)
        elif memory.held_for > LIFTED_AFTER:
            self._hang(state)
        elif self._overdue(state) >= 0.0 and (asked or memory.borne > memory.borne_when_probed + MORE_LOAD):
            self._probe(state, 0)

    def _balance(self, state: State) -> None:
        memory = self._memory
        bend = (state.q[2::4] - self._robot.knee_straight) % np.pi
        memory.phase, memory.straight = Phase.WHOLE_BODY, state.q[2::4] - bend
        memory.held_for = 0.0

    def _probe(self, state: State, step: int) -> None:
        """One of the probes or, after the last, a pause in which the guard can object."""
        memory, last = self._memory, step == len(self._probes)
        standing = memory.phase in (Phase.CHECKING, Phase.UNCHECKED)
        goal = memory.goal if standing else self._stance(memory.goal)
        self._move(Phase.CHECKING, state, goal, VERDICT_TIME if last else PROBE_TIME, load=1.0)
        memory.step = step
        if not last:
            swing, memory.push, memory.grip = self._probes[step]
            memory.swing = self._poses.select(swing, self._robot.knees(goal))

    def _hang(self, state: State) -> None:
        goal = self._poses.near(self._poses.stance, state.q)
        self._move(Phase.AIRBORNE, state, goal, max(0.3, _travel(state.q, goal) / SETTLING_SPEED))

    def _lower(self, p: WbcParameters, state: State) -> None:
        memory, goal = self._memory, self._poses.near(self._poses.crouch, state.q)
        memory.retracing = not memory.checked and memory.phase not in (Phase.DAMPING, Phase.RIGHTING)
        if memory.retracing:
            goal = np.clip(memory.way_back, self._robot.lower, self._robot.upper)
        duration = p.rise_time * self._effort(state.q, goal)
        self._move(Phase.LOWERING, state, goal, duration, load=float(memory.borne > SET_DOWN))

    def _rest(self, p: WbcParameters, state: State, goal: Array) -> None:
        duration = p.rise_time * max(0.5, self._effort(state.q, goal, 2.0))
        self._move(Phase.RESTING, state, goal, duration, stiffness=0.0)

    def _right(self, p: WbcParameters, state: State) -> None:
        """Once a step is over and the trunk is calm, take the next."""
        memory, righting, overdue = self._memory, self._righting, self._overdue(state)
        righting.think()
        if overdue < 0.0 or (overdue < MAX_ROCKING and state.omega @ state.omega > CALM**2):
            return None
        up = memory.accel / max(float(np.linalg.norm(memory.accel)), 1e-9)
        roll, pose = atan2(up[1], up[2]), None
        if memory.phase == Phase.THINKING:
            # On its back it first crouches: if its legs then bear it, it is the IMU that is overturned.
            memory.step, first = 0, righting.crouch if up[2] < ON_BACK else righting.nearest(state.q)
            pose = first if righting.can_right(first, roll, MAX_STEPS) else None
        else:
            last = memory.visited[memory.step - 1]
            last[2] = roll_index(roll)
            if righting.is_over((last[0], last[1]), roll):
                return self._lower(p, state)
            on_wheels = memory.step == 1 and up[2] < ON_BACK and memory.borne > BORNE_INVERTED
            if memory.step < MAX_STEPS and not on_wheels:
                pose = righting.step((last[0], last[1]), roll, memory.visited[: memory.step])
        if pose is None:
            return self._rest(p, state, state.q)
        memory.visited[memory.step, :2] = pose
        memory.step += 1
        goal = self._poses.unwound(righting.angles(pose), state.q)
        duration = max(0.3, _travel(state.q, goal) / RIGHTING_SPEED)
        return self._move(Phase.RIGHTING, state, goal, duration, stiffness=RIGHTING_STIFFNESS)

    def _move(
        self,
        phase: Phase,
        state: State,
        goal: Array,
        duration: float,
        load: float = 0.0,
        stiffness: float = 1.0,
    ) -> None:
        """Begin where the last move ended if it did, and else from where the legs are."""
        memory = self._memory
        cut_short = self._overdue(state) < 0.0 and memory.phase != Phase.FREEING
        if cut_short or memory.phase in (Phase.DAMPING, Phase.WHOLE_BODY, Phase.THINKING):
            bearing = min(max(memory.borne, 0.0), 1.0) if phase in (Phase.TUCKING, Phase.LOWERING) else 0.0
            memory.start, memory.load[0], memory.stiffness[0] = state.q, bearing, stiffness
            memory.rolled = memory.warp = memory.lean[0] = 0.0
            memory.up[:] = steepest(vec(memory.vertical), memory.checked)
        else:
            memory.start, memory.load[0], memory.stiffness[0] = (
                memory.goal,
                memory.load[1],
                memory.stiffness[1],
            )
            memory.lean[0] = memory.lean[1]
        memory.phase, memory.began, memory.duration = phase, state.time, duration
        memory.goal, memory.load[1], memory.stiffness[1] = goal, load, stiffness
        memory.lean[1] = load
        memory.done = 0
        memory.swing[:] = memory.push[:] = memory.pull[:] = 0.0
        memory.grip = 1.0
        memory.holding = phase not in (Phase.AIRBORNE, Phase.THINKING, Phase.RIGHTING)

    def _overdue(self, state: State) -> float:
        return state.time - self._memory.began - self._memory.duration

    @staticmethod
    def _effort(start: Array, goal: Array, whole: float = 1.0) -> float:
        """A move's share of `wbc.rise_time`, which it takes in full once a joint travels `whole` rad."""
        travel = _travel(start, goal)
        return max(0.15, min(travel / whole, 1.0), travel / 2.0)


def tilt_of(state: State) -> float:
    """Of the trunk, as estimated, rad."""
    return acos(min(max(float(state.rotation[2, 2]), -1.0), 1.0))


def tilt_limit(first_tilt: float, checked: int) -> float:
    """The tilt at which a rise that began at `first_tilt` has failed, rad."""
    return max(TILT_ALLOWED[checked], first_tilt + TILT_GAINED[checked])


def _travel(start: Array, goal: Array) -> float:
    return float(np.abs(goal - start).reshape(4, 4)[:, :3].max())
