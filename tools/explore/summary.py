"""Many outcomes as rates, and falls grouped by what preceded them."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from .outcome import PROMISES, Failure, Outcome

HOUR = 3600.0  # s
TAIL = 0.025  # on each side of a 95 % interval


@dataclass
class Tally:
    """The trials of one robot."""

    robot: str
    trials: int
    seconds: float  # driven
    distance: float  # m
    tilt: float  # the greatest, rad
    falls: int
    falls_per_hour: float  # NaN if it never drove
    interval: tuple[float, float]  # 95 %, of the falls per hour
    broken: dict[int, int]  # each promise's number, to how often it was broken; falls count under 1


@dataclass
class Exploration:
    outcomes: list[Outcome]  # one for each trial

    @property
    def passed(self) -> bool:
        return all(outcome.passed for outcome in self.outcomes)

    @property
    def falls(self) -> list[Failure]:
        return [outcome.fall for outcome in self.outcomes if outcome.fall]

    @property
    def tallies(self) -> list[Tally]:
        robots = dict.fromkeys(outcome.robot for outcome in self.outcomes)
        return [_tally(robot, [o for o in self.outcomes if o.robot == robot]) for robot in robots]

    @property
    def groups(self) -> dict[str, dict[str, int]]:
        """The falls, counted in four ways, each with the commonest first."""
        falls = self.falls
        keys = {
            "feature": [fall.feature for fall in falls],
            "twist": [fall.twist for fall in falls],
            "states": [", ".join(sorted(fall.states)) or "none" for fall in falls],
            "cause": [fall.cause for fall in falls],
        }
        return {name: dict(Counter(values).most_common()) for name, values in keys.items()}


def _tally(robot: str, outcomes: Sequence[Outcome]) -> Tally:
    seconds, falls = sum(o.seconds for o in outcomes), sum(o.fall is not None for o in outcomes)
    broken = Counter(failure.promise for outcome in outcomes for failure in outcome.failures)
    per_hour = HOUR / seconds if seconds else math.nan
    low, high = poisson_interval(falls)
    return Tally(
        robot,
        len(outcomes),
        seconds,
        sum(outcome.distance for outcome in outcomes),
        max(outcome.tilt for outcome in outcomes),
        falls,
        falls * per_hour,
        (low * per_hour, high * per_hour),
        {promise: broken[promise] for promise in PROMISES},
    )


def poisson_interval(count: int) -> tuple[float, float]:
    """The exact 95 % interval of a Poisson mean, given one count."""
    return _mean_at(count - 1, 1 - TAIL) if count else 0.0, _mean_at(count, TAIL)


def _mean_at(count: int, chance: float) -> float:
    """The mean for which `count` events or fewer have this chance, by bisection."""
    low, high = 0.0, 2.0 * count + 10.0
    for _ in range(50):
        mean = (low + high) / 2
        at_most = sum(math.exp(k * math.log(mean) - mean - math.lgamma(k + 1)) for k in range(count + 1))
        low, high = (mean, high) if at_most > chance else (low, mean)
    return (low + high) / 2
