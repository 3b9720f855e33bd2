"""Pushes, pulls and collisions: level forces that the accelerometer felt and the wheels did not exert."""

import numpy as np

from ...core.records import GRAVITY, TICK, Array
from .incident import BLOW_TIME, impulse
from .scene import Cause, Scene
from .ticks import runs

FELT = 0.8  # m/s within `BLOW_TIME`: more than the errors of the estimated wheel forces add up to
HARD = 2.0  # m/s within `BLOW_TIME`: enough to fell the robot, whatever else is wrong
PULL, PULL_TIME = 0.2, 1.0  # a steady force, over the weight; and the seconds that it is averaged over
REBOUND = 1.6  # the most that an obstacle changes the speed by, over the speed toward it


def hard_push(scene: Scene) -> Cause | None:
    """Only the first blow counts: later ones are the ground's."""
    blow = _first_blow(scene)
    return push(scene) if blow and np.linalg.norm(blow[1]) > HARD else None


def push(scene: Scene) -> Cause | None:
    blow = _first_blow(scene)
    if blow is None or _is_collision(scene, *blow):
        return None
    first, change = blow
    return Cause(
        f"a {_direction(scene, first, change)}. A force that did not come through the wheels gave the robot "
        f"{np.linalg.norm(change):.1f} m/s within {BLOW_TIME:g} s",
        scene.ticks["time"][first],
    )


def collision(scene: Scene) -> Cause | None:
    blow = _first_blow(scene)
    if blow is None or not _is_collision(scene, *blow):
        return None
    first, change = blow
    speed = np.linalg.norm(_approach(scene, first))
    return Cause(
        f"a collision with an obstacle, met at {speed:.1f} m/s. A force against the motion, which did not come "
        f"through the wheels, took {np.linalg.norm(change):.1f} m/s within {BLOW_TIME:g} s",
        scene.ticks["time"][first],
    )


def pull(scene: Scene) -> Cause | None:
    share = impulse(scene.ticks["outside"] * scene.upright[:, None], PULL_TIME) / (PULL_TIME * GRAVITY)
    sizes = np.linalg.norm(share, axis=1)
    if sizes.max() < PULL:
        return None
    last = int(sizes.argmax())
    first = max(0, last - round(PULL_TIME / TICK))
    return Cause(
        f"a steady {_direction(scene, last, share[last])}. A force of {sizes[last]:.0%} of the robot's weight "
        f"did not come through the wheels, over {PULL_TIME:g} s",
        scene.ticks["time"][first],
    )


def _first_blow(scene: Scene) -> tuple[int, Array] | None:
    """The tick at which it began, on an upright robot, and the change of velocity that it made in m/s."""
    ticks, span = scene.ticks, round(BLOW_TIME / TICK)
    outside = ticks["outside"] * (ticks["active"] & (ticks["time"] <= scene.incident.end))[:, None]
    changes, steps = impulse(outside, BLOW_TIME), impulse(outside, TICK)
    # The estimate does not know how a payload moves, so the errors grow with one.
    errors = FELT * np.maximum(1.0, ticks["mass"] / scene.own_mass) ** 2
    for noticed, _ in runs(np.linalg.norm(changes, axis=1) > errors):
        earliest = max(0, noticed - span)
        gained = np.cumsum(steps[earliest : noticed + 1] @ changes[noticed])
        first = earliest + int(np.flatnonzero(gained < 0.2 * gained[-1]).max(initial=0))
        if scene.upright[first]:
            during = changes[noticed : first + span + 1]
            return first, during[(during @ changes[noticed]).argmax()]
    return None


def _is_collision(scene: Scene, first: int, change: Array) -> bool:
    """An obstacle only takes away the speed toward it. A push may add any."""
    return bool(change @ change < -REBOUND * (_approach(scene, first) @ change))


def _approach(scene: Scene, first: int) -> Array:
    """The level velocity before a blow. The wheels may have met the obstacle sooner than the trunk."""
    return scene.ticks["velocity"][max(0, first - round(BLOW_TIME / TICK)), :2]


def _direction(scene: Scene, tick: int, vector: Array) -> str:
    cos, sin = np.cos(scene.ticks["yaw"][tick]), np.sin(scene.ticks["yaw"][tick])
    forward, left = vector @ (cos, sin), vector @ (-sin, cos)
    if abs(left) > abs(forward):
        return f"sideways push, from the {'right' if left > 0 else 'left'}"
    return f"push from {'behind' if forward > 0 else 'the front'}"
