"""How the controller follows the mode.

    stand     TUCKING -> FREEING (if need be) -> RISING -> CHECKING (until passed) -> WHOLE_BODY <-> AIRBORNE
              CHECKING <-> UNCHECKED, while the probes cannot be judged
    sit       WHOLE_BODY (braking) -> LOWERING -> RESTING
    recover   THINKING -> RIGHTING (many steps) -> LOWERING -> RESTING

Every phase but WHOLE_BODY and DAMPING is a move in joint space, which `posture.py` carries out.
"""

from enum import IntEnum
from math import atan2

import numpy as np

from ..core.layout import scalars
from ..core.numerics.vectors import vec
from ..core.records import Actuation, Array, Intent, Mode, Schedule, State
from ..core.robot import Robot
from ..core.settings.sections.wbc import WbcParameters
from .memory import MAX_STEPS, Memory
from .poses import Poses
from .posture import CAUGHT, steepest
from .probes import PROBE_TIME, VERDICT_TIME, probes_of
from .righting import Righting, roll_index

MAX_BRAKING_TIME = 5.0  # s that lowering waits for the robot to come to rest
FREEING_TIME = 2.0  # s at most
GENTLE, SIDE_CROUCH = (
    0.08,
    1.2,
)  # sine of a sideways slope; share of the way to the crouch, for each unit beyond
LEANING = 2.0  # of `wbc.rise_time`, for each unit of a slope's sine
SET_DOWN = 0.45  # share of its weight on the legs, from which it stands on them
MORE_LOAD = 0.1  # share of its weight that the legs must gain for probes to be worth making again
PROBING_PAUSE = 0.5  # s between two sets of probes
LIFTED_AFTER = 0.15  # s for which something else has borne it
SETTLING_SPEED = 1.2  # rad/s, on average, at which the legs of a lifted robot go to their stance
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
        elif self._overdue(state) >= 0.0 or (phase == Phase.FREEING and not self._caught(state).any()):
            self._next(p, mode, state)
        return _phase(memory)[0]

    def _follow(self, p: WbcParameters, mode: int, state: State) -> None:
        """A mode has begun. Lowering keeps whole-body control until the robot has come to rest."""
        memory = self._memory
        if mode == Mode.RISING:
            poses, q = self._poses, state.q
            memory.way_back = q + poses.near(poses.crouch, q) - poses.tucked(q)
            memory.step = poses.has_flopped(q)  # then a move on its belly comes first
            self._tuck(p, state, poses.prone(q) if memory.step else poses.tucked(q))
        elif mode == Mode.RECOVERING:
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
        if memory.phase == Phase.TUCKING and memory.step:
            memory.step = 0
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
            self._rest(p, state, memory.goal if memory.retracing else poses.resting(memory.goal, memory.up))
        else:
            memory.done = 1

    def _tuck(self, p: WbcParameters, state: State, goal: Array) -> None:
        leaning = LEANING * np.hypot(*self._memory.vertical[:2])  # it also shifts the trunk uphill
        duration = p.rise_time * max(self._effort(state.q, goal, 1.5), min(leaning, 1.0))
        self._move(Phase.TUCKING, state, goal, duration, load=1.0 - self._memory.step)

    def _stance(self, q: Array) -> Array:
        """Lower across a slope, where a narrow robot could tip."""
        poses, across = self._poses, max(abs(self._memory.up[1]) - GENTLE, 0.0)
        return poses.near(poses.stance + SIDE_CROUCH * across * (poses.crouch - poses.stance), q)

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
            memory.rolled = memory.lean[0] = 0.0
            memory.up[:] = steepest(vec(memory.vertical))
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


def _travel(start: Array, goal: Array) -> float:
    return float(np.abs(goal - start).reshape(4, 4)[:, :3].max())
