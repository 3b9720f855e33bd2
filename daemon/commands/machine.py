"""The mode machine: what the robot is to be doing, as events and time change it."""

import math
from collections.abc import Callable
from typing import Any

from ...core import records
from ...core.records import Mode, Record, blank
from ..modes import ASKED_FOR, CAN_STOP, TAKES_TWISTS, TRANSITIONS, UNRECOVERED, Reaction
from .condition import Condition
from .sources import Sources
from .twists import LIFETIME, REMOTE_PRIORITY, Twist, Twists

MOTION_TIMEOUT = 20.0  # s of control time, for rising or lowering
RECOVERY_TIMEOUT = 60.0  # s, likewise


class Machine:
    """Keeps the `intent` record. Its scheduler calls the public methods, and may set `on_event` to hear every event."""

    def __init__(self) -> None:
        self.on_event: Callable[[dict[str, Any]], None] = lambda event: None
        self.mode = Mode.STARTING
        self.reason: str | None = None  # why it is stopped, or being lowered to a stop
        self.time = 0.0
        self.intent = blank(records.INTENT)
        self._changed: dict[str, Record] = {"intent": self.intent}
        self._latest = tuple(map(blank, (records.SENSORS, records.STATE, records.SCHEDULE, records.COMMAND)))
        self._twists, self._sources, self._condition = Twists(), Sources(), Condition()
        self._doubt: str | None = None  # why the set-up check could not be judged
        self._remote_hold: bool | None = None
        self._ready = self._shutting_down = False
        self._deadline: float | None = None

    @property
    def is_stopping(self) -> bool:
        """Whether it has stopped, or is stopping with no need of the estimator or the WBC."""
        return self.mode == Mode.STOPPED or bool(self.intent["controlled_stop"])

    def changes(self) -> dict[str, Record]:
        """The records that have changed since the last call, by ring. The first call gives both."""
        changed, self._changed = self._changed, {}
        for record in changed.values():
            record["time"] = self.time
        return changed

    def update(self, sensors: Record, state: Record, schedule: Record, command: Record) -> None:
        """Follow the latest records: advance the clock, lapse twists, and end a motion."""
        self._latest = (sensors, state, schedule, command)
        now = float(sensors["time"])
        if now < self.time:  # a new clock, on which no deadline holds
            self._deadline = None
            self._twists.clear()
            self._sources.clear()
            self._show_twist()
        self.time = now
        self._condition.follow(state)
        if self._twists.expire(self.time):
            self._show_twist()
        if self.mode in TRANSITIONS["finished"]:
            by_wbc = not self.intent["controlled_stop"]
            self._follow_motion(finished=by_wbc and command["finished"] == self.intent["epoch"])

    def ready(self, ready: bool = True) -> None:
        """Say whether every process is running. Until they are, `idle` reads `starting`."""
        self._ready = ready
        self._trigger("ready" if ready else "unready")

    def fault(self, reason: str, **details: Any) -> None:
        """Latch `stopped`. The first reason is the one that is kept."""
        if self.mode != Mode.STOPPED:
            self.reason = f"{self.reason}; then {reason}" if self.reason else reason
            self._emit("fault", reason=reason, **details)
            self._trigger("fault")

    def lower(self, reason: str, **details: Any) -> None:
        """A fault that leaves time to lie down: brake, lower the robot, and then latch `stopped`."""
        if self.reason is None:
            self.reason = reason
            self._emit("fault", reason=reason, **details)
            self._trigger("sit" if self.mode in CAN_STOP else "fault")

    def lower_without_wbc(self, reason: str) -> None:
        """The same by the guard's own controlled stop, which `follow_guard` ends."""
        if self.mode not in CAN_STOP:
            self.fault(reason)
        elif not self.intent["controlled_stop"]:
            self.reason = f"{self.reason}; then {reason}" if self.reason else reason
            self._emit("fault", reason=reason)
            self._trigger("sit")
            self.intent["controlled_stop"] = 1
            self._changed["intent"] = self.intent

    def follow_guard(self, reason: str, reaction: int) -> None:
        """Take over a fault of the guard's, and what it is doing about it."""
        if reaction == Reaction.DAMPED and reason != ASKED_FOR:
            self.fault(reason)
        else:
            self.lower_without_wbc(reason)
            if reaction != Reaction.LOWERING:
                self._trigger("fault")

    def follow_check(self, passed: bool, doubt: str | None) -> None:
        """Take the guard's verdict on the set-up. A pass is kept for as long as this runs, whatever restarts."""
        if self.intent["checked"]:
            return
        if passed:
            self.intent["checked"], self._doubt = 1, None
            self._changed["intent"] = self.intent
        elif doubt and doubt != self._doubt:
            self._doubt = doubt
            self._emit("warning", reason=self._check_warnings()[0])

    def heed(self, warning: str, severity: float) -> None:
        """Follow the warning in force, as `Sensors` defines it: show it, slow down, and at last lie down."""
        condition, pace = self._condition, self._condition.pace
        if condition.note(warning, severity, self.time):
            self._emit("warning", reason=condition.warnings()[0])
        if condition.pace != pace:
            self._show_twist()
        if condition.unfit and self.mode in (*TAKES_TWISTS, Mode.RECOVERING):
            self.lower(warning)

    def shut_down(self) -> None:
        """Lower the robot if it is up, and refuse to stand again. It is down once it is not `lowering`."""
        self._shutting_down = True
        self._trigger("sit")

    def remote_twist(self, vx: float, vy: float, wz: float) -> None:
        """A twist from the hand-held remote, which overrides every client's."""
        velocity = (float(vx), float(vy), float(wz))
        if all(map(math.isfinite, velocity)):
            self._offer(velocity, "remote", REMOTE_PRIORITY)

    def remote_hold(self, hold: bool | None) -> None:
        """The remote's buttons, as in `Sensors`. One that stays down resumes only once."""
        if hold is not None and hold != self._remote_hold:
            self._emit("request", request={"op": "hold" if hold else "resume", "source": "remote"}, ok=True)
            if not hold:
                self._sources.resume()
        if hold:
            self._begin_hold("remote")
        self._remote_hold = hold

    def _begin_hold(self, source: str) -> None:
        self._sources.hold(source)
        self._twists.clear()
        self._show_twist()

    def _offer(
        self, velocity: tuple[float, ...], source: str, priority: int, connection: bytes = b""
    ) -> str | None:
        """Hear a twist in any mode, and take it if it may be. Returns why its source is ignored, if it is."""
        taking = self.mode in TAKES_TWISTS
        ignored = self._sources.note(Twist(velocity, source, priority, self.time + LIFETIME), taking)
        if taking and not ignored:
            self._twists.offer(velocity, source, priority, self.time, connection)
            self._show_twist()
        return ignored

    def _check_warnings(self) -> list[str]:
        again = "It is made again before the robot drives"
        return [f"the set-up check could not be judged: {self._doubt}. {again}"] if self._doubt else []

    def _follow_motion(self, finished: bool) -> None:
        recovering = self.mode == Mode.RECOVERING
        timeout = RECOVERY_TIMEOUT if recovering else MOTION_TIMEOUT
        self._deadline = self._deadline or self.time + timeout
        if finished and recovering and self._condition.overturned():
            self.fault(UNRECOVERED)
        elif finished:
            self._trigger("fault" if self.reason else "finished")
        elif self.time > self._deadline:
            self.fault(f"{self.mode.name.lower()} did not finish within {timeout:g} s")

    def _trigger(self, trigger: str) -> None:
        mode = TRANSITIONS[trigger].get(self.mode, self.mode)
        if mode == Mode.IDLE and not self._ready:
            mode = Mode.STARTING
        if mode == self.mode:
            return
        previous, self.mode, self._deadline = self.mode, mode, None
        self.intent["mode"] = mode
        self.intent["epoch"] += 1
        self.intent["controlled_stop"] = 0
        if mode not in TAKES_TWISTS:
            self._twists.clear()
            self._sources.latch()
            self.intent["posture"] = 0.0
        self._show_twist()
        self._emit("mode", mode=mode.name.lower(), previous=previous.name.lower(), reason=self.reason)

    def _show_twist(self) -> None:
        twist = self._twists.in_force
        self.intent["twist"] = [self._condition.pace * v for v in twist.velocity] if twist else 0.0
        self.intent["twist_until"] = twist.until if twist else self.time
        self._changed["intent"] = self.intent

    def _emit(self, kind: str, **details: Any) -> None:
        self.on_event({"time": self.time, "kind": kind, **details})
