"""Which CPUs each process runs on.

The driver, the estimator and the WBC take turns, and each wakes the next. On one core they find the caches warm and
need not rouse another core from sleep, which saves a third of the time from reading to command.
"""

import os
import socket
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .processes import Role
from .realtime import cpus

KEYS = {Role.LOOP: "realtime.loop_cpus", Role.PLANNER: "realtime.planner_cpus"}
SYSTEM = Path("/sys/devices/system/cpu")


@contextmanager
def loop_core(values: Mapping[str, Any]) -> Iterator[int | None]:
    """Claim the fastest core that no other daemon's loop has. None if there is none, or the user has chosen.

    The claim is an abstract socket address, which no crash can leave behind. Among equals the last core is taken,
    since the first gets most interrupts.
    """
    allowed = os.sched_getaffinity(0)
    wanted = values["realtime.priority"] and len(allowed) > 1 and not values[KEYS[Role.LOOP]]
    planners = cpus(values, KEYS[Role.PLANNER]) if values[KEYS[Role.PLANNER]] else set()
    with socket.socket(socket.AF_UNIX) as claim:
        for core in sorted(allowed - planners if wanted else (), key=lambda n: (_speed(n), n), reverse=True):
            try:
                claim.bind(f"\0rollwalk.core.{core}")
            except OSError:
                continue
            yield core
            return
        yield None


def cpus_of(role: Role, values: Mapping[str, Any], core: int | None) -> set[int]:
    """The user's choice; or else the loop has `core`, and the planners have the rest."""
    chosen = cpus(values, KEYS[role])
    if core is None or values[KEYS[role]] or core not in chosen:
        return chosen
    return {core} if role is Role.LOOP else chosen - {core} or chosen


def _speed(core: int) -> int:
    """Tells big cores from little ones. 0 where the kernel does not say."""
    for name in ("cpu_capacity", "cpufreq/cpuinfo_max_freq"):
        with suppress(OSError, ValueError):
            return int((SYSTEM / f"cpu{core}" / name).read_text())
    return 0
