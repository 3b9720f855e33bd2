"""`rollwalk explore`: drive carelessly through worlds drawn by seed, and report falls and broken promises."""

from __future__ import annotations

import argparse
import json
import math
import os
import time
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .sim import _assignment as assignment

if TYPE_CHECKING:
    from ..tools.explore import Exploration, Outcome, Tally


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "kind",
        nargs="?",
        default="yard",
        metavar="KIND",
        help="yard (the default), rough_yard, wall, stairs, kerb or shove",
    )
    many = partial(add, action="append", default=[])
    many("--robot", metavar="NAME|FILE", help="a bundled robot or a configuration file; repeatable")
    add("--minutes", type=float, default=5.0, help="of simulated driving, for each robot; default: 5")
    add("--seed", type=int, default=0, help="of the first trial; each further one takes the next")
    add("--flaws", choices=("none", "field"), help="default: field, the flaws of a plausible real robot")
    setting = partial(many, type=assignment, metavar="NAME=VALUE")
    setting("--world", help="override an option of the simulator, such as friction=0.5")
    setting("--param", help="override a parameter of the controller")
    add(
        "--jobs", type=int, default=len(os.sched_getaffinity(0)), help="trials at once; default: one per core"
    )
    add("--out", type=Path, metavar="DIR", help="write failures here, as scenarios for `rollwalk sim`")
    add("--json", action="store_true", help="print the figures and every trial as JSON")


def run(args: argparse.Namespace) -> int:
    from ..tools.explore import explore  # imported here, so that `--help` does not load the controller

    start = time.monotonic()
    found = explore(
        args.kind,
        [*([args.config.absolute()] if args.config else []), *args.robot],
        minutes=args.minutes,
        seed=args.seed,
        flaws=args.flaws,
        world=dict(args.world),
        parameters=dict(args.param),
        jobs=args.jobs,
        out=args.out,
        progress=True,
    )
    if args.json:
        _print_json(found)
    else:
        _print_tables(found)
        passed, driven = sum(o.passed for o in found.outcomes), sum(o.seconds for o in found.outcomes)
        took = time.monotonic() - start
        print(f"{passed} of {len(found.outcomes)} trials passed; {driven:.0f} s driven in {took:.0f} s")
    return 0 if found.passed else 1


def _print_json(found: Exploration) -> None:
    """An undefined figure is null."""
    document = {
        "version": 1,
        "passed": found.passed,
        "robots": list(map(asdict, found.tallies)),
        "groups": found.groups,
        "trials": list(map(_entry, found.outcomes)),
    }
    print(json.dumps(json.loads(json.dumps(document), parse_constant=lambda _: None), indent=1))


def _entry(outcome: Outcome) -> dict[str, Any]:
    figures = {name: value for name, value in vars(outcome).items() if name != "track"}
    failures = [{"promise": failure.promise, **asdict(failure)} for failure in outcome.failures]
    return figures | {"failures": failures, "passed": outcome.passed}


def _print_tables(found: Exploration) -> None:
    from ..tools.explore.outcome import PROMISES
    from .sim.report import _print_table as print_table

    if rows := [row for outcome in found.outcomes for row in _failure_rows(outcome)]:
        print_table(("trial", "failure", "at", "near", "twist", "states", ""), rows)
    if found.falls:
        groups = [
            (by, [f"{n:3d}  {key}" for key, n in counts.items()]) for by, counts in found.groups.items()
        ]
        print_table(("falls by", ""), groups)
    tallies = found.tallies
    broken = [(f"{n}. {text}", *(str(t.broken[n]) for t in tallies)) for n, text in PROMISES.items()]
    print_table(("times broken", *(tally.robot for tally in tallies)), broken)
    heads = ("robot", "trials", "minutes", "distance", "peak tilt", "falls", "per hour", "95 % interval")
    print_table(heads, list(map(_tally_row, tallies)))


def _failure_rows(outcome: Outcome) -> list[tuple[Any, ...]]:
    """The first failure of each kind."""
    rows = []
    for kind in dict.fromkeys(failure.kind for failure in outcome.failures):
        first, *more = (failure for failure in outcome.failures if failure.kind == kind)
        name = f"{kind} ({len(more) + 1} times)" if more else kind
        context = f"{first.time:.1f} s", first.feature, first.twist, ", ".join(first.states)
        rows.append((outcome.label, name, *context, [first.text, first.scenario]))
    return rows


def _tally_row(tally: Tally) -> tuple[str, ...]:
    return (
        tally.robot,
        str(tally.trials),
        f"{tally.seconds / 60:.1f}",
        f"{tally.distance:.0f} m",
        f"{math.degrees(tally.tilt):.0f} deg",
        str(tally.falls),
        f"{tally.falls_per_hour:.1f}" if tally.seconds else "-",
        "{:.1f} to {:.1f}".format(*tally.interval) if tally.seconds else "-",
    )
