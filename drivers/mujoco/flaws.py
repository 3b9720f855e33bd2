"""The field flaws: one plausible robot with every flaw at once, as options of the simulator."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.records import GRAVITY, TICK

FLAWS = ("none", "field")


def with_field_flaws(options: Mapping[str, Any], seed: int) -> dict[str, Any]:
    """The options, with a field flaw wherever they give no value of their own."""
    flaws = _draw(np.random.default_rng([seed, 2]))
    merged = {**flaws, **options}
    for key in ("leg_motors", "wheel_motors"):
        if isinstance(own := options.get(key), Mapping):
            if "spin_up" in own:
                flaws[key].pop("rotor_inertia", None)
            merged[key] = {**flaws[key], **own}
    return merged


def _draw(random: np.random.Generator) -> dict[str, Any]:
    def about(size: Any) -> Any:
        return (random.uniform(0.5, 1.5) * np.asarray(size)).tolist()

    friction = about(0.02)
    return {
        "delay": round(about(0.0075) / TICK),
        "torque_lag": about(0.003),
        "torque_scale": 1 - about(0.1),
        "leg_motors": {"dry_friction": friction, "rotor_inertia": about(0.0007)},
        "wheel_motors": {"dry_friction": friction},
        "encoder_zero": about(0.02),
        "speed_offset": about(0.03),
        "speed_noise": about([0.04, 0.14]),
        "imu_delay": about(0.005),
        "imu_cutoff": about(60.0),
        "imu_mounting": about(0.015),
        "gyro_noise": about(random.uniform(0.006, 0.013, 3)),
        "gyro_bias": about(random.uniform(0.0, 0.009, 3)),
        "accel_scale": 1 - about(1 - random.uniform(9.45, 9.5) / GRAVITY),
        "accel_noise": about([0.1, 1.1]),
        "reading_rate": 500.0,
        "jitter": about(0.0005),
        "tyre_scale": 1 - about(0.02),
        "contact_time": about(0.02),
        "torsional_friction": about(0.01),
        "rolling_friction": about(0.002),
        "stop_time": 0.004,
        "self_collision": True,
        "torque_curve": True,
    }
