"""Tuning from Python."""

import multiprocessing
from collections.abc import Callable, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.records import Array
from ...core.settings.schema import SCHEMA
from ...drivers.mujoco.table import Table
from ..explore.kinds import MAX_SEED, draw_trial
from ..explore.trial import Trial
from ..scenarios.api import Name, names
from ..scenarios.batch import MAX_JOBS
from ..scenarios.selection import ROBOTS, Selection
from .moments import Moment, Rig
from .search import descend

KINDS = ("stairs", "shove", "kerb")
HELD_OUT = 4  # one moment in so many is kept from the search, to judge it

_rigs: list[Rig] = []  # forked workers inherit these, with their kernels loaded


class Tuned(NamedTuple):
    values: dict[str, float]  # by dotted name
    moments: int  # that were held out of the search
    falls_before: int  # on those
    falls_after: int


def tune(
    patterns: Sequence[str] = ("reflex.*",),
    robot: Name | Sequence[Name] = (),
    *,
    kinds: Sequence[str] = KINDS,
    trials: int = 20,
    rounds: int = 40,
    lead: float = 0.5,
    seed: int = 0,
    parameters: Mapping[str, Any] | None = None,
    jobs: int = 1,
    report: Callable[[str], None] = lambda line: None,
) -> Tuned:
    """Do what `rollwalk tune` does with the same choices. Bad input raises `InputError`."""
    given = Table(
        {"trials": trials, "rounds": rounds, "lead": lead, "seed": seed, "jobs": jobs}, None, "tune"
    )
    for key, low, high in (
        ("trials", 1, 1000),
        ("rounds", 1, 10_000),
        ("seed", 0, MAX_SEED),
        ("jobs", 1, MAX_JOBS),
    ):
        given.integer(key, low, high)
    given.number("lead", 0.0, 5.0)
    chosen, selection = _tunable(patterns), Selection(parameters=parameters or {})
    configs = [selection.config(source)[1] for source in dict.fromkeys(names(robot) or ROBOTS)]
    drawn = [
        (index, draw_trial(kind, config.robot, seed + index * trials + trial), lead)
        for index, config in enumerate(configs)
        for kind in kinds
        for trial in range(trials)
    ]
    low, high = np.array([SCHEMA[name].range for name in chosen], float).T
    start = (np.array([configs[0].values[name] for name in chosen]) - low) / (high - low)

    def values_at(point: Array) -> dict[str, float]:
        return {
            name: float(f"{value:.3g}")
            for name, value in zip(chosen, low + point * (high - low), strict=True)
        }

    _rigs[:] = map(Rig, configs)
    with multiprocessing.get_context("fork").Pool(jobs) as pool:
        moments = [moment for found in pool.starmap(_find, drawn, 1) for moment in found]
        held_out, used = moments[::HELD_OUT], [m for i, m in enumerate(moments) if i % HELD_OUT]
        if not used:
            raise InputError(f"trials: the robots were in trouble {len(moments)} times, too few to tune on")
        report(f"{len(used)} moments of trouble to tune on, and {len(held_out)} to judge by")

        def replay(samples: Sequence[tuple[int, Array]]) -> list[tuple[float, bool]]:
            return pool.starmap(_cost, [(used[i], values_at(point)) for i, point in samples], 2)

        for number, last in enumerate(descend(start, len(used), rounds, replay, seed), 1):
            report(f"round {number} of {rounds}: cost {last.cost:.2f}, {last.falls:.0%} fell")
        before, after = (
            sum(fell for _, fell in pool.starmap(_cost, [(moment, values_at(point)) for moment in held_out]))
            for point in (start, last.point)
        )
    return Tuned(values_at(last.point), len(held_out), before, after)


def _tunable(patterns: Sequence[str]) -> list[str]:
    """The live parameters that match, but for switches and those that scale with the robot."""
    known = [name for name, p in SCHEMA.items() if p.live and p.type == "float" and not p.scale]
    for pattern in patterns:
        if not any(fnmatchcase(name, pattern) for name in known):
            raise InputError(f"{pattern}: matches no live parameter that is the same number for every robot")
    return [name for name in known if any(fnmatchcase(name, pattern) for pattern in patterns)]


def _find(robot: int, trial: Trial, lead: float) -> list[Moment]:
    return _rigs[robot].moments(robot, trial, lead)


def _cost(moment: Moment, values: Mapping[str, float]) -> tuple[float, bool]:
    return _rigs[moment.robot].cost(moment, values)
