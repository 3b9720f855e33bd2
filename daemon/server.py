"""The control socket. It never waits for a client, and takes their requests in turn."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from time import monotonic, sleep
from typing import NamedTuple

import msgpack
import zmq

from ..core.records import Record
from .commander import Commander
from .limits import MAX_FRAME_BYTES, RATE, RateLimit, unpack
from .requests import OPS, Refusal, Reply, parse_op
from .sockets import Listeners
from .telemetry import Telemetry

SLICE = 0.001  # s of work on requests in one `serve`
REST = 0.002  # s without any, after a full slice: a flood gets a third of a core at most
MAX_WRITING = 4  # requests that are writing files


class Owed(NamedTuple):
    """A reply that waits for its file, or for its client to be back within the rate limit."""

    envelope: list[bytes]
    reply: Reply | Future[Reply]
    due: float

    @property
    def writing(self) -> bool:
        return isinstance(self.reply, Future) and not self.reply.done()


class ControlServer:
    """Serves a `Commander` whenever its owner calls `serve`. `latest` gives the newest record of a ring."""

    def __init__(self, commander: Commander, latest: Callable[[str], Record]) -> None:
        self._commander = commander
        self._rate = RateLimit()
        self._owed: list[Owed] = []
        self._rest_until = 0.0
        values = commander.config.values
        self._listeners = Listeners(values)
        try:
            self._router = self._listeners.bind(
                "control.endpoint",
                values["control.endpoint"],
                zmq.ROUTER,
                maxmsgsize=MAX_FRAME_BYTES,
                rcvhwm=16,
                sndhwm=1000,
            )
            self._telemetry = Telemetry(self._listeners, commander, latest)
        except BaseException:
            self._listeners.close()
            raise
        self._poller = zmq.Poller()
        for socket in (self._router, self._listeners.gate, self._telemetry.socket):
            self._poller.register(socket, zmq.POLLIN)

    def serve(self, timeout: float) -> None:
        """Wait up to `timeout` seconds for requests, and return as soon as any have been answered."""
        now = monotonic()
        until = min(now + timeout, self._telemetry.due, *(o.due for o in self._owed if not o.writing))
        if now < self._rest_until:
            sleep(self._rest_until - now)
        ready = dict(self._poller.poll(max(0, math.ceil((until - monotonic()) * 1e3))))
        if self._listeners.gate in ready:
            self._listeners.admit()
        if self._telemetry.socket in ready:
            self._telemetry.note_subscriptions()
        if self._router in ready and self._answer_requests():
            return
        if self._owed:
            now, owed, self._owed = monotonic(), self._owed, []
            for entry in owed:
                self._send_or_keep(entry, now)
        self._telemetry.publish()

    def close(self) -> None:
        """Answer what is still owed, and remove the sockets."""
        for owed in self._owed:
            unfinished = Refusal("unavailable", "the daemon stopped before the file was complete").reply
            self._send_or_keep(owed._replace(reply=unfinished) if owed.writing else owed, math.inf)
        self._owed = []
        self._listeners.close()

    def _answer_requests(self) -> bool:
        """True if the mode has changed, which the owner should publish at once."""
        mode, end = self._commander.mode, monotonic() + SLICE
        with suppress(zmq.Again):
            while self._commander.mode == mode:
                self._answer(self._router.recv_multipart(zmq.DONTWAIT, copy=False))
                if monotonic() > end:
                    self._rest_until = monotonic() + REST
                    break
        return self._commander.mode != mode

    def _answer(self, frames: list[zmq.Frame]) -> None:
        # The envelope is the peer's identity and, from a REQ socket, all up to an empty frame.
        body = next((i + 1 for i, frame in enumerate(frames[:-1][:8]) if len(frame) == 0), 1)
        envelope, now = [frame.bytes for frame in frames[:body]], monotonic()
        peer, due = envelope[0], now
        try:
            request = unpack(frames[body:])
            op = parse_op(request)
            if op != "estop":
                if self._rate.in_debt(peer, now):
                    raise Refusal("rate_limited", f"over {RATE:g} requests a second; wait for each reply")
                if OPS[op].writes and sum(owed.writing for owed in self._owed) >= MAX_WRITING:
                    raise Refusal("rate_limited", f"{MAX_WRITING} files are being written already")
                # A client that waits for each reply is slowed to the limit, and so never refused.
                due = self._rate.charge(peer, OPS[op].cost, now)
            reply = self._commander.submit(request)
            if op == "status" and isinstance(reply, dict):
                reply["telemetry"] = self._telemetry.endpoint
        except Refusal as refusal:
            reply = refusal.reply
        self._send_or_keep(Owed(envelope, reply, due), now)

    def _send_or_keep(self, owed: Owed, now: float) -> None:
        if owed.due > now or owed.writing:
            self._owed.append(owed)
            return
        reply = owed.reply.result() if isinstance(owed.reply, Future) else owed.reply
        # A ROUTER drops what a dead or slow peer cannot take.
        self._router.send_multipart([*owed.envelope, msgpack.packb(reply, unicode_errors="replace")])
