"""Scenario files, and the runs that they stand for on a robot."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

from ...core.errors import InputError
from ...core.records import TICK
from ...core.settings.config import Config, errors_from
from ...core.settings.retirement import without_retired
from ...core.settings.schema import check_version, lookup
from ...core.settings.text import read_toml
from ...drivers.mujoco.events import EVENT_KEYS, Mishap, Push, mirrored, read_mishaps, read_pushes
from ...drivers.mujoco.settings import KEYS as WORLD_KEYS
from ...drivers.mujoco.settings import Settings, read_settings
from ...drivers.mujoco.table import JOINT_PLACES, Table, percent_of
from .metrics import METRICS
from .orders import MAX_ENTRIES, MODES, Steering, read_orders, read_steering
from .orders import Order as Order
from .variants import Variables, combinations, draws, substitute, words

MAX_DURATION = 1200.0  # s
MAX_SEEDS = 1000
MAX_RUNS = 20_000
GETTING_GOING = 1.0  # s that a robot is allowed, to gather speed
KEYS = (
    *("version", "description", "robots", "min_rim_speed", "quick", "parameters"),
    *("vary", "draw", "seeds", "distinct", "phases", "mirror", "limit"),
    *(
        "duration",
        "stand",
        "falls",
        "finish",
        "patience",
        "steer",
        "world",
        "commands",
        *EVENT_KEYS,
        "checks",
    ),
)


class Check(NamedTuple):
    start: float
    end: float
    bounds: dict[str, tuple[float, float]]  # metric, to its least and greatest passing value
    mode: str | None  # at the end
    gait: str | None
    fault: tuple[tuple[str, ...], ...] | None = None  # its text must hold one word of each group
    shown: tuple[str, ...] = ()  # metrics that are reported, with no bound


@dataclass(frozen=True)
class Run:
    """One variant of a scenario on one robot. Times count from the moment at which it has stood up."""

    robot: str
    config: Config
    scenario: str
    variables: Variables
    repeat: Variables  # its seed, phase and side: a limit must be survived in all of them
    world: dict[str, Any]
    duration: float
    finish: bool | str  # or "back"
    steer: Steering | None
    orders: list[Order]
    pushes: list[Push]
    checks: list[Check]
    mishaps: list[Mishap] = field(default_factory=list)
    drawn: Variables = field(default_factory=dict)
    stand: bool = True  # if not, times count from the start
    patience: float = 0.0  # s in which it must finish; 0 if only the duration limits it
    falls: str = "any"  # or "overturn", if the trunk may touch the ground

    @property
    def variant(self) -> str:
        return " ".join([self.robot, self.scenario, *words(self.variables)])

    @property
    def label(self) -> str:
        return " ".join([self.robot, self.scenario, *words(self.variables | self.repeat)])

    def matches(self, selector: str) -> bool:
        """Whether each word of the selector, a shell pattern, is a word of the label."""
        own = self.label.split()
        return all(any(w == wanted or fnmatchcase(w, wanted) for w in own) for wanted in selector.split())

    def settings(self) -> Settings:
        return read_settings(self.config.robot, self.world, "scenario.world")

    def stride(self, gait: str) -> float:
        """Of a gait on this robot, s."""
        return float(self.config.gaits[gait].record(self.config.robot.leg_length)["stride"])


class Scenario:
    def __init__(self, path: Path) -> None:
        self.path, self.name = path, path.stem
        tables = read_toml(path)
        with errors_from(path):
            check_version(tables)
            self.table = table = Table(tables, KEYS, "scenario")
            self.description = table.text("description", "text", self.name)
            self.robots, self.quick = _texts(table, "robots"), _texts(table, "quick")
            self.min_rim_speed = table.number("min_rim_speed", 0.0, 100.0, 0.0)
            self.variables = {name for variables in combinations(table, {}) for name in variables}
            if twice := self.variables & set(draws(table, 0)):
                raise InputError(f"scenario.draw.{min(twice)}: is also in [vary]")
            self.variables |= set(draws(table, 0))
            self.seeds = table.integer("seeds", 1, MAX_SEEDS) if "seeds" in tables else None

    def suits(self, config: Config) -> bool:
        """Whether the robot's wheels can turn fast enough for it."""
        return config.robot.velocity[3::4].min() * config.robot.wheel_radius >= self.min_rim_speed

    def runs(
        self,
        robot: str,
        config: Config,
        fixed: Mapping[str, Any],
        world: Mapping[str, Any],
        seeds: int | Iterable[int] | None = None,
    ) -> list[Run]:
        """Every run, fully checked. `fixed` overrides variables, and `world` the simulator's options.

        `seeds` says which, or how many from the world's own on.
        """
        runs: list[Run] = []
        seeds = seeds or self.seeds
        with errors_from(self.path):
            options = {**self.table.section("world", None).table, **world}
            for variables in combinations(self.table, fixed):
                first = _seed(substitute(options.get("seed", 0), variables))
                chosen = range(first, first + seeds) if isinstance(seeds, int) else seeds or [first]
                for seed in map(_seed, chosen):
                    repeat = {"seed": seed} if seeds else {}
                    runs += self._seeded(robot, config, variables, fixed, options | {"seed": seed}, repeat)
                    if len(runs) > MAX_RUNS:
                        raise InputError(f"more than the limit of {MAX_RUNS} runs")
        return runs

    def _seeded(
        self,
        robot: str,
        config: Config,
        variables: Variables,
        fixed: Mapping[str, Any],
        world: dict[str, Any],
        repeat: Variables,
    ) -> Iterator[Run]:
        drawn = draws(self.table, world["seed"])
        variables = variables | {name: fixed[name] for name in drawn if name in fixed}
        drawn = {name: value for name, value in drawn.items() if name not in fixed}
        plain = {**self.table.table, "vary": {}, "world": world}
        table = Table(substitute(plain, variables | drawn), None, "scenario")
        run = replace(_read_run(table, robot, config, self.name, variables), repeat=repeat, drawn=drawn)
        for phased in _phases(run, table.integer("phases", 1, 20, 1)):
            yield from _sides(phased) if table.flag("mirror", False) else [phased]


