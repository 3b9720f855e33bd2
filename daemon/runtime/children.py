"""The supervisor's children: starting, watching, restarting and ending them."""

import os
import signal
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...core.layout import scalars
from ...core.records import Status, WheelPlan
from ...shm import Latest
from ..wiring import NODES
from .driver_process import EXIT_TIMEOUT, STOP_SIGNAL
from .fork_server import ForkServer
from .processes import PROCESSES, Process, Role, Shared, Vitals

LONGEST_LOOK = 0.02  # s that one look may count: a stall of the whole machine is nobody's silence
BUSY_GRACE = 0.5  # s more for a process that is only waiting for a CPU or a page
UNSOLVED_LIMIT = 0.5  # s of control time for which a planner may find no solution
REPEATS, REPEAT_WINDOW = 3, 30.0  # this many failures of one process in so many seconds are "repeated"
BACK_OFF = 0.5  # s before the restart of a process that fails repeatedly
RATE_WINDOW = 1.0  # s
RECORDER_EXIT = 5.0  # s

_vitals = scalars(Vitals, "stamp", "pid", "steps", "last_words")
_overruns = scalars(Vitals, "overruns")
_outcome = scalars(WheelPlan, "time", "status")  # a base plan begins alike


class Child:
    """One row of the process table, through all its restarts."""

    def __init__(self, process: Process, shared: Shared) -> None:
        self.process = process
        self.pid: int | None = None
        self.restarts = 0
        self.start_at: float | None = 0.0  # when to ask for it; None once that is done
        self.suspect = False  # it may be the cause of a fault, and has given no sign of life since
        self._heartbeats = Latest(shared.rings[f"heartbeat_{process.name}"])
        self.heartbeat = self._heartbeats.record
        # What every look asks of it, as plain values, which are far quicker to read.
        self._beat_pid, self._working = 0, False
        plans = [shared.rings[node.writes] for node in NODES if node.process == process.name]
        self._plan = Latest(plans[0]) if process.role is Role.PLANNER else None
        self._unsolved_since: float | None = None
        self._silence = 0.0
        self._progress: deque[tuple[float, int]] = deque()  # stamps and steps of the last `RATE_WINDOW`
        self._failures: deque[float] = deque(maxlen=REPEATS)
        self._earlier_overruns = 0
        self._killed = False

    @property
    def beating(self) -> bool:
        """Whether `heartbeat` comes from the present process."""
        return self._beat_pid == self.pid and not self._killed

    @property
    def ready(self) -> bool:
        return self._working and self.beating and not self.suspect

    @property
    def fails_repeatedly(self) -> bool:
        return len(self._failures) == REPEATS and self._failures[0] > time.monotonic() - REPEAT_WINDOW

    def check(self, elapsed: float, any_ended: bool = True) -> str | None:
        """Look at the process, `elapsed` after the last look. If it has failed, end it and say how."""
        if self.pid is None:
            return None
        ended, status = _reap(self.pid) if any_ended else (False, 0)
        if alive := self._listen() and self.beating:
            self._silence, self.suspect = 0.0, False
            self._note_progress()
        else:
            self._silence += elapsed
        failure = None
        if not self._killed:
            failure = self._cause_of_death(status) if ended else self._unsolved() if alive else self._hung()
        if failure:
            self._failures.append(time.monotonic())
            self.restarts += 1
        if ended:
            self._forget()
        elif failure:
            self.kill()
        return failure

    def kill(self) -> None:
        """End the process. It is started again once it has been reaped, so a ring never has two writers."""
        self._killed = self.send(signal.SIGKILL)

    def send(self, number: int) -> bool:
        """Signal the process, if there is one."""
        if self.pid is not None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)
        return self.pid is not None

    def status(self) -> dict[str, Any]:
        """This process's entry in the reply to `status`."""
        rate = 0.0
        if self.beating and len(self._progress) > 1:
            (start, first), (end, last) = self._progress[0], self._progress[-1]
            rate = (last - first) / (end - start)
        overruns = self._earlier_overruns + (_overruns(self.heartbeat)[0] if self._progress else 0)
        return {"pid": self.pid, "rate_hz": round(rate, 1), "overruns": overruns, "restarts": self.restarts}

    def _listen(self) -> bool:
        """Whether there is a new heartbeat, of this process or of its predecessor."""
        if new := self._heartbeats.refresh():
            _, self._beat_pid, steps, last_words = _vitals(self.heartbeat)
            self._working = bool(steps and not last_words)
        return new

    def _note_progress(self) -> None:
        stamp, _, steps, _ = _vitals(self.heartbeat)
        if steps:
            self._progress.append((stamp, steps))
            while len(self._progress) > 2 and self._progress[1][0] < stamp - RATE_WINDOW:
                self._progress.popleft()

    def _forget(self) -> None:
        self._earlier_overruns = self.status()["overruns"]
        self._progress.clear()
        self.pid, self._killed, self._silence, self._unsolved_since = None, False, 0.0, None
        self.start_at = time.monotonic() + BACK_OFF * self.fails_repeatedly

    def _cause_of_death(self, status: int) -> str:
        if self.beating and self.heartbeat["last_words"]:
            return f"failed: {self.heartbeat['problem'].decode(errors='replace')}"
        return describe_exit(status)

    def _hung(self) -> str | None:
        if not self.beating:
            timeout = self.process.start_timeout
            return f"did not start within {timeout:g} s" if self._silence > timeout else None
        overdue = self._silence - self.process.hung_after
        if overdue > BUSY_GRACE or (overdue > 0 and _state(self.pid) not in "RD"):
            return f"hung for {self._silence * 1e3:.0f} ms"
        return None

    def _unsolved(self) -> str | None:
        if not (self._plan and self._plan.refresh()):
            return None
        now, status = _outcome(self._plan.record)
        if status != Status.FAILED:
            self._unsolved_since = None
        elif self._unsolved_since is None:
            self._unsolved_since = now
        elif now - self._unsolved_since > UNSOLVED_LIMIT:
            return f"found no solution for {UNSOLVED_LIMIT:g} s"
        return None


