"""What a driver is, and what passes through it."""

from dataclasses import dataclass
from typing import Protocol

from ..core.records import Array


@dataclass
class Sensors:
    """One reading. Joint arrays follow `joint_names`; `gyro` and `accel` are in the IMU frame."""

    time: float  # s
    q: Array  # rad
    qd: Array  # rad/s
    tau: Array  # N m
    gyro: Array  # rad/s
    accel: Array  # m/s^2; +9.81 upward at rest
    orientation: Array | None = None  # the IMU's own quaternion: w, x, y, z
    temperatures: Array | None = None  # of the motors, degrees Celsius
    battery: float | None = None  # state of charge, 0..1
    fault: str | None = None  # a hardware fault or emergency stop: the robot is stopped with this reason
    twist: tuple[float, float, float] | None = None  # from a hand-held remote, while its sticks are in use
    warning: str | None = None  # trouble that leaves time, such as heat or a low battery
    severity: float = 0.0  # of `warning`: from 0.5 the robot is slowed, and at 1 it lies down
    joints_work: bool = (
        False  # `fault` spares the motors and encoders, as an IMU's does: so the stop is controlled
    )
    hold: bool | None = (
        None  # a hand-held remote's buttons, while one is down: True is `hold`, False `resume`
    )

    def warn(self, text: str, value: float, first: float, limit: float) -> None:
        """Warn once `value` has reached `first`, with a severity of 1 at `limit`. The worst warning is kept."""
        severity = (value - first) / (limit - first)
        if severity >= 0.0 and (self.warning is None or severity > self.severity):
            self.warning, self.severity = text, severity


@dataclass
class Command:
    """A motor applies `tau + kp (q - q_measured) + kd (qd - qd_measured)`."""

    tau: Array
    q: Array
    qd: Array
    kp: Array
    kd: Array


class Driver(Protocol):
    """Made once, as `Driver(joint_names, options)`, inside the driver process."""

    def read(self) -> Sensors | None:
        """The newest reading, or None if nothing is new. Never blocks."""

    def write(self, command: Command) -> None:
        """Send a command to the motors. Never blocks."""

    def close(self) -> None:
        """Release the hardware."""
