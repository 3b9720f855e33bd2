"""A second way in, for nothing but a stop. It takes no keys: the kernel says who is asking."""

import os
import socket
import struct
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from ...core.errors import InputError
from ...core.settings.stop_address import DONE, REQUEST

MAX_WAITING = 16  # connections that have yet to ask
_SO_PEERGROUPS = 59


class StopSocket:
    """It admits root, and the daemon's own user and group, as the default control socket does."""

    def __init__(self, address: str, stop: Callable[[str], object]) -> None:
        """`stop` is told who asked."""
        self._stop = stop
        self._waiting: deque[socket.socket] = deque()
        self.listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET | socket.SOCK_NONBLOCK)
        try:
            self.listener.bind(address)
        except OSError as error:
            self.listener.close()
            raise InputError(f"cannot open the stop socket: {error.strerror}") from None
        self.listener.listen()

    def serve(self, readable: bool) -> bool:
        """Never waits. True if it has stopped the robot."""
        with suppress(OSError):
            for _ in range(MAX_WAITING if readable else 0):
                self._admit(self.listener.accept()[0])
        stopped = False
        for peer in list(self._waiting):
            try:
                if peer.recv(16, socket.MSG_DONTWAIT) == REQUEST:
                    process, user, _ = _credentials(peer)
                    self._stop(f"process {process} of user {user}, on the stop socket")
                    stopped = True
                    peer.send(DONE, socket.MSG_DONTWAIT)
            except BlockingIOError:
                continue
            except OSError:
                pass
            self._waiting.remove(peer)
            peer.close()
        return stopped

    def close(self) -> None:
        for each in (self.listener, *self._waiting):
            each.close()

    def _admit(self, peer: socket.socket) -> None:
        self._waiting.append(peer) if _may_stop(peer) else peer.close()
        if len(self._waiting) > MAX_WAITING:
            self._waiting.popleft().close()


def _credentials(peer: socket.socket) -> tuple[int, ...]:
    """Its process, user and group."""
    return struct.unpack("iII", peer.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))


def _may_stop(peer: socket.socket) -> bool:
    _, user, group = _credentials(peer)
    groups = [group]
    with suppress(OSError):
        groups += memoryview(peer.getsockopt(socket.SOL_SOCKET, _SO_PEERGROUPS, 1024)).cast("I")
    return user in (0, os.geteuid()) or os.getegid() in groups