class Children(dict[str, Child]):
    """Every process of the table, by name."""

    def __init__(self, shared: Shared, forks: ForkServer) -> None:
        super().__init__({process.name: Child(process, shared) for process in PROCESSES})
        self.lost_fork_server: str | None = None  # how it ended; nothing can be restarted after that
        self._forks = forks
        self._looked = time.monotonic()

    def check(self) -> Iterator[tuple[Child, str]]:
        """Each process that has failed since the last call, with what happened to it."""
        now = time.monotonic()
        elapsed, self._looked = min(now - self._looked, LONGEST_LOOK), now
        self._adopt()
        any_ended = _any_ended()
        for child in self.values():
            if failure := child.check(elapsed, any_ended):
                yield child, failure
        if any_ended and not self.lost_fork_server:
            ended, status = _reap(self._forks.pid)
            self.lost_fork_server = describe_exit(status) if ended else None

    def start_missing(self) -> None:
        """Ask for every process that is due to start."""
        for name, child in self.items():
            if child.start_at is not None and child.start_at <= self._looked:
                child.start_at = None
                self._forks.request(name)

    def end(self) -> None:
        """End them all: the stages at once, the driver when it has damped the robot, the recorder last."""
        if not self.lost_fork_server:
            os.kill(self._forks.pid, signal.SIGKILL)
            os.waitpid(self._forks.pid, 0)
        self._adopt()
        for name, patience in (("driver", EXIT_TIMEOUT), ("recorder", RECORDER_EXIT)):
            child, deadline = self[name], time.monotonic() + patience
            child.send(STOP_SIGNAL)
            while child.pid is not None and time.monotonic() < deadline:
                if _reap(child.pid)[0]:
                    child.pid = None
                time.sleep(0.005)
        # The group also holds forks that were still on their way, and whatever a driver has started.
        with suppress(ProcessLookupError, ChildProcessError):
            os.killpg(self._forks.pid, signal.SIGKILL)
            while True:
                os.waitpid(-self._forks.pid, 0)

    def _adopt(self) -> None:
        if any(child.pid is None for child in self.values()):
            for name, pid in self._forks.started():
                self[name].pid = pid


def describe_exit(status: int) -> str:
    """A status from `waitpid`, in words."""
    code = os.waitstatus_to_exitcode(status)
    return f"died of signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exited with status {code}"


def _any_ended() -> bool:
    """Whether there is any child to reap: one call, in place of one for each."""
    try:
        return os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT) is not None
    except ChildProcessError:
        return False


def _reap(pid: int) -> tuple[bool, int]:
    """Whether the process has ended, and its status."""
    try:
        reaped, status = os.waitpid(pid, os.WNOHANG)
    except ChildProcessError:  # so new that it has not been handed over yet
        return False, 0
    return reaped == pid, status


def _state(pid: int | None) -> str:
    """The kernel's letter for what a process is doing: R runnable, D paging, S asleep, T stopped."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]
    except (OSError, IndexError):
        return "X"
