"""Standing and lying poses, from each leg's geometry and joint limits."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..records import Array
from .kinematics import across, angle_about, rotation_about

STANCE_HEIGHT = 0.76  # hip axis to wheel centre, in leg lengths
STANCE_MARGINS = (0.3, 0.1, 0.02)  # rad from the joint limits: the first that can be had
FOLD_MARGIN = 0.1  # rad from the joint limits
MAX_BEND = 2.8  # rad from straight; nearer to pi, the knee's direction is lost
KNEE_CLEARANCE = 0.08  # knee axis to the ground when lying, in leg lengths
HEIGHT_STEP = 0.005  # in leg lengths

_UP = np.array([0.0, 0.0, 1.0])


class Leg:
    """One leg with its wheel upright, as two links in a plane. Arguments are in B, at q = 0."""

    def __init__(
        self, names: tuple[str, ...], points: Array, axes: Array, lower: Array, upper: Array
    ) -> None:
        self.names, self._axes, self._lower, self._upper = names, axes, lower, upper
        self._thigh, self._shank = across(np.diff(points[1:], axis=0), axes[1])
        self.thigh, self.shank = float(np.linalg.norm(self._thigh)), float(np.linalg.norm(self._shank))
        self.straight = angle_about(axes[2], self._shank, self._thigh)
        self._roll = angle_about(axes[0], axes[1], np.array([0, np.copysign(1, axes[1, 1]), 0]))
        rolled = rotation_about(axes[0], self._roll)
        self._down = -_UP @ rolled
        self.hip = points[0] + rolled @ (points[1] - points[0])

    def preferred_knee(self) -> int:
        """The way that the zero pose bends, or else the knee behind the hip."""
        if abs(np.sin(self.straight)) > 0.05:
            return int(self.straight < 0)
        return int(self._axes[2, 1] < 0)

    def solve(self, wheel_z: Array, knee: int, near: Array | None = None) -> tuple[Array, Array]:
        """Joint angles (n, 4) that put the wheel under the hip at each height in B, and their margins (n,).

        A margin is the least distance to a joint limit: negative past one, or out of reach. Of angles a whole
        turn apart, the choice is the one within limits that is nearest to `near`, or to zero.
        """
        reach = np.maximum(self.hip[2] - wheel_z, 1e-9)
        cosine = (reach**2 - self.thigh**2 - self.shank**2) / (2 * self.thigh * self.shank)
        bend = (2 * knee - 1) * np.arccos(np.clip(cosine, -1, 1))
        lean = np.arctan2(self.shank * np.sin(bend), self.thigh + self.shank * np.cos(bend))
        plumb = angle_about(self._axes[1], self._thigh, self._down)
        hip = plumb - np.sign(self._axes[1] @ self._axes[2]) * lean
        q = np.column_stack([np.full_like(hip, self._roll), hip, self.straight + bend, np.zeros_like(hip)])
        turn = 2 * np.pi
        nearest = np.round(((0 if near is None else near) - q) / turn)
        q += turn * np.clip(nearest, np.ceil((self._lower - q) / turn), np.floor((self._upper - q) / turn))
        margin = np.minimum(q - self._lower, self._upper - q)
        margin = np.where(margin[:, 0] < 0, -1, margin[:, 1:3].min(axis=1))
        return q, np.where((cosine < 1) & (abs(bend) <= MAX_BEND), margin, -1)

    def knee_over_wheel(self, wheel_z: Array) -> Array:
        """The height of the knee above the wheel's centre."""
        reach = np.maximum(self.hip[2] - wheel_z, 1e-9)
        return (reach**2 + self.shank**2 - self.thigh**2) / (2 * reach)


@dataclass(frozen=True, eq=False)
class Postures:
    """The fields of `Robot` with the same names."""

    knee_straight: Array
    default_knees: Array
    stance: Array
    folded: Array


def find_postures(legs: list[Leg], leg_length: float, wheel_radius: float, belly_z: float) -> Postures:
    """Poses with a level trunk, whose underside is at `belly_z` in B."""
    hip_z = np.mean([leg.hip[2] for leg in legs])
    stance_z, allowed = _stance_height(legs, hip_z, leg_length)
    wheel_z = np.arange(stance_z, hip_z, HEIGHT_STEP * leg_length)  # from standing to ever shorter legs
    knees, straight = np.zeros(4, np.int64), np.zeros(4)
    paths, ends = np.zeros((2, 4, len(wheel_z), 4)), np.zeros((2, 4), int)
    for i, leg in enumerate(legs):
        knees[i] = leg.preferred_knee() if allowed[i].all() else allowed[i].argmax()
        clear = wheel_radius + leg.knee_over_wheel(wheel_z) >= KNEE_CLEARANCE * leg_length
        clear &= wheel_z - wheel_radius <= belly_z
        for knee in (0, 1):
            way = knee if allowed[i, knee] else knees[i]
            paths[knee, i], margin = leg.solve(wheel_z, way, near=leg.solve(wheel_z[:1], way)[0])
            usable = clear & (margin >= min(FOLD_MARGIN, margin[0]))
            ends[knee, i] = np.cumprod(usable[1:]).sum()
        turns = np.round((paths[knees[i], i, 0, 2] - leg.straight) / (2 * np.pi))
        straight[i] = leg.straight + 2 * np.pi * turns
    ends = np.minimum(ends, ends[knees, range(4)].min())
    folded = np.take_along_axis(paths, ends[:, :, None, None], axis=2)
    return Postures(straight, knees, paths[:, :, 0].reshape(2, 16), folded.reshape(2, 16))


def _stance_height(legs: list[Leg], hip_z: float, leg_length: float) -> tuple[float, Array]:
    """The wheels' height in B, as near to the usual as limits allow, and each leg's possible knees (4, 2)."""
    heights = STANCE_HEIGHT + HEIGHT_STEP * np.array(sorted(range(-80, 40), key=abs))
    wheel_z = hip_z - heights * leg_length
    margins = np.array([[leg.solve(wheel_z, knee)[1] for knee in (0, 1)] for leg in legs])
    for margin in STANCE_MARGINS:
        if (possible := (margins >= margin).any(axis=1).all(axis=0)).any():
            best = possible.argmax()
            return float(wheel_z[best]), margins[:, :, best] >= min(margin, FOLD_MARGIN)
    worst = legs[int(margins.max(axis=(1, 2)).argmin())]
    raise InputError(
        f"the robot cannot stand: within the limits of {', '.join(map(repr, worst.names[:3]))}, that wheel "
        "cannot be upright under its hip and level with the others; check their limits, axes and origins"
    )
