"""`rollwalk tune`: search for parameters with which the robot falls less, and print them as TOML."""

import argparse
import os
import sys
from functools import partial

from .sim import _assignment as assignment


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("patterns", nargs="*", metavar="PATTERN", help="the parameters to tune; default: 'reflex.*'")
    many = partial(add, action="append", default=[])
    many("--robot", metavar="NAME|FILE", help="a bundled robot or a configuration file; repeatable")
    many("--kind", help="of trial, as for `rollwalk explore`; repeatable; default: stairs, shove and kerb")
    many("--param", type=assignment, metavar="NAME=VALUE", help="start from this value of a parameter")
    add("--trials", type=int, default=20, help="of each kind on each robot, to find trouble in; default: 20")
    add("--rounds", type=int, default=40, help="of the search, each of 64 replays; default: 40")
    add("--lead", type=float, default=0.5, help="seconds before the trouble at which a replay begins")
    add("--seed", type=int, default=0, help="of the first trial, and of the search")
    add(
        "--jobs",
        type=int,
        default=len(os.sched_getaffinity(0)),
        help="replays at once; default: one per core",
    )


def run(args: argparse.Namespace) -> int:
    from ..tools.tune.api import KINDS, tune  # imported here, so that `--help` does not load the controller

    tuned = tune(
        args.patterns or ["reflex.*"],
        [*([args.config.absolute()] if args.config else []), *args.robot],
        kinds=args.kind or KINDS,
        trials=args.trials,
        rounds=args.rounds,
        lead=args.lead,
        seed=args.seed,
        parameters=dict(args.param),
        jobs=args.jobs,
        report=partial(print, file=sys.stderr, flush=True),
    )
    print(f"# Falls in {tuned.moments} moments that the search did not see: ", end="")
    print(f"{tuned.falls_before} before, {tuned.falls_after} with these values.")
    for name, value in tuned.values.items():
        print(f"{name} = {value}")
    return 0
