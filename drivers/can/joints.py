"""Between the model's joints and the motors: signs, ratios, offsets, wheel turns and limited ranges."""

from collections.abc import Sequence

import numpy as np

from ...core.records import Array
from ..interface import Command
from .frames import Codec
from .settings import Motor

_WHEELS = slice(3, None, 4)


class Joints:
    """Keeps the latest measurement, which both directions need."""

    def __init__(self, motors: Sequence[Motor]) -> None:
        self._codec = Codec(np.array([motor.ranges for motor in motors]).T)
        scale = np.array([motor.scale for motor in motors])
        self._scale = np.array([scale, scale, scale**-2, scale**-2, 1 / scale])  # joint to motor, by row
        self._offset = np.array([motor.offset for motor in motors])
        self._high = self._codec.high.copy()
        self._high[2, _WHEELS] = 0  # a wheel leaves the position range, so its motor can have no kp
        self._measured = np.zeros((3, 16))  # position, velocity and torque, in the motors' terms
        self._wheel_reading = np.zeros(4)
        self._time: float | None = None

    @property
    def measuring(self) -> bool:
        return self._time is not None

    def measure(self, replies: Array, time: float) -> tuple[Array, Array, Array]:
        """q, qd and tau from each motor's latest reply."""
        measured = self._codec.decode(replies)
        reading = measured[0, _WHEELS].copy()
        if self._time is not None:
            rolled = measured[1, _WHEELS] * (time - self._time)
            measured[0, _WHEELS] = self._measured[0, _WHEELS] + self._turned(reading, rolled)
        self._measured, self._wheel_reading, self._time = measured, reading, time
        q, qd, tau = measured / self._scale[[0, 1, 4]]
        return q + self._offset, qd, tau

    def _turned(self, reading: Array, rolled: Array) -> Array:
        """Some firmware wraps at the end of its range. Some sticks there, and only speed tells the rest."""
        end = self._high[0, _WHEELS]
        wrapped = (reading - self._wheel_reading + end) % (2 * end) - end
        stuck = np.maximum(abs(reading), abs(self._wheel_reading)) > end * (1 - 1e-6)
        return np.where(stuck, rolled, wrapped)

    def encode(self, command: Command, fresh: Array | bool) -> bytes:
        """Each motor's frame.

        Targets and gains beyond a motor's ranges saturate. The torque that this takes away is worked out
        here and fed forward, but only for motors whose measurement is `fresh`.
        """
        wanted = self._scale * (command.q - self._offset, command.qd, command.kp, command.kd, command.tau)
        sent = wanted.clip(self._codec.low, self._high)
        sent[4] = wanted[4] + fresh * (self._feedback(wanted) - self._feedback(sent))
        return self._codec.encode(sent)

    def _feedback(self, targets: Array) -> Array:
        return (targets[2:4] * (targets[:2] - self._measured[:2])).sum(axis=0)
