"""The recorder's process: ordinary priority, and the last to end."""

import os
import signal
import time

from .driver_process import STOP_SIGNAL
from .heartbeat import Heartbeat
from .processes import LOGGED_RINGS, Shared

AFTERMATH = 1.0  # s that are still recorded after the supervisor has died
LAST_WRITE = 10  # s; then an orphan gives up on its disk


def run_recorder(shared: Shared, heartbeat: Heartbeat, supervisor: int) -> None:
    """Record until told to stop. If the supervisor has died instead, leave a dump."""
    stop_at = float("inf")

    def orphaned() -> bool:
        return os.getppid() != supervisor

    def stop(*_: object) -> None:
        nonlocal stop_at
        stop_at = time.monotonic() + AFTERMATH * orphaned()
        signal.alarm(LAST_WRITE)

    def running() -> bool:
        heartbeat.steps += 1
        heartbeat.publish()
        return time.monotonic() < stop_at

    signal.signal(STOP_SIGNAL, stop)
    from .recorder.process import record  # its libraries are for this process alone

    rings = {name: shared.rings[name] for name in LOGGED_RINGS}
    record(shared.config, rings, running, orphaned)
