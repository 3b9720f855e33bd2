"""The last line of defence between the controller and the motors."""

import math
from collections.abc import Sequence
from operator import sub
from typing import NamedTuple, cast

import numpy as np

from ..core.layout import Message, scalars
from ..core.records import SENSORS, TICK, Actuation, Array, Intent, Mode, Reading, Record, State, blank
from ..core.robot import Robot, standing_height
from ..core.robot.damping import safe_damping
from ..core.robot.motors import IS_WHEEL
from ..core.settings.parameters import PARAMS
from ..drivers import Command, Sensors
from ..wbc.phases import POWERED
from .inspection import Inspector
from .inspection.mistakes import COMMISSION

IDLE_TIMEOUT = 0.5  # s: an idle robot is damped anyway, so a short gap in its readings is no fault
LONGEST_TICK = 2 * TICK  # a longer one is a stall of the whole machine, which counts against nobody
CLOCK_JUMP = 3600.0  # s: a longer step between two readings is a new clock, not time passing
CLOCK_SLACK = 0.01  # s: while powered, so is one that outruns the ticks by this much
SHORTEST_STEP = 1e-4  # s: and one that leaves less than this
COLLAPSED = 0.4  # of the standing height; the lowest that the base is ever asked for is about half
COLLAPSE_TIME = 0.5  # s: longer than any stumble that it recovers from
_MEASURED = ("q", "qd", "tau", "gyro", "accel")
_MOTOR_LAW = ("tau", "q", "qd", "kp", "kd")


class Safety(NamedTuple):
    """Those of the `[safety]` parameters that the guard goes by."""

    torque_fraction: float
    timeout: float
    max_tilt: float
    joint_margin: float


# A command waits for these checks, so they use Python's numbers: waking NumPy would take three times as long.
_safety = scalars(PARAMS, *(f"safety.{name}" for name in Safety._fields))
_intended, _seq = scalars(Intent, "mode", "epoch"), scalars(Message, "seq")
_places, _attitude = scalars(State, "com", "wheel_centre"), scalars(State, "valid", "rotation")
_motor_law, _joints = scalars(Actuation, *_MOTOR_LAW), scalars(Reading, "q", "qd")


def _numbers(record: Record, first: str, count: int) -> Array:
    """A view of `count` consecutive numbers of a record, from the field `first` on."""
    return np.frombuffer(record.base, np.float64, count, record.dtype.fields[first][1])  # type: ignore[index]


def _all_finite(numbers: Sequence[float]) -> bool:
    """On lists this short, Python's own sum is several times quicker than a reduction of NumPy's."""
    return math.isfinite(sum(numbers)) or all(map(math.isfinite, numbers))


def _warning_of(reading: Sensors) -> tuple[str, float]:
    if not (warning := getattr(reading, "warning", None)):
        return "", 0.0
    if math.isnan(severity := float(reading.severity)):
        raise ValueError("severity is not a number")
    return str(warning), severity


