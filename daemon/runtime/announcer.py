"""What the daemon says about itself: to a terminal or the journal, and to systemd."""

import logging
import os
import sys
from collections.abc import Mapping, Sequence
from select import select
from time import monotonic
from typing import Any

from ...core.records import Record
from ...core.settings.config import Config
from ...core.settings.differences import WORDING, difference_lines, format_value
from ..commands.tuning import Tuning
from .notify import Notifier

SLOW_STEP = 4.0  # s after which a step of the start-up is worth a line
LONGEST_START = 900.0  # s for which systemd's time-out is extended
_FILE_REQUESTS = ("save_params", "drop_params")
_SYSLOG_LEVELS = {logging.ERROR: 3, logging.WARNING: 4, logging.INFO: 6}

log = logging.getLogger("rollwalk")


class Announcer(Notifier):
    def __init__(self, config: Config) -> None:
        super().__init__()
        self._config = config
        self._began = self._step_began = self._extend_at = monotonic()
        self._step = self._said = ""
        self._warned: Sequence[str] = config.warnings  # those were logged as the file was read

    def parameters(self, tuning: Tuning) -> None:
        """At the start: every value that is not the default, and where it came from."""
        for line in difference_lines(tuning.differences()):
            log.info("parameter %s", line)
        for note in tuning.notes():
            log.info("note: %s", note)
        self.warnings(tuning.warnings())

    def warnings(self, texts: Sequence[str]) -> None:
        """Log those that are new."""
        for text in texts:
            if text not in self._warned:
                log.warning("%s", text)
        self._warned = texts

    def starting(self, step: str) -> None:
        """Call often until `ready`, with what the start is waiting for."""
        now = monotonic()
        if step != self._step:
            self._step, self._step_began = step, now
        if step != self._said and now > self._step_began + SLOW_STEP:
            self._said = step
            log.info("starting: %s", step)
        if self._extend_at <= now < self._began + LONGEST_START:
            self._extend_at = now + 1.0
            self.send(f"STATUS=starting: {step}", "EXTEND_TIMEOUT_USEC=30000000")

    def ready(self, driver_heartbeat: Record) -> None:
        """Every process is running, for the first time."""
        values, refused = self._config.values, []
        if values["realtime.priority"] and not driver_heartbeat["real_time"]:
            refused.append(f"real-time priority (needs `ulimit -r {values['realtime.priority']}`)")
        if values["realtime.lock_memory"] and not driver_heartbeat["locked"]:
            refused.append("locked memory (needs `ulimit -l unlimited`)")
        if refused:
            log.warning("running without %s: fine for a simulator, not for a robot", " and ".join(refused))
        robot, driver = self._config.robot.name, self._config.driver["kind"]
        log.info("ready: robot %s, driver %s, listening on %s", robot, driver, values["control.endpoint"])
        self.send("READY=1")

    def stopping(self, cause: str, failed: bool) -> None:
        log.log(logging.ERROR if failed else logging.INFO, "shutting down: %s", cause)
        self.send("STOPPING=1", f"STATUS=shutting down: {cause}")

    def event(self, event: Mapping[str, Any]) -> None:
        """Pass on those of the `Commander`'s events that an operator would want to read."""
        if event["kind"] == "fault":
            log.error("%s", event["reason"] + (f" by {event['sender']}" if "sender" in event else ""))
        elif event["kind"] == "warning":
            log.warning("%s", event["reason"])
        elif event["kind"] == "mode":
            log.info("mode: %s", event["mode"])
            self.send(f"STATUS={event['mode']}" + (f": {event['reason']}" if event["reason"] else ""))
        elif event["kind"] == "params":
            for name, value in event["values"].items():
                old, origin = format_value(event["previous"][name]), WORDING[event["origins"][name]]
                change = f"{name} = {format_value(value)} (was {old}; {origin})"
                log.info("parameters: version %d: %s", event["version"], change)
        elif event["kind"] == "request" and event["ok"] and event["request"]["op"] in ("hold", "resume"):
            log.info(
                "asked for: %s",
                event["request"]["op"] + (f" by {event['sender']}" if "sender" in event else ""),
            )
        elif event["kind"] == "request" and event["ok"] and event["request"]["op"] in _FILE_REQUESTS:
            request = event["request"]
            log.info("asked for: %s", " ".join([request["op"], *map(str, request.get("names", ()))]))


class _Formatter(logging.Formatter):
    """One line per message. The journal adds its own times, and reads the level from a prefix."""

    def __init__(self) -> None:
        super().__init__()
        stream = os.fstat(sys.stderr.fileno())
        self._journal = os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"

    def format(self, record: logging.LogRecord) -> str:
        text = "".join(c if c.isprintable() else " " for c in record.getMessage())
        if self._journal:
            return f"<{_SYSLOG_LEVELS.get(record.levelno, 6)}>{text}"
        level = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        return f"{self.formatTime(record, '%H:%M:%S')} {level}{text}"


def log_to_stderr() -> None:
    """Send the daemon's messages to a terminal or the journal."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter())
    # A full pipe or a paused terminal loses the line: the supervisor must stay free to hear an estop.
    handler.addFilter(lambda record: bool(select((), (sys.stderr,), (), 0)[1]))
    log = logging.getLogger("rollwalk")
    log.handlers[:] = [handler]
    log.setLevel(logging.INFO)
