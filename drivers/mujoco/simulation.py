"""A robot in MuJoCo behind realistic motors and sensors, advanced a tick at a time."""

import math
from collections import deque
from collections.abc import Mapping
from typing import Any

import mujoco
import numpy as np

from ...core.records import GRAVITY, TICK, Array, Record, blank
from ...core.robot import Robot
from ...core.robot.damping import safe_damping, stable_damping
from ..interface import Command, Sensors
from .events import Event, Failure, Lift, Push, turned
from .hands import Hands
from .sensing import ACCEL, GYRO, QD, TAU, Q, Sensing
from .sensing import ACCEL_BIAS as ACCEL_BIAS
from .sensing import ACCEL_NOISE as ACCEL_NOISE
from .sensing import GYRO_BIAS as GYRO_BIAS
from .sensing import GYRO_NOISE as GYRO_NOISE
from .sensing import SPEED_NOISE as SPEED_NOISE
from .sensing import TORQUE_NOISE as TORQUE_NOISE
from .settings import Settings, read_settings
from .starts import STARTS, Start, start_pose
from .truth import TRUTH
from .world import GEARED, SUBSTEPS, build_model

FADE = 0.1  # share of the rated speed, just below it, over which the driving torque falls to nothing
TOPPLED, ATTEMPTS = 0.52, 5  # rad of tilt; draws of a start
TILTING = 0.5  # s before time zero, in which the ground under the resting robot takes on its incline


