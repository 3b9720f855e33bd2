"""The order in which requests are served: an `estop` at once, and the rest in turn."""

import re
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import zmq

from .limits import only_frame, unpack
from .requests import Refusal, parse_op

MAX_BACKLOG = 64  # past this, only a connection with nothing waiting may add to it
MAX_ROUND = 256  # messages read at a time


class Message(NamedTuple):
    envelope: list[bytes]  # the peer's identity and, from a REQ socket, all up to an empty frame
    body: bytes
    address: str = ""  # of the peer; only a stop needs it

    def asks_for(self, op: str) -> bool:
        """Whether it is this request. It is quick to say no, however costly the message is to decode."""
        with suppress(Refusal):
            return op.encode() in self.body and parse_op(unpack(self.body)) == op
        return False


class Intake:
    """ZeroMQ hands over one message from each connection in turn, so one round finds anyone's `estop`."""

    def __init__(self, router: zmq.Socket, refuse: Callable[[list[bytes], Refusal], None]) -> None:
        self.backlog: deque[Message] = deque()
        self._router, self._refuse = router, refuse

    def read_round(self) -> Message | None:
        """Add a round of messages to the backlog, unless one is an `estop`: that one is returned."""
        waiting, seen = {message.envelope[0] for message in self.backlog}, set()
        with suppress(zmq.Again):
            for _ in range(MAX_ROUND):
                frames = self._router.recv_multipart(zmq.DONTWAIT, copy=False)
                start = next((i + 1 for i, frame in enumerate(frames[:-1][:8]) if len(frame) == 0), 1)
                envelope = [frame.bytes for frame in frames[:start]]
                try:
                    message = Message(envelope, only_frame(frames[start:]))
                    if b"stop" in message.body or b"hold" in message.body:
                        message = message._replace(address=_address(frames[-1]))
                    if message.asks_for("estop"):
                        self.refuse_resets()
                        return message
                    if len(self.backlog) >= MAX_BACKLOG and envelope[0] in waiting:
                        raise Refusal("rate_limited", "too many requests are waiting; wait for each reply")
                    self.backlog.append(message)
                except Refusal as refusal:
                    self._refuse(envelope, refusal)
                if envelope[0] in seen:
                    break
                seen.add(envelope[0])
        return None

    def refuse_resets(self) -> None:
        """A `reset` that an `estop` has overtaken must not undo it."""
        for message in [message for message in self.backlog if message.asks_for("reset")]:
            self.backlog.remove(message)
            self._refuse(message.envelope, Refusal("unavailable", "cannot reset: an estop came after it"))


def _address(frame: zmq.Frame) -> str:
    """ZeroMQ gives a host, or for a Unix socket, text that ends in the peer's `:user:group:process`."""
    try:
        address = str(frame.get("Peer-Address"))
    except zmq.ZMQError:
        return "the control socket"
    if local := re.fullmatch(r"[a-z]*:(\d+):\d+:(\d+)", address):
        return f"process {local[2]} of user {local[1]}"
    return f"host {address}"
