"""Keeping each motor's whole torque, PD terms included, within a share of its rating."""

from collections.abc import Sequence

import numpy as np

from ..core.records import Array
from ..drivers import Command


def is_within(
    wanted: Sequence[float], joints: Sequence[float], efforts: list[float], fraction: float
) -> bool:
    """Whether `limited` would leave a command as it is. It is given as its 80 numbers, and `joints` is q, then qd."""
    for j, effort in enumerate(efforts):
        tau, q, qd, kp, kd = wanted[j::16]
        total, limit = tau + kp * (q - joints[j]) + kd * (qd - joints[16 + j]), fraction * effort
        if not (-limit <= tau <= limit and -limit <= total <= limit):
            return False
    return True


def limited(command: Command, q: Array, qd: Array, limit: Array) -> Command:
    """Scale torque and gains alike, in place, to keep each motor within its limit at this reading."""
    np.minimum(np.maximum(command.tau, -limit), limit, out=command.tau)
    total = command.tau + command.kp * (command.q - q) + command.kd * (command.qd - qd)
    if not all((abs(total) <= limit).tolist()):
        scale = limit / np.maximum(np.abs(total), limit)
        command.tau *= scale
        command.kp *= scale
        command.kd *= scale
    return command
