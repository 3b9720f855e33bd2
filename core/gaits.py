"""Gaits as data: the bundled ones in `etc/gaits.toml`, and the user's own."""

import math
import tomllib
from dataclasses import dataclass
from importlib import resources

from .records import GAIT, Record, blank

REFERENCE_LEG = 0.58  # m: the leg length for which strides are written


@dataclass(frozen=True)
class Gait:
    horizon: float
    stride: float = 0.0
    lift: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)
    swing: float = 0.0
    width: float = 1.0
    height: float = 1.0
    automatic: bool = False

    def record(self, leg_length: float) -> Record:
        """The gait as the scheduler reads it. Equal Froude numbers set the stride for this leg."""
        record = blank(GAIT)
        for name in GAIT.names or ():
            record[name] = getattr(self, name)
        record["stride"] *= math.sqrt(leg_length / REFERENCE_LEG)
        return record


def bundled_gaits() -> dict[str, Gait]:
    """The gaits that ship with rollwalk, the default first."""
    tables = tomllib.loads((resources.files("rollwalk.etc") / "gaits.toml").read_text("utf-8"))
    return {name: Gait(**table) for name, table in tables.items()}
