"""The benchmarks' results as tables, beside their targets and the paper's figures."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

TITLES = {"wheel": "One wheel", "base": "Base", "wbc": "WBC"}
UNITS = {"wheel": "m", "base": "m or rad", "wbc": "N m"}
TARGET_RATIOS = {"wheel": 1.0, "base": 0.5, "wbc": 1.5}
TARGET_WITH_ESTIMATOR_MS = 0.5
# Bjelonic et al.: C++ on an i7-7500U, set-up included.
PAPER_MS = {
    "wheel": {"drive": 0.14, "walk": 0.81, "pace": 0.42, "trot": 0.47, "running_trot": 0.58},
    "base": {"drive": 6.93, "walk": 14.83, "pace": 1.88, "trot": 2.4, "running_trot": 5.77},
}
LEGEND = """\
Times are median/p99/maximum over the problems, in ms. Targets apply to medians.
Ours is the whole step, set-up and dynamics included. The baseline is quadprog's
solve call alone, on the textbook form of the same problem."""


def print_solvers(result: dict[str, Any]) -> None:
    print(LEGEND)
    for stage, gaits in result["stages"].items():
        heads = (
            TITLES[stage],
            "ours",
            "baseline",
            "ratio",
            "target",
            *(["paper"] if stage in PAPER_MS else []),
        )
        print_table(heads, (_gait_row(result, stage, gait) for gait in gaits))
        print(_agreement(list(gaits.values()), UNITS[stage]))
    both = {gait: row["with_estimator_ms"] for gait, row in result["stages"]["wbc"].items()}
    print_table(
        ("Estimator plus WBC", "ours", "target"),
        ((gait, _spread(ms), _verdict(ms["median"], TARGET_WITH_ESTIMATOR_MS)) for gait, ms in both.items()),
    )
    for stage, growth in result["growth"].items():
        heads = growth["parameter"], "samples", f"{stage} in {growth['gait']}", "factor"
        first = growth["ours_ms"][0]["median"]
        rows = zip(growth["values"], growth["samples"], growth["ours_ms"], strict=True)
        print_table(
            heads, ((f"{v:.3g}", f"{n:g}", _spread(ms), f"{ms['median'] / first:.1f}") for v, n, ms in rows)
        )


def print_table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
    for head in heads:
        table.add_column(Text(head), overflow="fold")
    for row in rows:
        table.add_row(*(Text(cell, "bold red" if "MISSED" in cell else "") for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 200)
    with console.capture() as capture:
        console.print(table)
    print("", *(line.rstrip() for line in capture.get().splitlines()), sep="\n", flush=True)


def _gait_row(result: dict[str, Any], stage: str, gait: str) -> list[str]:
    row, ratio = result["stages"][stage][gait], result["ratios"][stage][gait]
    median = row["ours_ms"]["median"]
    cells = [gait, _spread(row["ours_ms"]), _spread(row["baseline_ms"]), f"{ratio:.3f}"]
    if (stage, gait) == ("wheel", "drive"):  # its QP is tiny beside any set-up
        cells.append(_verdict(median, result["stages"]["wheel"]["trot"]["ours_ms"]["median"], "trot"))
    else:
        cells.append(_verdict(ratio, TARGET_RATIOS[stage]))
    if stage in PAPER_MS:
        cells.append(_verdict(median, PAPER_MS[stage][gait]) if gait in PAPER_MS[stage] else "")
    return cells


def _agreement(rows: list[dict[str, Any]], unit: str) -> str:
    problems, active, unsolved = (
        sum(row[key] for row in rows) for key in ("problems", "with_active_inequality", "baseline_unsolved")
    )
    largest = max(row["largest_difference"] or 0.0 for row in rows)
    text = f"{problems} problems, {active} on an inequality. The answers agree within {largest:.1e} {unit}."
    return text + (f"\nThat leaves out {unsolved} that quadprog found infeasible." if unsolved else "")


def _spread(ms: dict[str, float]) -> str:
    digits = 3 if ms["median"] < 1 else 2 if ms["median"] < 10 else 1
    return "/".join(f"{value:.{digits}f}" for value in ms.values())


def _verdict(value: float, limit: float, name: str = "") -> str:
    return f"{name or limit} {'met' if value <= limit else 'MISSED'}"
