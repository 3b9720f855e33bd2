"""The hand-held remote, as a twist source, a hold and an emergency stop."""

import math
import struct
from typing import Any

from .health import REMOTE_TIMEOUT
from .settings import Settings

_LAYOUT = struct.Struct("<2xHff8xf")  # keys; left stick across, right stick across, left stick forward
_STOP = 1 << 5 | 1 << 9  # L2 + B, the maker's own chord for damping
_HOLD = 1 << 9  # B, so that a stop that misses L2 still brakes
_RESUME = 1 << 5 | 1 << 2  # L2 + start
_DEAD_ZONE = 0.1
_BRAKING = 0.2  # s of zero twist after the sticks are let go, so that the last twist does not linger
_SILENCE = 3.0  # s of nothing but zeros mean that the remote is gone


class Remote:
    """Watches the fields of one reusable state message."""

    def __init__(self, state: Any, settings: Settings) -> None:
        self._bytes, self._flags, self._settings = state["wireless_remote"], state["bit_flag"], settings
        self._heard = self._used = -math.inf
        self.twist: tuple[float, float, float] | None = None
        self.fault: str | None = None
        self.hold: bool | None = None

    def update(self, time: float) -> None:
        data = self._bytes.tobytes()
        keys, left_across, right_across, left_forward = _LAYOUT.unpack_from(data)
        if any(data):
            self._heard = time
        lost = (
            int(self._flags) & REMOTE_TIMEOUT & ~self._settings.ignore_flags or time > self._heard + _SILENCE
        )

        self.fault = None
        if keys & _STOP == _STOP:
            self.fault = "emergency stop from the remote (L2 + B)"
        elif lost and self._settings.require_remote:
            self.fault = "the remote is off or out of range"

        self.hold = True if keys & _HOLD else False if keys & _RESUME == _RESUME else None
        if lost or self.fault:
            self.hold = None

        sticks = (0.0, 0.0, 0.0) if lost else (left_forward, -left_across, -right_across)
        vx, vy, wz = map(_deflection, sticks, self._settings.remote_twist)
        if vx or vy or wz:
            self._used = time
        self.twist = (vx, vy, wz) if time < self._used + _BRAKING else None


def _deflection(stick: float, full: float) -> float:
    """From zero at the edge of the dead zone to `full`. What no stick can read counts as zero."""
    if not _DEAD_ZONE < abs(stick) < 1.5:
        return 0.0
    return full * math.copysign(min(abs(stick), 1) - _DEAD_ZONE, stick) / (1 - _DEAD_ZONE)
