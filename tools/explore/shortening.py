"""Cutting a trial down to the few seconds and obstacles that one of its failures needs."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...core.errors import InputError
from ...core.robot import Robot
from ...core.settings.config import Config
from .outcome import Failure, Track, row_of
from .player import play
from .trial import SAMPLE, Feature, Trial, rounded

LEADS = (3.0, 5.0, 9.0)  # s before the failure at which a cut-down trial may start, tried in turn
GRACE = 2.0  # s by which its failure may come later
NEARBY = 1.5  # m from the path, within which a feature is kept
STEADY = 0.25  # rad: the most tilt of a pose at which the robot is set down


def shorten(trial: Trial, track: Track, failure: Failure, config: Config) -> tuple[Trial, Failure]:
    """The shortest trial found that fails in the same way, and its failure. At worst, the exact run up to it."""
    rows = dict.fromkeys(_start_row(trial, track, failure.time - lead, config.robot) for lead in LEADS)
    for row in filter(None, rows):
        x, y, _, yaw = track.poses[row].tolist()
        cut = replace(
            trial.between(row * SAMPLE, _after(failure) + GRACE),
            features=_nearby(trial, track.poses[row : row_of(failure.time) + 1, :2].tolist()),
            options=trial.options | {"place": rounded([x, y, math.remainder(yaw, math.tau)])},
        )
        with suppress(InputError):  # the ground there is too uneven to start on
            for again in play(cut, config).failures:
                if again.time > 0 and _manner(again) == _manner(failure):
                    return cut.until(_after(again)), again
    return trial.until(_after(failure)), failure


def _manner(failure: Failure) -> tuple[str, ...]:
    return failure.kind, failure.feature, failure.cause


def _after(failure: Failure) -> float:
    """A sample's time shortly after it."""
    return round((row_of(failure.time) + 2) * SAMPLE, 3)


def _nearby(trial: Trial, path: list[list[float]]) -> tuple[Feature, ...]:
    """The simulator scatters blocks by their index among the obstacles, so all before a kept pile are kept."""
    near = [i for i, f in enumerate(trial.features) if any(f.distance(x, y) < NEARBY for x, y in path)]
    last_pile = max((i for i in near if trial.features[i].name == "blocks"), default=0)
    return tuple(feature for i, feature in enumerate(trial.features) if i in near or i < last_pile)


def _start_row(trial: Trial, track: Track, time: float, robot: Robot) -> int:
    """The last row up to this time at which the robot was level, and clear of walls and posts; 0 if none."""
    reach = float(np.linalg.norm(robot.trunk_box[1, :2])) + robot.leg_length / 2
    tall = [feature for feature in trial.features if feature.name in ("wall", "post")]
    for row in range(row_of(time), 0, -1):
        x, y = track.poses[row, :2].tolist()
        if track.tilts[row] < STEADY and all(feature.distance(x, y) > reach for feature in tall):
            return row
    return 0
