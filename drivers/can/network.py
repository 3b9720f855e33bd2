"""Frames to and from the motors on several buses, and which motors are answering."""

from contextlib import ExitStack

import can
import numpy as np

from ...core.errors import InputError
from .frames import ENTER, ERRORS
from .settings import Settings

_MAX_FRAMES = 64  # taken from one bus in one tick


class Network:
    """A motor speaks only when spoken to, so its silence is counted in commands."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._motors = settings, settings.motors
        self._addresses = {(m.bus, m.reply_id, m.id): joint for joint, m in enumerate(self._motors)}
        self.replies = np.zeros(16, np.int64)  # position, velocity and torque codes
        self.temperatures = np.full(16, np.nan)
        self.heard = np.zeros(16, bool)  # ever
        self.unanswered = np.zeros(16, np.int64)  # commands since each motor's last reply
        self._errors = [0] * 16
        self._asleep = [True] * 16  # perhaps not in motor mode: new, or back from a loss of power
        self._bus_errors: dict[str, str] = {}
        self._buses = {}
        with ExitStack() as stack:
            for name, arguments in settings.buses.items():
                try:
                    self._buses[name] = stack.enter_context(can.Bus(ignore_config=True, **arguments))
                except Exception as error:  # each adapter's back end has its own
                    raise InputError(f"driver.buses.{name}: cannot open it: {error}") from None
            self._opened = stack.pop_all()

    def send(self, frames: bytes, wake: bool = True) -> None:
        """Eight bytes to each motor. One that has just come to life is put in motor mode instead."""
        for joint, motor in enumerate(self._motors):
            missed = self.unanswered[joint]
            self._asleep[joint] |= bool(missed >= self._settings.max_missed)
            waking = wake and self._asleep[joint] and missed == 0 and self.heard[joint]
            data = ENTER if waking else frames[8 * joint : 8 * joint + 8]
            try:
                message = can.Message(arbitration_id=motor.id, is_extended_id=False, data=data)
                self._buses[motor.bus].send(message, timeout=0)
                self._asleep[joint] &= not waking
            except (can.CanError, OSError) as error:
                self._bus_errors[motor.bus] = str(error)
        self.unanswered += 1

    def receive(self) -> bool:
        """Take the replies that are waiting. False if there were none."""
        news = False
        for name, bus in self._buses.items():
            try:
                for _ in range(_MAX_FRAMES):
                    if (message := bus.recv(timeout=0)) is None:
                        break
                    news |= self._accept(name, message)
            except (can.CanError, OSError) as error:
                self._bus_errors[name] = str(error)
        return news

    def _accept(self, bus: str, message: can.Message) -> bool:
        data = message.data
        if len(data) < 6 or message.is_error_frame or message.is_extended_id:
            return False
        if (joint := self._addresses.get((bus, message.arbitration_id, data[0]))) is None:
            return False
        self.replies[joint] = int.from_bytes(data[1:6], "big")
        self.heard[joint], self.unanswered[joint] = True, 0
        self._bus_errors.pop(bus, None)
        if len(data) == 8:  # with seven bytes, the last is a voltage
            self.temperatures[joint] = data[6] + self._motors[joint].temperature_offset
            self._asleep[joint] |= self._errors[joint] != 0 and data[7] == 0
            self._errors[joint] = data[7]
        return True

    def fault(self) -> str | None:
        """The first thing that is wrong now."""
        silent = np.flatnonzero(self.unanswered >= self._settings.max_missed)
        if silent.size:
            first = self._motors[silent[0]]
            others = f" and {silent.size - 1} more" if silent.size > 1 else ""
            cause = f": {self._bus_errors[first.bus]}" if first.bus in self._bus_errors else ""
            return f"no reply from {first}{others}{cause}"
        for motor, error, heat in zip(self._motors, self._errors, self.temperatures.tolist(), strict=True):
            if error:
                return f"{motor}: {ERRORS.get(error, f'motor error {error}')}"
            if heat > self._settings.max_temperature:
                return f"{motor}: motor temperature {heat:g} C is over {self._settings.max_temperature:g} C"
        return None

    def close(self) -> None:
        self._opened.close()
