"""Which requests changed anything. Clients repeat theirs many times a second, and a repeat causes nothing."""

from typing import Any

import numpy as np

from ...client.log import Block
from ...core.records import Array

NOTICEABLE = 0.05  # m/s or rad/s, since the last twist that counted
_REPEATED = ("gait", "posture", "stand", "sit")
STOPS = ("hold", "resume", "stop", "estop")


class News:
    def __init__(self) -> None:
        self._intents: list[tuple[float, Array]] = []  # times, and the twists then asked for
        self._twists: dict[
            Any, tuple[float, Array]
        ] = {}  # by priority: when last heard, and what last counted
        self._last: dict[str, Any] = {}

    def of(self, block: Block) -> list[dict[str, Any]]:
        """The events of a block that could have caused something. Give it every block, in order."""
        intent = block.records["intent"]
        self._intents = [
            *self._intents[-1:],
            *zip(intent["time"].tolist(), intent["twist"].copy(), strict=True),
        ]
        return [event for event in block.events if self._is_news(event)]

    def _is_news(self, event: dict[str, Any]) -> bool:
        request = event.get("request", {})
        if event["kind"] == "mode":
            self._last.clear()
        if request.get("op") == "twist" and event["ok"]:
            return self._twist_changed(request, event["time"])
        if request.get("op") in STOPS and event["ok"]:
            told, self._last["stops"] = self._last.get("stops"), request
            return told != request
        if request.get("op") in _REPEATED or not event.get("ok", True):
            told, self._last[request.get("op")] = self._last.get(request.get("op")), (request, event["ok"])
            return told != (request, event["ok"])
        return event["kind"] not in ("health", "dump")

    def _twist_changed(self, request: dict[str, Any], time: float) -> bool:
        twist = np.array([request.get(name, 0.0) for name in ("vx", "vy", "wz")])
        earlier = [each for each in self._intents if each[0] < time][-1:] or self._intents[:1]
        since, in_force = earlier[0] if earlier else (time, twist)
        heard, told = self._twists.get(request.get("priority"), (time, in_force))
        if since > heard and not in_force.any():  # it had lapsed
            told = in_force
        changed = bool(np.abs(twist - told).max() > NOTICEABLE)
        self._twists[request.get("priority")] = time, twist if changed else told
        return changed
