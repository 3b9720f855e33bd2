"""`rollwalk log`. Each action is imported only when it runs: a summary needs no stages and no plotting."""

import argparse
import json
import math
import sys
import warnings
from dataclasses import asdict
from pathlib import Path

from ...client.log import Log, LogWarning
from ...core.errors import InputError
from ...tools.logs import PANELS, format_summary, latest_dump, summarise
from ...tools.logs.report import printable


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, metavar="ACTION")
    summary, plot, export, replay = (
        actions.add_parser(name, help=text, description=text)
        for name, text in (
            (
                "summary",
                "The likely cause, faults and what preceded them, modes, tracking, effort and timing",
            ),
            ("plot", "Paths, tilt, joints, gait, ZMP, torques and timing, as a picture"),
            ("export", "Write the records as CSV, as NPZ, or as MCAP for Foxglove"),
            ("replay", "Run each stage again on its recorded inputs; exits 1 if an output differs"),
        )
    )
    for each, action in ((summary, _summary), (plot, _plot), (export, _export), (replay, _replay)):
        each.add_argument(
            "file",
            nargs="?",
            type=Path,
            metavar="FILE",
            help="a dump or a recording (default: the latest dump)",
        )
        each.set_defaults(action=action)
    plot.add_argument(
        "--out", type=Path, metavar="PNG", help="or .svg or .pdf (default: the log's name, here)"
    )
    plot.add_argument("--panel", action="append", choices=PANELS, help="only this one; may be repeated")
    export.add_argument("--out", type=Path, required=True, help="ends in .csv, .npz or .mcap")
    export.add_argument("--ring", action="append", default=[], help="only this one; may be repeated")
    add_window(plot)
    add_window(export)
    replay.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="change a parameter; may be repeated"
    )
    replay.add_argument("--stage", action="append", default=[], help="only this one; may be repeated")
    replay.add_argument("--tolerance", type=float, default=1e-6, help="absolute (default: %(default)g)")
    for each in (summary, replay):
        each.add_argument("--json", action="store_true", help="print JSON")


def add_window(parser: argparse.ArgumentParser) -> None:
    """The options that choose a part of a log."""
    parser.add_argument("--start", type=float, default=-math.inf, metavar="S", help="from this control time")
    parser.add_argument("--end", type=float, default=math.inf, metavar="S", help="up to this control time")


def run(args: argparse.Namespace) -> int:
    if "start" in args and not args.start < args.end:
        raise InputError(f"--start ({args.start:g}) must be before --end ({args.end:g})")
    if args.file is None:
        args.file = latest_dump(args.config)
        print(f"The latest dump is {args.file}", file=sys.stderr)
    with warnings.catch_warnings():
        show_log_warnings()
        return args.action(args)


def show_log_warnings() -> None:
    """Print warnings as one plain line each."""
    warnings.simplefilter("always", LogWarning)
    warnings.showwarning = lambda text, *_, **__: print(f"warning: {printable(str(text))}", file=sys.stderr)


def _summary(args: argparse.Namespace) -> int:
    summary = summarise(args.file)
    print(json.dumps(summary, indent=2) if args.json else format_summary(summary))
    return 0


def _plot(args: argparse.Namespace) -> int:
    from ...tools.logs.plot import plot_log

    out = args.out or Path(f"{args.file.name.partition('.')[0]}.png")
    plot_log(args.file, out, args.panel or PANELS, args.start, args.end)
    print(out)
    return 0


def _export(args: argparse.Namespace) -> int:
    from ...tools.logs.export import export

    print(*export(Log(args.file), args.out, args.ring, args.start, args.end), sep="\n")
    return 0


def _replay(args: argparse.Namespace) -> int:
    log, changes = Log(args.file), {}
    if not 0 <= args.tolerance < math.inf:
        raise InputError(f"--tolerance: must be zero or more, not {args.tolerance:g}")
    for text in args.set:
        name, _, value = text.partition("=")
        try:
            changes[name.strip()] = int(value) if value.strip().isdigit() else float(value)
        except ValueError:
            raise InputError(f"--set {text!r}: must be NAME=NUMBER, as in wheel.swing_height=0.1") from None

    from ...tools.logs.replay import code_difference, format_outcomes, replay

    other_code = code_difference(log)
    outcomes = replay(log, changes, args.stage, args.tolerance)
    matches = not any(outcome.differing for outcome in outcomes.values())
    if args.json:
        stages = {name: asdict(outcome) for name, outcome in outcomes.items()}
        print(json.dumps({"matches": matches, "same_code": not other_code, "stages": stages}, indent=2))
    else:
        if other_code:
            print(printable(f"Note: {other_code}. Outputs may differ for that reason alone."), end="\n\n")
        print(format_outcomes(outcomes, args.tolerance))
    return 0 if matches else 1
