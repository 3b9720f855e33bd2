"""A semaphore that guards no data: it only tells a process that a ring has something new."""

import os
from select import select


class Bell:
    """Shared by forking. Ringing never blocks, and rings that pile up wake the listener once.

    It is an eventfd, because a POSIX semaphore's time-out follows the wall clock, which may be stepped.
    """

    def __init__(self) -> None:
        self._fd = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        self._watched = [self._fd]

    def ring(self) -> None:
        os.eventfd_write(self._fd, 1)

    def wait(self, timeout: float) -> int:
        """How often it has rung since the last wait; 0 after `timeout` seconds of silence."""
        return os.eventfd_read(self._fd) if select(self._watched, (), (), timeout)[0] else 0

    def close(self) -> None:
        os.close(self._fd)
