"""What perfect sensors would read, taken from MuJoCo's state."""

import math

import mujoco
import numpy as np

from ...core.numerics.jit import compiled, kernel
from ...core.records import Array
from ...core.robot import Robot
from .sensing import WIDTH
from .settings import Settings
from .world import GEARED, SUBSTEPS

FROM_BELOW = math.cos(math.radians(60))  # the least upward part of a normal that carries the trunk


class Instruments:
    """Call `sample` after each physics step, with its number in the tick. The last one completes `reading`."""

    def __init__(self, robot: Robot, settings: Settings, data: mujoco.MjData) -> None:
        self.mean = np.zeros(
            22
        )  # over the tick: the torques, the angular velocity in B and the specific force
        self.reading = np.zeros(WIDTH)
        encoders = np.arange(16)  # the joint of the model that each is on: a rotor, if there is backlash
        if settings.backlash:
            encoders[GEARED] = 16 + np.arange(len(GEARED))
        imu_rotation = np.ascontiguousarray(robot.imu_rotation @ settings.sensors.imu_mounting)
        self._arguments = (
            *(data.qpos, data.qvel, data.actuator_force, data.sensordata),
            *(encoders, imu_rotation, float(settings.torque_scale), self.mean, self.reading),
        )
        self._sample = compiled(_sample, 0, *self._arguments)

    def sample(self, substep: int) -> None:
        self._sample(substep, *self._arguments)


def trunk_supports(model: mujoco.MjModel, data: mujoco.MjData) -> int:
    """At how many points the ground carries the trunk from below. A wall or a post that it bumps does not."""
    first, second = model.geom_bodyid[data.contact.geom].T
    upward = data.contact.frame[:, 2] * (second - first)  # a normal points from the first shape to the second
    return int(np.count_nonzero((first + second == 1) & (upward > FROM_BELOW)))  # the world is 0, the trunk 1


@kernel
def _sample(
    substep: int,
    qpos: Array,
    qvel: Array,
    torque: Array,
    accel: Array,
    encoders: Array,
    imu_rotation: Array,
    torque_scale: float,
    mean: Array,
    reading: Array,
) -> None:
    for i in range(22):
        value = torque[i] if i < 16 else qvel[i - 13] if i < 19 else accel[i - 19]
        mean[i] = (mean[i] if substep else 0.0) + value / SUBSTEPS
    for j in range(16):
        reading[j], reading[16 + j] = qpos[7 + encoders[j]], qvel[6 + encoders[j]]
        reading[32 + j] = mean[j] / torque_scale
    for axis in range(3):
        reading[48 + axis], reading[51 + axis] = 0.0, mean[19 + axis]
        for i in range(3):
            reading[48 + axis] += mean[16 + i] * imu_rotation[i, axis]
