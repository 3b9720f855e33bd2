"""How soon the real daemon reacts to each kind of fault in mid-trot, by the monotonic clock."""

import os
import random
import signal
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from select import select
from subprocess import PIPE, Popen
from time import monotonic, sleep
from typing import Any

from ...core.records import Record
from ...core.settings.config import Config
from ...daemon.runtime.instance import lock_instance
from ...daemon.runtime.processes import segment_name, share
from ...daemon.wiring import RINGS
from ...shm import Ring
from ..launch import Daemon, DaemonError, simulated_daemon
from .loop import in_words, spread_ms
from .probe import Sabotage, open_mailbox, prepare_probe

TWIST = (0.5, 0.0, 0.0)
SIGNALS = {"killed": signal.SIGKILL, "frozen": signal.SIGSTOP}
STAGES = ("wbc", "estimator")  # without either, the robot makes a controlled stop before it is damped
SABOTAGES = {
    "sensors stale": Sabotage.SILENCE,
    "sensors non-finite": Sabotage.NOT_A_NUMBER,
    "joint past its limit": Sabotage.JOINT_LIMIT,
}
FLOODERS, ESTOPS = 2, 100
_FLOOD = """
import sys, msgpack, zmq
socket = zmq.Context().socket(zmq.DEALER)
socket.connect(sys.argv[1])
request = [b"", msgpack.packb({"op": "status"})]
socket.send_multipart(request)
socket.recv_multipart()
print(flush=True)
while True:
    socket.send_multipart(request)
"""


def measure(config: Config) -> dict[str, Any]:
    """Inject each fault once. All times are in ms, from the injection."""
    result: dict[str, Any] = {"damping_ms": {}, "new_plan_ms": {}}
    damping = result["damping_ms"]
    with tempfile.TemporaryDirectory(prefix="rollwalk-") as folder:
        driver, mailbox = prepare_probe(folder, config.robot), open_mailbox(folder)
        with simulated_daemon(replace(config, driver=driver), driver) as daemon:
            react = partial(_time_to_damping, daemon, mailbox)
            for name, ring in (("wheel_lf", "plan_lf"), ("base", "plan_base")):
                for verb, number in SIGNALS.items():
                    result["new_plan_ms"][f"{name} {verb}"] = _time_to_new_plan(daemon, name, ring, number)
            for name in STAGES:
                for verb, number in SIGNALS.items():
                    damping[f"{name} {verb}"] = react(partial(_signal, daemon, name, number))
            for label, sabotage in SABOTAGES.items():
                damping[label] = react(partial(mailbox.__setitem__, "sabotage", int(sabotage)))
            result |= _under_flood(daemon, react)
            result["driver_back_ms"] = react(partial(_signal, daemon, "driver", signal.SIGKILL))
            damping["supervisor killed"] = react(daemon.process.kill)
            _clear_up(daemon)
    return result


def rows(result: dict[str, Any]) -> list[tuple[str, str, str]]:
    """Label, measured value and target of each figure."""
    return [
        *(
            (
                f"Damping after: {fault}",
                f"{ms:.1f} ms",
                "lying down" if fault.startswith(STAGES) else "<= 25 ms",
            )
            for fault, ms in result["damping_ms"].items()
        ),
        *(
            (f"New plan after: {fault}", f"{ms:.0f} ms", "no fall")
            for fault, ms in result["new_plan_ms"].items()
        ),
        ("Damping again after: driver killed", f"{result['driver_back_ms']:.0f} ms", "restarted"),
        ("Damping after: estop under flood", f"{result['estop_damping_ms']:.1f} ms", "<= 20 ms"),
        ("Reply to estop under flood", in_words(result["estop_reply_ms"]), "<= 20 ms"),
    ]


def _trot(daemon: Daemon) -> None:
    """Bring the robot to a random phase of a trot."""
    daemon.stand()
    daemon.client.gait("trot")
    for _ in daemon.drive(TWIST, 1.0):
        pass
    sleep(random.uniform(0.0, 0.1))


def _signal(daemon: Daemon, name: str, number: int) -> None:
    os.kill(daemon.status["processes"][name]["pid"], number)


def _wait(condition: Callable[[], object], what: str) -> float:
    deadline = monotonic() + 30
    while not condition():
        if monotonic() > deadline:
            raise DaemonError(f"no {what} within 30 s of a fault")
        sleep(0.001)
    return monotonic()


def _time_to_damping(daemon: Daemon, mailbox: Record, inject: Callable[[], object]) -> float:
    _trot(daemon)
    injected = monotonic()
    inject()
    _wait(lambda: mailbox["damped_at"] > injected, "damping")
    reaction = float(mailbox["damped_at"]) - injected
    mailbox["sabotage"] = Sabotage.NONE
    sleep(1.0)  # the robot sinks
    return reaction * 1e3


def _time_to_new_plan(daemon: Daemon, name: str, ring: str, number: int) -> float:
    _trot(daemon)
    plans = Ring(segment_name(daemon.config, ring), RINGS[ring])
    injected = monotonic()
    _signal(daemon, name, number)
    sleep(0.003)  # a plan that was on its way
    last = plans.head
    reaction = _wait(lambda: plans.head > last, "new plan") - injected
    for _ in daemon.drive(TWIST, 1.0):  # which raises if the robot has fallen
        pass
    return reaction * 1e3


def _under_flood(daemon: Daemon, react: Callable[[Callable[[], object]], float]) -> dict[str, Any]:
    with ExitStack() as stack:
        for _ in range(FLOODERS):
            flooder = stack.enter_context(Popen([sys.executable, "-c", _FLOOD, daemon.endpoint], stdout=PIPE))
            stack.callback(flooder.kill)
            assert flooder.stdout
            flooder.stdout.readline()
        damped, replies = react(daemon.client.estop), []
        for _ in range(ESTOPS):
            sleep(random.uniform(0.0, 0.01))
            sent = monotonic()
            daemon.client.estop()
            replies.append(monotonic() - sent)
    return {"estop_damping_ms": damped, "estop_reply_ms": spread_ms(replies)}


def _clear_up(killed: Daemon) -> None:
    """Wait for the orphaned recorder's dump, and remove the segments, as the next start would."""
    with suppress(ProcessLookupError):
        recorder = os.pidfd_open(killed.status["processes"]["recorder"]["pid"])
        select([recorder], (), (), 30)
        os.close(recorder)
    with lock_instance(killed.config.values["control.instance"]), share(killed.config):
        pass
