"""Exploring from Python."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...core.errors import InputError
from ...core.settings.config import Config
from ...drivers.mujoco.settings import read_settings
from ...drivers.mujoco.table import Table
from ..scenarios.api import Name, folder, names, run_tasks
from ..scenarios.selection import ROBOTS, Selection
from .kinds import MAX_SEED, draw_trial
from .outcome import Outcome, row_of
from .player import play, read_events
from .scenario_files import file_name, write_robot, write_scenario
from .shortening import shorten
from .summary import Exploration
from .trial import SAMPLE, Trial

MAX_MINUTES = 1000.0
MAX_ROBOTS = 20


class _Task(NamedTuple):
    trial: Trial
    robot: str  # its label
    config: Config
    out: Path | None
    reference: str  # how a scenario in `out` names the robot


def explore(
    kind: str = "yard",
    robot: Name | Sequence[Name] = (),
    *,
    minutes: float = 5.0,
    seed: int = 0,
    flaws: str | None = None,
    world: Mapping[str, Any] | None = None,
    parameters: Mapping[str, Any] | None = None,
    jobs: int = 1,
    out: Name | None = None,
    progress: bool = False,
) -> Exploration:
    """Do what `rollwalk explore` does with the same choices. Bad input raises `InputError`.

    Each robot gets trials that add up to `minutes`, on the seeds from `seed` on. A fall cuts its trial short.
    It prints nothing, unless `progress` asks for a line on standard error after each trial.
    """
    given = Table({"minutes": minutes, "seed": seed}, None, "explore")
    seconds, first = 60 * given.number("minutes", 0.01, MAX_MINUTES), given.integer("seed", 0, MAX_SEED)
    if len(sources := dict.fromkeys(names(robot) or ROBOTS)) > MAX_ROBOTS:
        raise InputError(f"robot: more than the limit of {MAX_ROBOTS} robots")
    options = {**(world or {}), **({"flaws": flaws} if flaws else {})}
    selection = Selection(parameters=parameters or {})
    robots = [selection.config(source) for source in sources]
    trials = [list(_trials(kind, config, first, seconds, options)) for _, config in robots]
    destination, tasks = folder("out", out), []
    for (label, config), own in zip(robots, trials, strict=True):
        reference = write_robot(label, config, selection.parameters, destination) if destination else ""
        tasks += [_Task(trial, label, config, destination, reference) for trial in own]
    return Exploration(run_tasks(_attempt, tasks, robots[0][1], jobs, progress))


def _trials(
    kind: str, config: Config, first: int, seconds: float, world: Mapping[str, Any]
) -> Iterator[Trial]:
    """The last yard is cut to the time that is left. A trial that ends in a retreat is never cut."""
    seed, rows = first, row_of(seconds)
    while rows > 0:
        trial = draw_trial(kind, config.robot, seed, world)
        if seed == first:  # the options are checked before any worker starts
            read_settings(config.robot, trial.world, "world")
            read_events(trial, config.robot)
        yield trial.until(round(rows * SAMPLE, 3)) if trial.retreat is None else trial
        seed, rows = seed + 1, rows - row_of(trial.duration)


def _attempt(task: _Task) -> Outcome:
    """Play a trial, and write a scenario for its first failure of each kind."""
    outcome = play(task.trial, task.config)
    outcome.robot = task.robot
    if task.out is not None:
        for failure in {failure.kind: failure for failure in reversed(outcome.failures)}.values():
            path = task.out / file_name(f"{task.robot}-{outcome.kind}-{outcome.seed}-{failure.kind}")
            write_scenario(path, *shorten(task.trial, outcome.track, failure, task.config), task.reference)
            failure.scenario = str(path)
    return outcome
