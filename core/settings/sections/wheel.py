"""The `[wheel]` table."""

from .declare import LEG, live


class WheelParameters:
    """The wheel optimisers."""

    swing_height: float = live(
        "Height of a swinging wheel over the ground, z_sh", 0.18, (0.02, 0.45), "m", scale=LEG
    )
    foothold_gain: float = live("Gain of the inverted-pendulum foothold, k_inv", 0.95, (0.0, 2.0))
    settling_time: float = live(
        "Time in which the base is expected to regain the reference velocity", 0.35, (0.05, 2.0), "s"
    )
    limit_x: float = live("Kinematic limit along the heading, x_kin", 0.45, (0.1, 0.7), "m", scale=LEG)
    limit_y: float = live("Kinematic limit across the heading, y_kin", 0.375, (0.1, 0.6), "m", scale=LEG)
    limit_z: float = live("Kinematic limit of height, z_kin", 0.75, (0.2, 0.9), "m", scale=LEG)
    tracking_error: float = live(
        "How far from the measured wheel a swing plan may start; 0 restarts from the measurement",
        0.1,
        (0.0, 0.3),
        "m",
        scale=LEG,
    )
    samples: int = live("Samples over the horizon, N", 20, (5, 200), type="int")
    weight_previous: float = live(
        "Weight of the change in position from the previous solution, W_pre; all weights are relative"
        " to that of acceleration",
        10.0,
        (0.0, 100000.0),
        "1/s^4",
    )
    weight_previous_velocity: float = live(
        "Weight of the change in velocity from the previous solution", 1.0, (0.0, 10000.0), "1/s^2"
    )
    weight_previous_acceleration: float = live(
        "Weight of the change in acceleration from the previous solution", 0.01, (0.0, 100.0)
    )
    weight_reference: float = live(
        "Weight of the reference velocity of a wheel in contact, W_ref", 10.0, (0.01, 10000.0), "1/s"
    )
    weight_default: float = live(
        "Weight of the default position of a wheel in contact, w_def", 20000.0, (1.0, 10000000.0), "1/s^4"
    )
    weight_foothold: float = live(
        "Weight of the foothold projection, W_fh", 100000.0, (1.0, 10000000.0), "1/s^3"
    )
    weight_swing_height: float = live(
        "Weight of the swing height, w_sh", 200000.0, (1.0, 10000000.0), "1/s^3"
    )
    weight_midpoint: float = live(
        "Weight of the top of a swing lying midway between its ends", 2000.0, (0.0, 10000000.0), "1/s^3"
    )
    weight_slack: float = live("Weight of passing a kinematic limit", 100000.0, (1.0, 100000000.0), "1/s^3")