class Simulation:
    def __init__(self, robot: Robot, options: Mapping[str, Any] | Settings | None = None) -> None:
        settings = options if isinstance(options, Settings) else read_settings(robot, options or {})
        self.settings = settings
        self.model = model = build_model(robot, settings)
        self.data = data = mujoco.MjData(model)
        self.mass = float(model.body_subtreemass[1])  # kg, payload included
        self._leg_length = robot.leg_length
        self._ticks = 0

        # MuJoCo makes a new view at every access, so take each once.
        qpos, qvel = data.qpos[:23], data.qvel[:22]
        self._q, self._qd, self._velocity = qpos[7:], qvel[6:], qvel[:3]
        self._rotor_q, self._rotor_qd = data.qpos[23:], data.qvel[22:]  # empty without backlash
        self._ctrl, self._gains, self._torque = (
            data.ctrl,
            model.actuator_biasprm[:, 1:3].T,
            data.actuator_force,
        )
        self._torque_range = model.actuator_forcerange.T
        self._instant = (self._torque, qvel[3:6], data.sensordata[:3])
        self._samples = np.zeros((SUBSTEPS, 22))  # of `_instant`, after each physics step
        self._sample_rows = list(self._samples)
        self._mean = np.zeros(22)
        self._time = np.zeros(1)
        self._truth_parts = (self._time, qpos, qvel, self._mean[:16], data.sensordata[3:])

        # A step's torque is `_kept` of the last one and `_response` of the motor law's. That delays it by the lag.
        self._kept = settings.torque_lag / (settings.torque_lag + TICK / SUBSTEPS)
        self._response = np.full(16, (1 - self._kept) * settings.torque_scale)
        self._zero = settings.sensors.offset[Q]
        self._ideal_motors = not self._zero.any() and bool(np.all(self._response == 1))
        self._rated_speed, self._fade_start = robot.velocity, (1 - FADE) * robot.velocity
        self._fading = False

        self._imu_rotation = robot.imu_rotation @ settings.sensors.imu_mounting
        self._sensing = Sensing(settings.sensors, settings.noise, settings.seed)
        self._frozen = np.flatnonzero(settings.mistakes.frozen)  # numbers of a reading
        self._reading: Array | None = None
        self._clock_offset = 0.0
        self._waiting: deque[Event] = deque()
        self._acting: list[tuple[int, Array]] = []  # last tick and force of each push
        self._hands: Hands | None = None
        self.schedule(*settings.pushes, *settings.mishaps)

        hold = self._settle(robot)
        self._queue = deque([hold] * settings.delay)
        self._measure()

    @property
    def time(self) -> float:
        return self._ticks * TICK

    def sensors(self) -> Sensors:
        """The newest reading. Torques and the IMU are means over a tick."""
        return self._sensors

    def step(self, command: Command) -> None:
        """Advance one tick. The command reaches the motors after the delay."""
        mistakes = self.settings.mistakes
        self._queue.append(_motor_law(mistakes.misdirect(command) if mistakes.count else command))
        while self._waiting and self._waiting[0].at <= self.time + TICK / 2:
            self._begin(self._waiting.popleft())
        if self._acting or self._hands:
            self._apply_forces()
        self._advance(*self._queue.popleft())
        self._ticks += 1
        self._measure()

    def schedule(self, *events: Event) -> None:
        """Add pushes, lifts or failures to those of the options."""
        self._waiting = deque(sorted([*self._waiting, *events], key=lambda event: event.at))

    def push(self, push: Push) -> None:
        """Add a push to those of the options."""
        self.schedule(push)

    def truth(self) -> Record:
        """A new `TRUTH` record of this instant."""
        record = blank(TRUTH)
        self.write_truth(record.base.view(np.float64))
        return record

    def write_truth(self, row: Array) -> None:
        """The same, into a row of plain numbers that can later be viewed as `TRUTH`."""
        self._time[0] = self.time
        np.concatenate(self._truth_parts, out=row)

    def _advance(self, offset: Array, gains: Array) -> None:
        if not self._ideal_motors:
            offset, gains = (offset - gains[0] * self._zero) * self._response, gains * self._response
        self._ctrl[:] = offset
        np.negative(gains, out=self._gains)
        for row in self._sample_rows:
            if self._kept:
                np.add(offset, self._kept * self._torque, out=self._ctrl)
            self._limit_speed()
            mujoco.mj_step(self.model, self.data)
            np.concatenate(self._instant, out=row)
        np.add.reduce(self._samples, out=self._mean)
        self._mean /= SUBSTEPS

    def _limit_speed(self) -> None:
        """A motor near its rated speed loses the torque that would speed it up, and can still brake."""
        fading = bool(np.count_nonzero(np.abs(self._qd) > self._fade_start))
        if fading or self._fading:
            direction = np.array([[-1.0], [1.0]])
            share = np.clip((1 - direction * self._qd / self._rated_speed) / FADE, 0.0, 1.0)
            self._torque_range[:] = direction * share * self.settings.torque_limit
        self._fading = fading

    def _measure(self) -> None:
        settings = self.settings
        perfect = np.concatenate((self._q, self._qd, self._mean))
        perfect[GYRO] = perfect[GYRO].dot(self._imu_rotation)
        if settings.backlash:
            perfect[Q][GEARED], perfect[QD][GEARED] = self._rotor_q, self._rotor_qd
        if settings.torque_scale != 1:
            perfect[TAU] /= settings.torque_scale
        time, reading = self._sensing.read(self.time, perfect, self._velocity)
        if settings.mistakes.count:
            settings.mistakes.misread(reading)
        if len(self._frozen) and self._reading is not None:
            reading[self._frozen] = self._reading[self._frozen]
        self._reading = reading.copy()
        self._sensors = Sensors(
            time + self._clock_offset, reading[Q], reading[QD], reading[TAU], reading[GYRO], reading[ACCEL]
        )

    def _begin(self, event: Event) -> None:
        if isinstance(event, Push):
            ticks = round(event.duration / TICK)
            w, x, y, z = self.data.qpos[3:7]
            velocity = turned(event.velocity, math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)))
            self._acting.append((self._ticks + ticks, self.mass * velocity / (ticks * TICK)))
        elif isinstance(event, Lift):
            self._hands = Hands(event, self.model, self.data, self._leg_length)
        else:
            self._fail(event)

    def _fail(self, failure: Failure) -> None:
        if failure.kind == "limp":
            self._response[failure.where], self._ideal_motors = 0.0, False
        elif failure.kind == "stuck":  # its stops close in on it
            joint = self.model.joint(f"joint{failure.where[0]}")
            joint.range[:] = self._q[failure.where[0]] + np.array([-1e-4, 1e-4])
            self.model.jnt_solimp[joint.id, :2] = 0.999
        elif failure.kind == "frozen":
            self._frozen = np.union1d(self._frozen, failure.where)
        else:
            self._clock_offset += failure.step

    def _apply_forces(self) -> None:
        self._acting = [(end, force) for end, force in self._acting if end > self._ticks]
        if self._hands and self.time >= self._hands.until:
            self._hands = None
        wrench = self._hands.wrench(self.time) if self._hands else np.zeros(6)
        wrench[:3] += sum(force for _, force in self._acting)
        self.data.xfrc_applied[1] = wrench

    def _settle(self, robot: Robot) -> tuple[Array, Array]:
        """Set the robot down, stiff if it stands and otherwise limp. Returns the motor law in force."""
        model, data, settings = self.model, self.data, self.settings
        start = STARTS[settings.start]
        for attempt in range(ATTEMPTS):  # a sprawl that topples the robot is drawn again
            mujoco.mj_resetData(model, data)
            hold = self._let_go(
                robot, start, start_pose(robot, start, settings.knees, settings.seed, attempt)
            )
            if start.roll or not start.scatter or 1 - 2 * data.qpos[4:6] @ data.qpos[4:6] > math.cos(TOPPLED):
                break
        for angle in np.linspace(0.0, settings.incline, round(TILTING / TICK) if settings.incline else 0):
            model.opt.gravity[:] = -GRAVITY * turned(
                np.array([np.sin(angle), 0, np.cos(angle)]), settings.uphill
            )
            self._advance(*hold)
        data.qpos[:2] = 0.0
        self._advance(*hold)
        data.time = 0.0
        return hold

    def _let_go(self, robot: Robot, start: Start, pose: Array) -> tuple[Array, Array]:
        model, data, settings = self.model, self.data, self.settings
        self._q[:] = pose
        if settings.backlash:
            self._rotor_q[:] = pose[GEARED]
        if not settings.hoisted:
            data.qpos[3:5] = math.cos(start.roll / 2), math.sin(start.roll / 2)
            mujoco.mj_kinematics(model, data)
            parts = np.flatnonzero(model.geom_bodyid)
            data.qpos[2] -= min(mujoco.mj_geomDistance(model, data, 0, part, 10.0, None) for part in parts)
        kd = stable_damping(robot) if settings.standing else start.damping * safe_damping(robot)
        kp = np.minimum(4 * robot.mass * GRAVITY * robot.leg_length, 0.25 * kd / TICK) * settings.standing
        hold = _motor_law(Command(np.zeros(16), pose, np.zeros(16), kp, kd))
        for _ in range(round(start.seconds / TICK)):
            self._advance(*hold)
        return hold


def _motor_law(command: Command) -> tuple[Array, Array]:
    """The command as `offset - gains[0] q - gains[1] qd`, which MuJoCo evaluates at every physics step."""
    return command.tau + command.kp * command.q + command.kd * command.qd, np.array((command.kp, command.kd))
