"""The `[estimator]` table."""

from .declare import live


class EstimatorParameters:
    """The estimator."""

    gyro_noise: float = live(
        "Gyro noise density that the filter assumes", 0.001, (1e-05, 0.1), "rad/s/Hz^0.5"
    )
    accel_noise: float = live(
        "Accelerometer noise density that the filter assumes, vibration included",
        0.02,
        (0.001, 1.0),
        "m/s^2/Hz^0.5",
    )
    rolling_noise: float = live(
        "How far from rest the contact point of a rolling wheel may be", 0.03, (0.005, 1.0), "m/s"
    )
    slip_speed: float = live(
        "Contact speed at which a wheel counts as slipping and is gated out", 0.2, (0.05, 2.0), "m/s"
    )
    roughness: float = live(
        "Usual difference between the slope under a wheel and the terrain plane", 0.12, (0.01, 0.5), "rad"
    )
    terrain_lag: float = live("Time constant of the terrain plane", 0.06, (0.01, 2.0), "s")
    force_bandwidth: float = live("Bandwidth of the momentum observer", 160.0, (20.0, 400.0), "rad/s")
    contact_force: float = live(
        "Normal force at which a wheel counts as in contact; it lets go at half of this",
        0.07,
        (0.02, 0.2),
        "weight",
    )
    friction_rate: float = live(
        "How fast the friction in each wheel drive is learnt", 5.0, (0.0, 30.0), "1/s"
    )
    disturbance_rate: float = live(
        "How fast an unexplained wrench on the base is learnt", 6.0, (0.0, 30.0), "1/s"
    )
    edge_rate: float = live(
        "How fast the normal under a wheel follows the direction of its force", 60.0, (0.0, 200.0), "1/s"
    )
    min_grip: float = live(
        "Least friction coefficient that a slipping wheel is taken to have", 0.15, (0.05, 1.0)
    )
    grip_recovery: float = live(
        "How fast that coefficient rises again among edges; elsewhere a quarter of this",
        1.5,
        (0.05, 20.0),
        "1/s",
    )
    payload_rate: float = live("How fast an unknown payload is learnt", 1.5, (0.0, 5.0), "1/s")