def _seed(value: Any) -> int:
    return Table({"seed": value}, None, "scenario.world").integer("seed", 0, 2**32)


def _texts(table: Table, key: str) -> list[str]:
    given = table.table.get(key, [])
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
        raise table.error(key, "text, or a list of texts")
    return [text.strip() for text in texts]


def _read_run(table: Table, robot: str, config: Config, name: str, variables: Variables) -> Run:
    duration = table.number("duration", 0.1, MAX_DURATION)
    config = _with_parameters(table.section("parameters", None), config)
    world = table.section("world", [key for key in WORLD_KEYS if key not in EVENT_KEYS])
    checks = table.sections(
        "checks", ("from", "to", "min", "max", "show", "mode", "gait", "fault"), MAX_ENTRIES
    )
    run = Run(
        robot,
        config,
        name,
        variables,
        repeat={},
        world={"start": "standing", **world.table},
        duration=duration,
        finish="back" if table.table.get("finish") == "back" else table.flag("finish", False),
        steer=read_steering(table),
        orders=read_orders(table, config, duration, world.table["seed"]),
        pushes=read_pushes(table, duration),
        checks=[_read_check(check, config, duration) for check in checks],
        mishaps=read_mishaps(table, config.robot, duration),
        stand=table.flag("stand", True),
        falls=table.choice("falls", ("any", "overturn"), "any"),
    )
    course = run.settings().course
    if not course.blocks and run.finish:
        raise table.error("finish", "false, since there is no world.terrain to cross")
    if "patience" not in table.table:
        return run
    speed = next((order.twist[0] for order in run.orders if order.twist), 0.0)
    if run.finish is not True or speed <= 0:
        raise InputError("scenario.patience: needs finish = true, and a first twist that goes forward")
    return replace(run, patience=GETTING_GOING + table.number("patience", 1.0, 100.0) * course.length / speed)


