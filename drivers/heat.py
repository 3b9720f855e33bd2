"""A motor's heat: first a warning, then a robot that slows and lies down, and only then a fault."""

from collections.abc import Sequence

import numpy as np

from ..core.records import Array
from .interface import Sensors

WARNING_BELOW = 8.0  # degrees under the limit
FAULT_ABOVE = 10.0  # degrees over it: the robot should have been lying long before


def report_heat(reading: Sensors, temperatures: Array, motors: Sequence[object], limit: float) -> None:
    """Add the hottest motor's warning or fault, if any, to a reading. NaN is a motor that does not say.

    The fault has the words of the warning, so the guard lets it count only once it has lasted.
    """
    first = limit - WARNING_BELOW
    if not (hot := temperatures >= first).any():
        return
    hottest = int(np.where(hot, temperatures, first - 1).argmax())
    heat = float(temperatures[hottest])
    text = f"{motors[hottest]}: motor temperature {heat:g} C (limit {limit:g} C)"
    reading.warn(text, heat, first, limit)
    if heat > limit + FAULT_ABOVE:
        reading.fault = reading.fault or text
