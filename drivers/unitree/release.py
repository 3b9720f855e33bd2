"""Taking the motors over from the robot's on-board controller, through its request services."""

import json
import struct
import time

from ...core.errors import InputError
from .link import Link

CHECK, RELEASE = 1001, 1003  # of the motion switcher
LIE_DOWN = 1005  # of the sport service
_PATIENCE = 2.0  # s, for one answer
_PAUSE = 1.0  # s, between attempts
_LYING_DOWN = 3.0  # s

_REQUEST = struct.Struct("<qqqi?3xI3sxI")  # id, api, lease, priority, no reply; the string "{}"; no binary
_RESPONSE = struct.Struct("<qqi")  # id, api, code; then a string
_MAX_TEXT = 4096


class _CallError(Exception):
    """A call that told nothing about the robot."""


class _Service:
    def __init__(self, link: Link, name: str) -> None:
        topic, kind = f"rt/api/{name}", "unitree_api::msg::dds_::"
        self._responses = link.reader(f"{topic}/response", f"{kind}Response_", _RESPONSE.size, _MAX_TEXT, 16)
        self._requests = link.writer(f"{topic}/request", f"{kind}Request_", _REQUEST.size)

    def present(self, seconds: float) -> bool:
        return self._requests.await_peer(seconds) and self._responses.await_peer(seconds)

    def call(self, api: int) -> bytes:
        """The data of a successful answer."""
        if not self.present(_PATIENCE):
            raise _CallError("its motion switcher was not found")
        identity = time.monotonic_ns()
        self._requests.send(_REQUEST.pack(identity, api, 0, 0, False, 3, b"{}", 0))
        deadline = time.monotonic() + _PATIENCE
        while time.monotonic() < deadline:
            if (response := self._responses.take()) is None:
                time.sleep(0.005)
                continue
            answers, _, code = _RESPONSE.unpack_from(response)
            if answers == identity:
                if code:
                    raise _CallError(f"request {api} failed with code {code}")
                return response[_RESPONSE.size :].partition(b"\0")[0]
        raise _CallError(f"request {api} got no answer")


def _running_mode(switcher: _Service) -> str:
    """The name of the on-board controller's mode; empty once it is released."""
    data = switcher.call(CHECK)
    try:
        name = json.loads(data)["name"]
    except (ValueError, TypeError, KeyError):
        name = None
    if not isinstance(name, str):
        raise _CallError(f"the answer {data[:80]!r} names no mode")
    return name


def release(link: Link, timeout: float) -> None:
    """Return only once a successful check shows that no on-board controller is running."""
    switcher, sport = _Service(link, "motion_switcher"), _Service(link, "sport")
    deadline = time.monotonic() + timeout
    lying = False
    while True:
        try:
            mode = _running_mode(switcher)
            if not mode:
                return
            if not lying and sport.present(0.2):  # released on its feet, the robot would drop
                sport.call(LIE_DOWN)
                lying = True
                time.sleep(_LYING_DOWN)
            switcher.call(RELEASE)
            obstacle = f"mode {mode!r} is still running"
        except _CallError as error:
            obstacle = str(error)
        if time.monotonic() > deadline:
            raise InputError(
                f"driver.release: the on-board controller was not released in {timeout:g} s: {obstacle}."
                " Check driver.interface and driver.domain; for a simulator, set release = false"
            )
        time.sleep(_PAUSE)