def _with_parameters(table: Table, config: Config) -> Config:
    """A parameter that scales with the leg may be given as a share of it."""
    robot, values = config.robot, {}
    for name, value in without_retired(table.table).items():
        parameter = lookup(name)
        if parameter.scale and isinstance(value, str):
            value = table.size(name, 0.0, 1e3, percent_of(robot.leg_length))
        values[name] = parameter.check(value, robot)
    return replace(config, values=config.values | values) if values else config


def _read_check(check: Table, config: Config, duration: float) -> Check:
    start = check.number("from", 0.0, duration - 4 * TICK, 0.0)
    least, most = check.section("min", METRICS), check.section("max", METRICS)
    bounds = {}
    for name in (*least.table, *most.table):
        low = least.number(name, -1e9, 1e9, -1e9)
        bounds[name] = (low, most.number(name, low, 1e9, 1e9))
    return Check(
        start,
        check.number("to", start + 4 * TICK, duration, duration),
        bounds,
        check.choice("mode", MODES) if "mode" in check.table else None,
        check.choice("gait", config.gaits) if "gait" in check.table else None,
        _read_fault(check, config) if "fault" in check.table else None,
        tuple(Table(dict.fromkeys(_texts(check, "show")), METRICS, f"{check.name}.show").table),
    )


def _read_fault(check: Table, config: Config) -> tuple[tuple[str, ...], ...]:
    """Each text is a group of words, parted by `|`. The place of a joint also stands for its name."""
    names = dict(zip(JOINT_PLACES, config.robot.joint_names, strict=True))
    groups = [[word.strip() for word in text.split("|")] for text in _texts(check, "fault")]
    if not all(map(all, groups)):
        raise check.error("fault", "words that are not empty")
    return tuple((*group, *(names[word] for word in group if word in names)) for group in groups)


def _phases(run: Run, count: int) -> Iterator[Run]:
    """Copies that meet everything after their first twist a fraction of a stride later."""
    first = next(
        (order for order in run.orders if order.twist and any(order.twist)), Order(0, None, (0,), None)
    )
    gaits = [next(iter(run.config.gaits)), *(o.gait for o in run.orders if o.gait and o.at <= first.at)]
    stride = run.stride(gaits[-1])
    for phase in range(count if stride else 1):
        delayed = _delay(run, first, stride * phase / count)
        world = delayed.world | {"seed": run.world.get("seed", 0) + phase}
        yield replace(delayed, world=world, repeat=run.repeat | ({"phase": phase} if count > 1 else {}))


def _delay(run: Run, first: Order, wait: float) -> Run:
    def later(time: float) -> float:
        return time + wait if time > first.at else time

    world = dict(run.world)
    if world.get("terrain") and first.twist and (run_up := first.twist[0] * wait) >= 0.01:
        world["terrain"] = [{"kind": "flat", "length": run_up}, *world["terrain"]]
    return replace(
        run,
        world=world,
        duration=later(run.duration),
        orders=[order._replace(at=later(order.at)) for order in run.orders],
        pushes=[push._replace(at=later(push.at)) for push in run.pushes],
        mishaps=[mishap._replace(at=later(mishap.at)) for mishap in run.mishaps],
        patience=run.patience and later(run.patience),
        checks=[check._replace(start=later(check.start), end=later(check.end)) for check in run.checks],
    )


def _sides(run: Run) -> list[Run]:
    """The run as written, and with left and right exchanged in its twists, pushes, pulls and rides."""
    orders = [o._replace(twist=o.twist and (o.twist[0], -o.twist[1], -o.twist[2])) for o in run.orders]
    pushes = [push._replace(velocity=push.velocity * (1, -1, 1)) for push in run.pushes]
    return [
        replace(run, repeat=run.repeat | {"mirror": 0}),
        replace(
            run,
            repeat=run.repeat | {"mirror": 1},
            orders=orders,
            pushes=pushes,
            mishaps=list(map(mirrored, run.mishaps)),
        ),
    ]
