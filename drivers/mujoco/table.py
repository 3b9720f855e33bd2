"""Tables of options whose sizes may be relative to the robot."""

import contextlib
import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ...core.records import LEGS, Array
from ...core.robot import Robot
from ...core.robot.model import JOINT_ROLES
from ..options import Options

Unit = tuple[str, float]  # the suffix of a number written as text, and its worth in SI
DEGREES: Unit = ("deg", math.pi / 180)
MILLISECONDS: Unit = ("ms", 1e-3)
JOINT_PLACES = [f"{leg}_{role}" for leg in LEGS for role in JOINT_ROLES]  # names that suit any robot


def percent_of(whole: float) -> Unit:
    """Lets `"20%"` stand for a fifth of `whole`."""
    return "%", whole / 100


class Table(Options):
    def size(
        self, key: str, low: float, high: float, unit: Unit, default: float | str | None = None
    ) -> float:
        """An SI number, or text that ends in the unit."""
        value = _in_si(self.table.get(key, default), unit)
        if not low <= value <= high:
            as_text = f'"{low / unit[1]:.4g}{unit[0]}" to "{high / unit[1]:.4g}{unit[0]}"'
            raise self.error(key, f"a number from {low:.4g} to {high:.4g}, or text from {as_text}")
        return float(value)

    def vector(
        self, key: str, bound: float, default: Any = None, unit: Unit | None = None, count: int = 3
    ) -> Array:
        """A list of `count` numbers, two or three, each of which may be text that ends in the unit."""
        given = self.table.get(key, default)
        values = [_in_si(value, unit) for value in given] if isinstance(given, list | tuple) else []
        if len(values) != count or not all(abs(value) <= bound for value in values):
            many = "two" if count == 2 else "three"
            raise self.error(key, f"a list of {many} numbers from {-bound:g} to {bound:g}")
        return np.array(values, float)

    def pose(self, key: str, bound: float, unit: Unit) -> Array:
        """`[x, y, yaw]`, in m and rad; zero if it is absent."""
        given = self.table.get(key, (0, 0, 0))
        if isinstance(given, list | tuple) and len(given) == 3:
            pose = np.array(list(map(_in_si, given, (unit, unit, DEGREES))), float)
            if np.all(np.abs(pose) <= (bound, bound, math.tau)):
                return pose
        raise self.error(key, f"[x, y, yaw], with x and y within {bound:g} m and yaw within a full turn")

    def numbers(self, key: str, count: int, low: float, high: float, default: float) -> Array:
        """A list of `count` numbers, or one that stands for them all."""
        given = self.table.get(key, default)
        values = [
            _in_si(value, None) for value in (given if isinstance(given, list | tuple) else [given] * count)
        ]
        if len(values) != count or not all(low <= value <= high for value in values):
            raise self.error(key, f"a number from {low:g} to {high:g}, or a list of {count} of them")
        return np.array(values, float)

    def joint(self, key: str, robot: Robot) -> int:
        """The index of a joint, named as in the robot's file or by its place."""
        meaning = 'a joint, by its name or by its place, such as "lf_knee" or "rh_wheel"'
        name = self.text(key, meaning)
        for names in (robot.joint_names, JOINT_PLACES):
            if name in names:
                return names.index(name)
        raise self.error(key, meaning)

    def section(self, key: str, known: Collection[str] | None) -> "Table":
        return Table(self.table.get(key, {}), known, f"{self.name}.{key}")

    def sections(self, key: str, known: Collection[str] | None, limit: int) -> list["Table"]:
        """A list of nested tables, empty if it is absent."""
        tables: list[Mapping[str, Any]] = self.table.get(key, [])
        if not isinstance(tables, list | tuple) or len(tables) > limit:
            raise self.error(key, f"a list of at most {limit} tables")
        return [Table(table, known, f"{self.name}.{key}[{i}]") for i, table in enumerate(tables)]


def _in_si(value: Any, unit: Unit | None) -> float:
    """NaN for what is no number."""
    if unit and isinstance(value, str) and value.strip().endswith(unit[0]):
        with contextlib.suppress(ValueError):
            return float(value.strip().removesuffix(unit[0])) * unit[1]
    return value if isinstance(value, int | float) and not isinstance(value, bool) else math.nan
