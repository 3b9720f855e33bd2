"""Events as they are stored: strict JSON of bounded size and rate, with no secrets."""

import json
import math
import re
from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np

MAX_BYTES = 8000
MAX_REQUESTS = 200  # logged in one second; the rest are counted
_SECRET = re.compile(r"secret|passw|passphrase|token|private|credential|key", re.IGNORECASE)


def plain(value: Any, depth: int = 6) -> Any:
    """Any value as JSON can hold it, cut to size, with whatever is named like a secret withheld."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping | list | tuple) and depth == 0:
        return "..."
    if isinstance(value, Mapping):
        return {
            str(name): "(withheld)" if item and _SECRET.search(str(name)) else plain(item, depth - 1)
            for name, item in islice(value.items(), 1000)
        }
    if isinstance(value, list | tuple):
        return [plain(item, depth - 1) for item in value[:100]]
    if isinstance(value, int) and value.bit_length() > 64:
        return "..."
    if value is None or isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return str(value)[:1000]


class EventEncoder:
    """Keeps a flood of requests from pushing faults and mode changes out of the log."""

    def __init__(self) -> None:
        self._second = 0
        self._requests = 0
        self._skipped = 0

    def encode(self, event: Mapping[str, Any], now: float) -> bytes | None:
        """The event as JSON, or None for a request past the limit. The next event counts those."""
        if int(now) != self._second:
            self._second, self._requests = int(now), 0
        self._requests += event["kind"] == "request"
        if event["kind"] == "request" and self._requests > MAX_REQUESTS:
            self._skipped += 1
            return None
        extra = {"skipped_requests": self._skipped} if self._skipped else {}
        self._skipped = 0
        text = json.dumps(plain(event) | extra)
        if len(text) > MAX_BYTES:
            kept = {name: plain(event[name], 0) for name in ("time", "kind", "ok") if name in event}
            reason = str(event.get("reason", "too large to log"))[:500]
            text = json.dumps(kept | extra | {"reason": reason})
        return text.encode()
