"""Looking at a daemon from outside, through /proc and /dev/shm."""

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path


def eventually(condition, timeout=30.0):
    """The condition's first true value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.005)
    return value


def _stat(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text(errors="replace").rpartition(")")[2].split()
    return ["X", "0"]


def is_alive(pid):
    return _stat(pid)[0] not in "XZ"


def children_of(parent):
    return [int(entry.name) for entry in Path("/proc").glob("[0-9]*") if int(_stat(entry.name)[1]) == parent]


def segments(daemon):
    return list(Path("/dev/shm").glob(f"*.{daemon.config.values['control.instance']}.*"))


def real_time_is_permitted():
    attempt = "import os; os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(45))"
    return subprocess.run([sys.executable, "-c", attempt], stderr=subprocess.DEVNULL).returncode == 0
