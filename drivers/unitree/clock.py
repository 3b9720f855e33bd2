"""Control time from the robot's millisecond counter."""

_MAX_JUMP = 1.0  # s that the counter may gain on the host between two states


class Clock:
    """Starts at the host's time and never goes back. Without a counter, it runs at the host's pace."""

    def __init__(self) -> None:
        self.time = 0.0
        self._tick, self._host = 0, 0.0

    def advance(self, tick: int, host: float) -> bool:
        """Take a state's counter, zero if it has none, and the host's time. False if the state is not new."""
        if tick and tick == self._tick:
            return False
        counted, waited = (tick - self._tick) % 2**32 / 1000, host - self._host
        counting = tick and self._tick and counted < waited + _MAX_JUMP  # not so across a reboot
        self.time += counted if counting else waited
        self._tick, self._host = tick, host
        return True
