"""The driver itself: sixteen motors and an IMU, as one robot."""

import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from ...core.records import GRAVITY, TICK
from ...core.robot import Robot
from ...core.robot.damping import safe_damping
from ..extras import require_extra
from ..heat import report_heat
from ..interface import Command, Sensors
from ..loader import load_class
from .families import GENERIC
from .iio import IioImu
from .joints import Joints
from .settings import Settings

_IMU_SILENCE = 8  # ticks
_START_UP = 200  # ticks that motors and IMU get for their first reading
_FAREWELLS = 3  # damping commands on closing, in case some are lost


class CanDriver:
    """Each `write` sends one frame to each motor, and the next `read` collects the replies."""

    def __init__(self, joint_names: Sequence[str], options: Mapping[str, Any], robot: Robot) -> None:
        self._settings = settings = Settings(joint_names, options, robot)
        self._joints = Joints(settings.motors)
        zero = np.zeros(16)
        self._damping = Command(zero, zero, zero, zero, safe_damping(robot))
        # What was never heard reads as a robot lying still, so that its fault can reach the operator.
        self._lying = robot.folded_pose()
        self._inertial = np.zeros(3), GRAVITY * robot.imu_rotation[2]
        self._ticks = 0
        self._enabled = False  # every motor, at some time
        self._imu_tick: int | None = None

        require_extra("can", "can")
        from .network import Network

        imu_class = IioImu if settings.imu_kind == "iio" else load_class(settings.imu_kind, "driver.imu.kind")
        with ExitStack() as stack:
            self._network = Network(settings)
            stack.callback(self._network.close)
            self._imu = imu_class(settings.imu)
            stack.callback(self._imu.close)
            self._opened = stack.pop_all()
        self._network.send(self._joints.encode(self._damping, fresh=False))

    @staticmethod
    def describe(joint_names: Sequence[str], options: Mapping[str, Any], robot: Robot) -> list[str]:
        """Validate the options, and say which motor drives which joint."""
        settings = Settings(joint_names, options, robot)
        width = max(map(len, joint_names))
        lines = [f"bus {name}: {bus['interface']} {bus['channel']}" for name, bus in settings.buses.items()]
        for motor, effort in zip(settings.motors, robot.effort, strict=True):
            torque = motor.ranges[-1] * abs(motor.scale)
            weak = f", under the model's {effort:g}: lower its effort limit" if torque < 0.99 * effort else ""
            lines.append(
                f"{motor.joint:<{width}}  bus {motor.bus}, id {motor.id}:"
                f" motor angle = {motor.scale:+g} (q {0 - motor.offset:+g}), up to {torque:g} N m{weak}"
            )
        families = sorted({motor.family.name for motor in settings.motors})
        advice = " (set `family`, or temperatures and error codes may be misread)" * (
            GENERIC.name in families
        )
        lines.append(f"motors: {', '.join(families)}{advice}")
        return [*lines, f"IMU: {settings.imu_kind} {settings.imu.get('device', '')}".strip()]

    def read(self) -> Sensors | None:
        network = self._network
        self._ticks += 1
        news = network.receive()
        if (inertial := self._imu.read()) is not None:
            self._inertial, self._imu_tick = inertial, self._ticks
        complete = network.heard.all()
        self._enabled = self._enabled or (bool(complete) and not any(network.disabled))
        if self._ticks < _START_UP and not (complete and self._imu_tick and self._enabled):
            return None
        fault = network.fault()
        if only_imu := not fault and (self._imu_tick is None or self._ticks - self._imu_tick >= _IMU_SILENCE):
            fault = "no reading from the IMU"
        if not (news or fault):
            return None
        now = time.monotonic()
        q, qd, tau = self._joints.measure(network.replies, now)
        if not complete:
            q, qd, tau = np.where(network.heard, q, self._lying), qd * network.heard, tau * network.heard
        gyro, accel = (np.array(values, float) for values in self._inertial)
        temperatures = None if np.isnan(network.temperatures).all() else network.temperatures.copy()
        reading = Sensors(
            now, q, qd, tau, gyro, accel, temperatures=temperatures, fault=fault, joints_work=only_imu
        )
        report_heat(reading, network.temperatures, self._settings.motors, self._settings.max_temperature)
        return reading

    def write(self, command: Command) -> None:
        network = self._network
        fresh = network.heard & (network.unanswered <= 1) & self._joints.measuring
        network.send(self._joints.encode(command, fresh))

    def close(self) -> None:
        """Leave the motors damping, for as long as their firmware keeps a command."""
        with self._opened:
            for _ in range(_FAREWELLS):
                time.sleep(TICK)
                self._network.send(self._joints.encode(self._damping, fresh=False), wake=False)
