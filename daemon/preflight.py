"""What would keep the daemon from starting on this machine, found without starting it or touching hardware."""

import errno
import os
import socket
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.settings.config import Config
from ..core.settings.endpoints import tcp_host
from ..core.settings.paths import runtime_directory
from ..core.settings.schema import errors_from
from .runtime import realtime
from .runtime.cores import KEYS


def preflight(config: Config) -> list[str]:
    """Raises what `run` would raise. Returns what it would refuse now, but not as another user, or with a cable in."""
    for key in KEYS.values():
        realtime.cpus(config.values, key)
    obstacles = []
    for key in ("control.endpoint", "control.telemetry_endpoint"):
        endpoint = config.values[key]
        with errors_from(f"{key}: {endpoint}"):
            if tcp_host(endpoint) is None:
                folder = check_socket_path(Path(endpoint.removeprefix("ipc://")))
                if not os.access(folder, os.W_OK | os.X_OK):
                    obstacles.append(f"{key}: this user may not write in {folder}")
            elif trouble := _try_address(endpoint):
                raise InputError(f"cannot listen there: {trouble}")
    ports = [config.values[f"control.{key}"] for key in ("endpoint", "telemetry_endpoint")]
    if len({e.rpartition(":")[2] for e in ports}) == 1 and {"*", "0.0.0.0"} & set(map(tcp_host, ports)):
        raise InputError("control.telemetry_endpoint: must have another port than control.endpoint")
    present = [name for _, name in socket.if_nameindex()]
    for key, name in _interfaces(config.driver).items():
        if name not in present:
            obstacles.append(f"{key}: no {name!r} here; this machine has {', '.join(present)}")
    return [f"{obstacle}; `run` would refuse" for obstacle in obstacles]


def check_socket_path(path: Path) -> Path:
    """Refuse a place where a socket cannot be, or would destroy something. Gives the nearest folder there is."""
    folder = next(parent for parent in path.parents if os.path.lexists(parent))
    if not os.path.isdir(folder):
        raise InputError(f"cannot listen there: {folder} is not a folder")
    if folder == runtime_directory() and folder.lstat().st_uid not in (os.getuid(), 0):
        raise InputError("its folder belongs to another user")
    if os.path.lexists(path) and not path.is_socket():
        raise InputError("something that is not a socket is already there")
    return folder


def _try_address(endpoint: str) -> str | None:
    host, port = str(tcp_host(endpoint)), endpoint.rpartition(":")[2]
    if host in (name for _, name in socket.if_nameindex()):
        return None
    host = {"*": "0.0.0.0", "localhost": "127.0.0.1"}.get(host, host.strip("[]"))
    try:
        number = 0 if port == "*" else int(port)
        family, *_, address = socket.getaddrinfo(host.encode(), number, flags=socket.AI_NUMERICHOST)[0]
    except OSError:
        return "it needs one of this machine's addresses or interfaces, or *, and not a name"
    try:
        with socket.socket(family) as probe:
            probe.bind(address)
    except OSError as error:
        # A port in use is most likely this file's own daemon, and a file is checked before a reload.
        return None if error.errno == errno.EADDRINUSE else error.strerror
    return None


def _interfaces(driver: Mapping[str, Any]) -> dict[str, Any]:
    """The network interfaces that a built-in driver's options name, once those are known to be sound."""
    if driver["kind"] == "unitree" and "interface" in driver:
        return {"driver.interface": driver["interface"].strip()}
    buses = driver.get("buses", {}) if driver["kind"] == "can" else {}
    return {
        f"driver.buses.{name}": bus["channel"]
        for name, bus in buses.items()
        if bus.get("interface", "socketcan") == "socketcan" and "channel" in bus
    }
