"""The typed schema of every parameter, read from `etc/parameters/<section>.toml`."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import resources
from typing import Any

from .records import Record, blank, fields, message
from .robot.model import Robot


@dataclass(frozen=True)
class Parameter:
    name: str
    description: str
    default: Any = None
    type: str = "float"  # or "int", "bool", "text", "path", "list"
    unit: str = ""
    range: tuple[float, float] | None = None
    live: bool = False
    scale: str | None = None  # "leg_length": the default and the range are multiples of it


def _load() -> dict[str, Parameter]:
    schema = {}
    for file in sorted((resources.files("rollwalk.etc") / "parameters").iterdir(), key=lambda f: f.name):
        for key, entry in tomllib.loads(file.read_text("utf-8")).items():
            name = f"{file.name.removesuffix('.toml')}.{key}"
            schema[name] = Parameter(name, **entry)
    return schema


SCHEMA = _load()
_LIVE = [name.split(".") for name, parameter in SCHEMA.items() if parameter.live]

# Every live parameter is a number in this record: `params["wheel"]["swing_height"]`.
PARAMS = message(
    version="i8",
    **{section: fields(**{key: () for s, key in _LIVE if s == section}) for section, _ in _LIVE},
)


def defaults(robot: Robot) -> dict[str, Any]:
    """Every parameter's default for this robot, by dotted name."""
    return {n: p.default * getattr(robot, p.scale) if p.scale else p.default for n, p in SCHEMA.items()}


def to_record(values: Mapping[str, Any], version: int = 1) -> Record:
    """The live parameters as the stages read them."""
    record = blank(PARAMS)
    record["version"] = version
    for section, key in _LIVE:
        record[section][key] = values[f"{section}.{key}"]
    return record
