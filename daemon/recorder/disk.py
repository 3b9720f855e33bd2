"""The only code of the recorder that touches the disk, on a thread that nothing waits for."""

import json
import logging
import os
import queue
import threading
from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...core.records import TICK, Array
from . import folder
from .room import blocks_that_fit
from .writer import Packed, Writer, pack

MAX_BACKLOG = 32  # writes; past it the disk is too slow, and blocks are dropped

journal = logging.getLogger("rollwalk")


class Block:
    """About a second of every ring. It is compressed when first needed.

    `before` has each ring's last earlier record, however old: a stage may still be reading it.
    """

    def __init__(
        self, rings: Mapping[str, np.dtype], batches: dict[str, Array], events: list, before: dict[str, Array]
    ) -> None:
        self.counts = Counter({name: len(batch) for name, batch in batches.items()})
        self.before = before
        self._content: Packed | Callable[[], Packed] = partial(pack, rings, batches, events)

    def packed(self) -> Packed:
        """The block as a chunk; its plain records are let go."""
        content = self._content
        if not isinstance(content, Packed):
            self._content = content = content()
        return content


@dataclass
class LogFile:
    """A log on its way to the disk. `done` gives its path, or raises the OSError that ended it."""

    kind: str
    about: dict[str, str]
    faults: list[dict[str, Any]] = field(default_factory=list)  # those known when it was begun
    later_blocks: int = 0  # that are expected after the first write
    size: int = 0
    done: Future[Path] = field(default_factory=Future)
    opened: tuple[Path, BinaryIO, Writer] | None = None


class Disk:
    """Writes logs in the order asked. Its trouble is logged, and shows in `warnings` and each file's `done`."""

    def __init__(self, directory: Path, cap: float, rings: Mapping[str, np.dtype]) -> None:
        self.error = ""
        self.last_dump = ""
        self._outlook = self._lost_fault = ""
        self._directory, self._cap, self._rings = directory, cap, rings
        self._dropped = self._unwritten = 0  # one count for each thread
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._thread: threading.Thread | None = None

    @property
    def lost(self) -> int:
        """Records that were meant for a file and did not reach it."""
        return self._dropped + self._unwritten

    def warnings(self) -> list[str]:
        """What is wrong now. A lost fault dump stays among them until another dump is complete."""
        now = self._outlook or ("" if self.error in self._lost_fault else self.error)
        return [text for text in (now, self._lost_fault) if text]

    def probe(self, values: Mapping[str, Any], wait: bool = False) -> None:
        """Find out whether a dump could be written, before one is needed."""

        def look() -> None:
            earlier, self._outlook = self._outlook, folder.trouble(values)
            if self._outlook and self._outlook != earlier:
                journal.warning("%s", self._outlook)
            elif earlier and not self._outlook:
                self.error = ""

        if wait:
            look()
        elif self._jobs.empty():
            self._queue(look)

    def append(self, log: LogFile, blocks: list[Block]) -> bool:
        """Queue blocks for a file, unless the disk is too far behind."""
        if self._jobs.qsize() >= MAX_BACKLOG:
            self._dropped += _at_stake(log, blocks)
            cause = f"{self._directory}: the disk is too slow"
            if log.kind != "recording" or cause != self.error:
                self._tell(log, cause)
            return False
        self._queue(partial(self._carry_out, log, blocks))
        return True

    def finish(self, log: LogFile) -> None:
        """Queue the end of a file that has had blocks."""
        self._queue(partial(self._carry_out, log, None))

    def close(self, timeout: float) -> None:
        """Give the queued writes this long to finish."""
        self._jobs.put(None)
        if self._thread and self._thread is not threading.current_thread():
            self._thread.join(timeout)

    def _queue(self, job: Callable[[], None]) -> None:
        if self._thread is None:
            self._thread = threading.Thread(target=self._work, name="disk", daemon=True)
            self._thread.start()
        self._jobs.put(job)

    def _work(self) -> None:
        while job := self._jobs.get():
            job()
            del job

    def _carry_out(self, log: LogFile, blocks: list[Block] | None) -> None:
        if not log.done.done():
            try:
                self._finish(log) if blocks is None else self._write(log, blocks)
                self.error = ""
            except OSError as error:
                self._abandon(log, f"cannot write to {self._directory}: {error.strerror or error}")
        if blocks and log.done.done():
            self._unwritten += _at_stake(log, blocks)

    def _tell(self, log: LogFile, cause: str) -> None:
        self.error = cause
        if log.kind == "fault":
            self._lost_fault = f"the dump of a fault is lost or cut: {cause}"
        journal.warning(
            "%s", self._lost_fault if log.kind == "fault" else f"a {log.kind} is lost or cut: {cause}"
        )

    def _write(self, log: LogFile, blocks: list[Block]) -> None:
        if log.opened is None:
            path, file = folder.create(self._directory, log.kind)
            log.opened = path, file, Writer(file, self._rings)
            folder.prune(self._directory, self._cap)
            if blocks and log.kind != "recording":
                blocks = self._newest_that_fit(log, blocks)
            log.opened[2].start(log.about, log.faults)
            if blocks and blocks[0].before:
                blocks = [Block(self._rings, blocks[0].before, [], {}), *blocks]
        _, file, writer = log.opened
        for block in blocks:
            writer.add(block.packed())
        file.flush()
        os.fsync(file.fileno())
        log.size = file.tell()

    def _newest_that_fit(self, log: LogFile, blocks: list[Block]) -> list[Block]:
        """On a nearly full disk the oldest blocks are left out, and the file's header counts their records."""
        assert log.opened
        _, file, writer = log.opened
        overhead = writer.overhead(log.about, log.faults) + sum(r.nbytes for r in blocks[-1].before.values())
        sizes = [block.packed().size for block in blocks]
        first = len(blocks) - blocks_that_fit(file, sizes, overhead, log.later_blocks)
        left_out = sum((block.counts for block in blocks[:first]), Counter[str]())
        if left_out := left_out - Counter(blocks[first].before.keys()):
            log.about["left_out"] = json.dumps(left_out)
            self._unwritten += _at_stake(log, blocks[:first])
            journal.warning(
                "%s is nearly full: a dump lacks its first %.1f s",
                self._directory,
                TICK * left_out["sensors"],
            )
        return blocks[first:]

    def _finish(self, log: LogFile) -> None:
        assert log.opened
        path, file, writer = log.opened
        writer.finish()
        file.flush()
        os.fsync(file.fileno())
        file.close()
        os.rename(file.name, path)
        is_dump = log.kind != "recording"
        folder.prune(self._directory, self._cap, keep=path if is_dump else None)
        if is_dump:
            self.last_dump, self._lost_fault = str(path), ""
        log.done.set_result(path)

    def _abandon(self, log: LogFile, cause: str) -> None:
        """What reached the disk stays, as a partial file, unless it is nothing or can be asked for again."""
        self._tell(log, cause)
        if log.opened:
            file = log.opened[1]
            with suppress(OSError):
                file.close()
            with suppress(OSError):
                if log.kind == "dump" or not (
                    log.size if log.kind == "recording" else os.path.getsize(file.name)
                ):
                    os.unlink(file.name)
        log.done.set_exception(OSError(cause))


def _at_stake(log: LogFile, blocks: list[Block]) -> int:
    """A requested dump that fails loses nothing: its client is told, and can ask again."""
    return 0 if log.kind == "dump" else sum(block.counts.total() for block in blocks)
