"""The `[base]` table."""

from .declare import LEG, live


class BaseParameters:
    """The base optimiser."""

    height_offset: float = live("Height of the base over its default", 0.0, (-0.2, 0.1), "m", scale=LEG)
    max_crouch: float = live(
        "How far the base may be lowered for a leg to reach its wheel", 0.06, (0.0, 0.4), "m", scale=LEG
    )
    sample_time: float = live(
        "Longest time between samples of the costs and the ZMP constraint, at the start of the horizon",
        0.05,
        (0.002, 0.2),
        "s",
    )
    max_iterations: int = live("Limit of SQP iterations", 3, (1, 10), type="int")
    margin: float = live(
        "Distance that the ZMP keeps from the edges of the support polygon", 0.06, (0.0, 0.15), "m", scale=LEG
    )
    line_width: float = live("Half-width of the support on two wheels", 0.01, (0.001, 0.1), "m", scale=LEG)
    weight_position: float = live(
        "Weight of horizontal distance from the reference path; all weights are relative to that of acceleration",
        150.0,
        (0.0, 100000.0),
        "1/s^4",
    )
    weight_velocity: float = live(
        "Weight of the horizontal reference velocity", 40.4, (0.0, 10000.0), "1/s^2"
    )
    weight_height: float = live("Weight of height over the terrain", 7520.0, (1.0, 1000000.0), "1/s^4")
    weight_climb: float = live("Weight of the vertical reference velocity", 150.0, (0.0, 10000.0), "1/s^2")
    weight_attitude: float = live(
        "Weight of pitch and roll relative to the terrain", 51900.0, (1.0, 1000000.0), "1/s^4"
    )
    weight_heading: float = live("Weight of the reference yaw", 1000.0, (0.0, 1000000.0), "1/s^4")
    weight_rates: float = live(
        "Weight of the reference rates of yaw, pitch and roll", 350.0, (0.0, 10000.0), "1/s^2"
    )
    weight_vertical: float = live("Factor on all the costs of height", 2.0, (0.01, 100.0))
    weight_angular: float = live(
        "Factor on all the costs of the angles, for a lever of one leg length", 1.0, (0.001, 100.0)
    )
    weight_previous: float = live(
        "Weight of the change from the previous solution, as a share of the tracking weights",
        0.05,
        (0.0, 10.0),
    )
    weight_final: float = live(
        "Weight of the final state, as time at the tracking weights", 0.1, (0.0, 10.0), "s"
    )
    weight_slack: float = live(
        "Weight of the ZMP leaving the support polygon", 50000.0, (10.0, 100000000.0), "1/s^4"
    )
    slack_time: float = live(
        "Time constant with which that weight fades along the horizon, where footholds will still change",
        0.25,
        (0.05, 10.0),
        "s",
    )
