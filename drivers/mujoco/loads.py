"""Forces from outside the robot: pushes, pulls, hands, and the acceleration of a floor that moves."""

import math
from dataclasses import dataclass, field

import mujoco
import numpy as np

from ...core.records import TICK, Array
from .events import Lift, Pull, Push, Ride, turned
from .hands import Hands


@dataclass
class _Acting:
    """All of `Loads` that changes."""

    forces: list[tuple[int, Array, Array | None]] = field(default_factory=list)  # end tick, force, lever in B
    rides: list[Ride] = field(default_factory=list)
    gravity: Array = field(default_factory=lambda: np.zeros(3))  # while the floor is at rest, m/s^2
    lift: tuple[Lift, Array] | None = None  # with the pose in which the hands found the trunk


class Loads:
    """Call `apply` before each tick. `acting` can be pickled, and put back."""

    def __init__(self, model: mujoco.MjModel, data: mujoco.MjData, leg_length: float) -> None:
        self.acting = _Acting()
        self._model, self._data, self._leg_length = model, data, leg_length

    def begin(self, event: Push | Pull | Lift | Ride, tick: int) -> None:
        model, data, acting = self._model, self._data, self.acting
        ticks = round(event.duration / TICK)
        if isinstance(event, Push):
            w, x, y, z = data.qpos[3:7]
            velocity = turned(event.velocity, math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)))
            acting.forces.append((tick + ticks, model.body_subtreemass[1] * velocity / (ticks * TICK), None))
        elif isinstance(event, Pull):
            lever = None if event.point is None else event.point - model.body_ipos[1]
            acting.forces.append((tick + ticks, event.force, lever))
        elif isinstance(event, Lift):
            acting.lift = event, data.qpos[:7].copy()
        else:
            if not acting.rides:
                acting.gravity = model.opt.gravity.copy()
            acting.rides.append(event)

    def apply(self, tick: int) -> None:
        if self.acting.rides:
            self._move_floor((tick + 0.5) * TICK)
        if self.acting.forces or self.acting.lift:
            self._data.xfrc_applied[1] = self._hold(tick * TICK) + self._force(tick)

    def _move_floor(self, time: float) -> None:
        """The world frame moves with the floor, in which its acceleration is a change of gravity."""
        acting = self.acting
        acting.rides = [ride for ride in acting.rides if time < ride.until]
        self._model.opt.gravity[:] = acting.gravity - sum(ride.acceleration_at(time) for ride in acting.rides)

    def _hold(self, time: float) -> Array:
        if self.acting.lift:
            lift, home = self.acting.lift
            hands = Hands(lift, self._model, self._data, self._leg_length, home)
            if time < hands.until:
                return hands.wrench(time)
            self.acting.lift = None
        return np.zeros(6)

    def _force(self, tick: int) -> Array:
        """Force, and torque about the trunk's centre of mass, in the world frame."""
        self.acting.forces = [each for each in self.acting.forces if each[0] > tick]
        wrench, arm, torque = np.zeros(6), np.zeros(3), np.zeros(3)
        for _, force, lever in self.acting.forces:
            wrench[:3] += force
            if lever is not None:
                mujoco.mju_rotVecQuat(arm, lever, self._data.qpos[3:7])
                mujoco.mju_cross(torque, arm, force)
                wrench[3:] += torque
        return wrench
