"""Many runs at once, one to a process, with progress on standard error."""

import multiprocessing
import signal
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from typing import Any, Protocol, TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from ...core.settings.text import printable

MAX_JOBS = 256


class Verdict(Protocol):
    """What the progress display needs of an outcome."""

    @property
    def label(self) -> str: ...

    @property
    def passed(self) -> bool: ...


Outcome = TypeVar("Outcome", bound=Verdict)


def run_all(
    work: Callable[[Any], Outcome], tasks: Sequence[Any], jobs: int, progress: bool = True
) -> list[Outcome]:
    """The outcome of each task, in order. Workers are forked, and so inherit the loaded kernels."""
    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(min(jobs, len(tasks)), context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
    try:
        futures = [pool.submit(work, task) for task in tasks]
        console = Console(stderr=True)
        live = progress and console.is_terminal
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=console, transient=True, disable=not live) as bar:
            for done, future in enumerate(
                bar.track(as_completed(futures), len(tasks), description="Running"), 1
            ):
                outcome = future.result()
                if progress and not (live and outcome.passed):
                    verdict = "pass" if outcome.passed else "FAIL"
                    print(
                        f"[{done}/{len(tasks)}] {verdict} {printable(outcome.label)}",
                        file=sys.stderr,
                        flush=True,
                    )
        return [future.result() for future in futures]
    except BaseException:
        for worker in multiprocessing.active_children():
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
