"""A log as one row per tick, with the quantities that summaries and plots share."""

from collections.abc import Iterator

import numpy as np

from ...client.log import Block, Log
from ...core.log_format import join
from ...core.records import TICK, Array, Mode

Ticks = dict[str, Array]

SATURATED = 0.95  # of a motor's limit
_SAMPLED = ("state", "schedule", "command", "intent", "params")


def stream(log: Log) -> Iterator[tuple[Block, Ticks]]:
    """Each block of a log, and a row for each of its sensor readings."""
    held = {name: np.zeros(1, log.rings[name]) for name in _SAMPLED}
    robot = {name: np.array(log.robot[name]) for name in ("effort", "imu_position", "imu_rotation")}
    for block in log.blocks():
        sensors, sampled = block.records["sensors"], {}
        for name in _SAMPLED:
            records = join([held[name][-1:], block.records[name]], log.rings[name])
            sampled[name] = records.take(np.searchsorted(records["time"][1:], sensors["time"], "right"))
            held[name] = records
        with np.errstate(all="ignore"):
            rows = _rows(sensors, robot, **sampled)
        yield block, rows


def stack(parts: list[Ticks]) -> Ticks:
    """Several blocks' rows as one table."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def between(ticks: Ticks, start: float, end: float) -> Ticks:
    """The rows from one time to another."""
    inside = (ticks["time"] >= start) & (ticks["time"] <= end)
    return {name: column[inside] for name, column in ticks.items()}


def runs(mask: Array) -> Array:
    """The first index, and one past the last, of each stretch of true values."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _field(records: Array, name: str, *shape: int) -> Array:
    """Zeros, where the log is older than the field."""
    return records[name] if name in (records.dtype.names or ()) else np.zeros((len(records), *shape))


def _outside(robot: dict[str, Array], sensors: Array, state: Array, mass: Array) -> Array:
    """The COM's level acceleration that the wheels' forces do not account for, in m/s^2."""
    at_imu = np.einsum("nij,nj->ni", state["rotation"], sensors["accel"] @ robot["imu_rotation"].T)
    imu_velocity = state["velocity"] + np.cross(state["omega"], state["rotation"] @ robot["imu_position"])
    relative = state["com_velocity"] - imu_velocity
    at_com = at_imu + np.diff(relative, axis=0, prepend=relative[:1]) / TICK
    return (at_com - state["force"].sum(axis=1) / mass[:, None])[:, :2]


def _rows(
    sensors: Array,
    robot: dict[str, Array],
    state: Array,
    schedule: Array,
    command: Array,
    intent: Array,
    params: Array,
) -> Ticks:
    time = sensors["time"]
    cos, sin = np.cos(state["euler"][:, 0]), np.sin(state["euler"][:, 0])
    vx, vy, _ = state["com_velocity"].T
    offset = command["tau"] + command["kp"] * command["q"] + command["kd"] * command["qd"]
    asked = offset - command["kp"] * sensors["q"] - command["kd"] * sensors["qd"]
    fraction = np.where(params["seq"] > 0, params["safety"]["torque_fraction"], 1.0)
    limit = fraction[:, None] * robot["effort"]
    now = time[:, None, None]
    in_use = np.arange(schedule["lift_off"].shape[-1]) < schedule["swings"][..., None]
    swinging = (in_use & (schedule["lift_off"] <= now) & (now < schedule["touch_down"])).any(axis=2)
    valid = state["valid"] > 0
    mass = np.where(valid, state["mass"], np.nan)
    against = -(state["force"] * state["wheel_heading"]).sum(axis=2) * state["blocked"]
    drag = state["drag"] if "drag" in (state.dtype.names or ()) else against
    rows = {
        "time": time,
        "valid": valid,
        "active": valid & (intent["mode"] == Mode.ACTIVE) & (schedule["moving"] > 0),
        "powered": np.isin(intent["mode"], (Mode.RISING, Mode.ACTIVE, Mode.LOWERING)),
        "recovering": intent["mode"] == Mode.RECOVERING,
        "airborne": _field(state, "airborne") > 0,
        "odometry_epoch": _field(state, "odometry_epoch"),
        "posture": _field(schedule, "posture", 3),
        "posture_requested": _field(intent, "posture", 3),
        "max_tilt": np.where(params["seq"] > 0, params["safety"]["max_tilt"], np.nan),
        "pitch_roll": state["euler"][:, 1:],
        "ground_normal": np.einsum("nij,ni->nj", state["rotation"], state["ground_normal"]),  # in B
        "terrain_normal": np.einsum("nij,ni->nj", state["rotation"], state["terrain_normal"]),
        **{name: sensors[name] for name in ("q", "qd", "gyro", "accel")},
        "offset": offset,  # a motor applies this, less kp q and kd qd
        "kp": command["kp"],
        "kd": command["kd"],
        "speed_offset": _field(state, "speed_offset", 16),  # as the estimator has them
        "gyro_bias": _field(state, "gyro_bias", 3),
        "gait": schedule["gait_index"],
        "twist": np.column_stack([cos * vx + sin * vy, cos * vy - sin * vx, state["omega"][:, 2]]),
        "twist_in_force": schedule["twist"],
        "tilt": np.where(valid, np.arccos(np.clip(state["rotation"][:, 2, 2], -1, 1)), 0.0),
        "yaw": state["euler"][:, 0],
        "com": state["com"],
        **{name: state[name] for name in ("rotation", "omega", "force", "mass")},
        "velocity": state["com_velocity"],
        "outside": _outside(robot, sensors, state, mass),
        "drag": drag / mass[:, None],  # m/s^2
        "footing": _field(schedule, "footing").astype(int),
        "seq": sensors["seq"],
        "command_seq": command["seq"],
        "command_time": command["time"],
        "wheels": state["wheel_position"],
        "contact": state["contact"] > 0,
        "slipping": state["slipping"] > 0,
        "blocked": state["blocked"] > 0,
        "swinging": swinging,
        "torque": sensors["tau"],
        "limit": limit,
        "load": np.nan_to_num(np.maximum(np.abs(asked), np.abs(sensors["tau"])) / limit, posinf=0),
        "power": np.maximum(sensors["tau"] * sensors["qd"], 0).sum(axis=1),
    }
    return {name: column.copy() for name, column in rows.items()}  # a view would keep its whole block alive