class Guard:
    """Call `accept`, `command` and `review`, once a tick. Time-outs add up those ticks: the guard reads no clock.

    A fault latches: `fault` holds its reason, and the motors get damping, until the intent has passed through
    `stopped` and been reset. `trips` counts faults, so that the mode machine can follow each one.
    """

    def __init__(self, robot: Robot, resume_time: float | None = None) -> None:
        """`resume_time` is the last control time of an earlier driver, which must not be gone back on."""
        self.sensors = blank(SENSORS)  # the last good reading
        self.fault: str | None = None
        self.trips = 0
        self.warning, self.severity = "", 0.0  # as in `Sensors`
        self.powered = False  # whether the last command was the WBC's
        self._robot, self._inspector = robot, Inspector(robot)
        self._warned = "", 0.0  # by the driver
        self._damping = safe_damping(robot)
        lower, upper = robot.end_stops
        self._lower = np.where(IS_WHEEL, -np.inf, lower).tolist()
        self._upper, self._effort = np.where(IS_WHEEL, np.inf, upper).tolist(), robot.effort.tolist()
        self._source: Record | None = None  # the record that `_parts` are views of
        self._parts: list[Array] = []
        self._incoming = blank(SENSORS)
        self._incoming_numbers = _numbers(self._incoming, "q", 54)
        self._targets = [(name, self._incoming[name]) for name in _MEASURED]
        self._measured = _numbers(self.sensors, "q", 54)
        self._q, self._qd = self.sensors["q"], self.sensors["qd"]
        self._time = resume_time  # control time of the last good reading
        self._clock_offset = 0.0  # control time less the sensors' clock
        self._problem: str | None = None  # found since the last `command`
        self._trip_epoch = 0
        self._command_seq = 0
        self._tick = TICK  # how long the present one counts for, s
        self._silence = 0.0  # s since the last good reading
        self._elapsed = 0.0  # the same, stalls included
        self._waiting = False  # a reading has had no command yet
        self._unanswered = 0.0  # s
        self._lowest = COLLAPSED * standing_height(robot)
        self._low_for = 0.0  # s

    def report(self, problem: str) -> None:
        """Raise a fault that was found elsewhere. It takes effect in this tick's `command`."""
        self._problem = self._problem or problem

    def accept(self, reading: Sensors | None, period: float = TICK) -> bool:
        """Check a reading, `period` after the last. True if it is new and sound, and now in `sensors`."""
        self._tick = min(period, LONGEST_TICK)
        self._silence += self._tick
        self._elapsed += period
        if reading is None:
            return False
        try:
            if reading.fault:
                self.report(str(reading.fault))
            self._warned = _warning_of(reading)
            time = float(reading.time) + self._clock_offset
            for name, target in self._targets:
                values = getattr(reading, name)
                if len(values) != len(target):
                    raise ValueError(f"{name} has {len(values)} values, not {len(target)}")
                target[:] = values
        except (AttributeError, TypeError, ValueError) as error:
            self.report(f"malformed sensor reading: {error}")
            return False
        if not (math.isfinite(time) and _all_finite(self._incoming_numbers.tolist())):
            name = next((n for n in _MEASURED if not np.isfinite(self._incoming[n]).all()), "time")
            self.report(f"non-finite sensor reading: {name}")
            return False
        if time == self._time:
            return False
        longest = self._elapsed + CLOCK_SLACK if self.powered else CLOCK_JUMP
        if self._time is not None and not SHORTEST_STEP < time - self._time < longest:
            # The clock was set, restarted or wrapped: control time carries on from where it was.
            self._clock_offset = self._time + max(self._silence, TICK) - float(reading.time)
            time = float(reading.time) + self._clock_offset
            if time <= self._time:  # too large a number to count ticks in
                return False
        self._measured[:] = self._incoming_numbers
        self.sensors["time"] = self._time = time
        self._silence = self._elapsed = 0.0
        self._waiting = True
        return True

    def command(self, params: Record, intent: Record, state: Record, command: Record) -> Command:
        """What the motors get: the WBC's `command` within the torque limits, or damping."""
        (mode, epoch), (seq,), safety = _intended(intent), _seq(command), Safety._make(_safety(params))
        if seq != self._command_seq:
            self._command_seq, self._waiting = seq, False
        self._unanswered = self._unanswered + self._tick if self._waiting else 0.0
        places = _places(state)
        low = mode == Mode.ACTIVE and places[2] - sum(places[5::3]) / 4 < self._lowest
        self._low_for = self._low_for + self._tick if low else 0.0
        if self.fault and mode in (Mode.IDLE, Mode.RISING, Mode.RECOVERING) and epoch >= self._trip_epoch + 2:
            self.fault = None  # two changes of mode: to stopped, and the reset

        wanted, joints = _motor_law(command), _joints(self.sensors)
        problem, self._problem = self._problem, None
        if not self.fault and mode not in (Mode.STARTING, Mode.STOPPED):
            if mode in POWERED:
                problem = problem or self._late(safety, state, command)
                problem = problem or self._unsafe(safety, mode, state, wanted, joints)
            elif self._silence >= max(IDLE_TIMEOUT, safety.timeout):
                problem = problem or "stale sensors: no new reading"
            if problem:
                self.fault, self._trip_epoch = problem, epoch
                self.trips += 1
        self.powered = mode in POWERED and not self.fault
        if not self.powered:
            return self._limited(self.damping(), safety.torque_fraction)
        if command is not self._source:
            self._source, self._parts = command, [command[name] for name in _MOTOR_LAW]
        sent = Command(*[part.copy() for part in self._parts])
        within = self._is_within(wanted, joints, safety.torque_fraction)
        return sent if within else self._limited(sent, safety.torque_fraction)

    def review(self, sent: Command, intent: Intent, state: State, command: Actuation) -> None:
        """Once `sent` is on its way: see that the robot answers as it should. A failure trips in the next tick."""
        if self._time is None:
            return
        inspector, powered = self._inspector, sent if self.powered else None
        try:
            failure = inspector.step(self._time, self._measured, powered, int(intent.mode), state, command)
        except (ArithmeticError, ValueError, IndexError) as error:  # this process must live, to damp
            failure = f"the readings could not be inspected: {error}"
        if failure:
            self.report(failure)
        self.warning, self.severity = (inspector.mistake, 1.0) if inspector.mistake else self._warned

    def damping(self) -> Command:
        """The command of every safe state."""
        return Command(np.zeros(16), self._q.copy(), np.zeros(16), np.zeros(16), self._damping.copy())

    def _late(self, safety: Safety, state: Record, command: Record) -> str | None:
        timeout = safety.timeout - TICK / 2  # to the nearest tick
        if self._silence > timeout:
            return f"stale sensors: no new reading for {self._silence * 1e3:.0f} ms"
        if self._unanswered > timeout:
            culprit = "wbc" if state["time"] > command["time"] else "estimator"
            return f"stale command: {culprit} gave no answer for {self._unanswered * 1e3:.0f} ms"
        return None

    def _unsafe(
        self, safety: Safety, mode: int, state: Record, wanted: Sequence[float], joints: Sequence[float]
    ) -> str | None:
        if not _all_finite(wanted):
            return "non-finite command from the wbc"
        if min(wanted[3 * 16 :]) < 0:
            return "negative gain in the command from the wbc"
        valid, *_, upright = _attitude(state)
        if not math.isfinite(upright):
            return "non-finite state from the estimator"
        if valid and mode != Mode.RECOVERING and upright < math.cos(safety.max_tilt):
            tilt = math.acos(max(upright, -1.0))
            cause = self._inspector.false_tilt(cast(State, state))
            return cause or f"tilt of {tilt:.2f} rad is past safety.max_tilt"
        if self._low_for > COLLAPSE_TIME:  # its legs may prop it up short of that tilt
            return f"collapsed: the trunk has been down at its wheels for {COLLAPSE_TIME:g} s"
        # A lying robot rests on its joint stops, which are seldom exactly where its URDF has them.
        margin = safety.joint_margin * (1 if mode == Mode.ACTIVE else 2)
        excess = [*map(sub, joints, self._upper), *map(sub, self._lower, joints)]
        if (worst := max(excess)) > margin:
            name = self._robot.joint_names[excess.index(worst) % 16]
            cure = f": it is reversed, swapped or off zero; {COMMISSION}" if not self.powered else ""
            return f"joint {name} is {worst:.2f} rad past its limit{cure}"
        return None

    def _is_within(self, wanted: Sequence[float], joints: Sequence[float], fraction: float) -> bool:
        """Whether `_limited` would leave the command as it is."""
        for j, effort in enumerate(self._effort):
            tau, q, qd, kp, kd = wanted[j::16]
            total, limit = tau + kp * (q - joints[j]) + kd * (qd - joints[16 + j]), fraction * effort
            if not (-limit <= tau <= limit and -limit <= total <= limit):
                return False
        return True

    def _limited(self, command: Command, fraction: float) -> Command:
        """Scale torque and gains alike, to keep each motor's whole torque within its limit at this reading."""
        limit = fraction * self._robot.effort
        np.minimum(np.maximum(command.tau, -limit), limit, out=command.tau)
        total = command.tau + command.kp * (command.q - self._q) + command.kd * (command.qd - self._qd)
        if not all((abs(total) <= limit).tolist()):
            scale = limit / np.maximum(np.abs(total), limit)
            command.tau *= scale
            command.kp *= scale
            command.kd *= scale
        return command
