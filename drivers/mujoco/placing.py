"""Setting the robot down on uneven ground."""

import math
from collections.abc import Callable
from functools import cache

import mujoco
import numpy as np

from ...core.errors import InputError
from ...core.records import LEGS, Array
from ...core.robot import Robot, link_poses
from ...core.robot.kinematics import rotation_about
from .solids import UP
from .terrain import Course

LEAN = 0.7  # share of the ground's pitch and roll that a standing trunk takes on; the legs make up the rest
SAMPLES = 8  # of the ground's height, in a wheel's radius
SINKING_STEP = 0.01  # m: less than any part of a robot is thick


def wheel_rests(robot: Robot, course: Course, knees: Array, place: Array) -> Array | None:
    """Where the wheels' centres rest, (4, 3) in the world frame. None if the stance fits as it is, on level ground."""
    turn = rotation_about(UP, place[2])
    stance = link_poses(robot, robot.stance_pose(knees))[0][4::4] @ turn.T + (*place[:2], 0.0)
    rests = np.array([_rest(course, centre, turn[:, 0], robot.wheel_radius) for centre in stance])
    level = np.ptp(rests[:, 2]) < 1e-6 and np.array_equal(rests[:, :2], stance[:, :2])
    return None if level else rests


def _rest(course: Course, centre: Array, ahead: Array, radius: float) -> Array:
    """Where a wheel rests below `centre`. It would roll off an edge, so it is moved to a face, if one is near."""
    step = radius / SAMPLES

    @cache
    def ground(sample: int) -> float:
        return course.height(*(centre + sample * step * ahead)[:2])

    def axle(sample: int) -> float:
        return max(
            ground(sample + i) + step * math.sqrt(SAMPLES**2 - i**2) for i in range(-SAMPLES, SAMPLES + 1)
        )

    def is_on_face(sample: int) -> bool:
        behind, below, before = (ground(sample + i) for i in (-2, 0, 2))
        on_slope = below + radius * math.hypot(1, (before - behind) / (4 * step))
        return max(abs(behind + before - 2 * below), abs(axle(sample) - on_slope)) < 0.02 * radius

    shift = next(filter(is_on_face, sorted(range(-SAMPLES, SAMPLES + 1), key=abs)), 0)
    return np.append((centre + shift * step * ahead)[:2], axle(shift))


def fit_stance(robot: Robot, model: mujoco.MjModel, data: mujoco.MjData, rests: Array, yaw: float) -> None:
    """Lean the trunk with the ground and bend the legs, from the stance in `data`, to put the wheels on `rests`."""
    q, middle, turn = data.qpos[7:23], rests.mean(axis=0), rotation_about(UP, yaw)
    clearance = -link_poses(robot, q)[0][4::4, 2].mean()
    level = ((rests - middle) @ turn)[:, :2]
    pitch, roll = LEAN * np.arctan(np.linalg.lstsq(level, rests[:, 2] - middle[2], rcond=None)[0]) * (-1, 1)
    mujoco.mju_euler2Quat(data.qpos[3:7], np.array([yaw, pitch, roll]), "zyx")
    data.qpos[2] = middle[2] + clearance
    wheels, jacobian = [model.body(f"wheel_{leg}").id for leg in LEGS], np.zeros((3, model.nv))
    for _ in range(40):  # damped Newton steps
        mujoco.mj_kinematics(model, data)
        mujoco.mj_comPos(model, data)
        for leg, wheel in enumerate(wheels):
            mujoco.mj_jacBody(model, data, jacobian, None, wheel)
            own = jacobian[:, 6 + 4 * leg : 9 + 4 * leg]
            damped = own @ own.T + (0.1 * robot.leg_length) ** 2 * np.eye(3)
            q[4 * leg : 4 * leg + 3] += 0.5 * own.T @ np.linalg.solve(damped, rests[leg] - data.xpos[wheel])
        q[:] = np.clip(q, *robot.end_stops)
    if np.abs(data.xpos[wheels] - rests).max() > robot.wheel_radius:
        raise InputError(
            f"place: the robot cannot stand at ({middle[0]:.2f}, {middle[1]:.2f}), where the ground under its "
            f"wheels differs by {np.ptp(rests[:, 2]):.2f} m in height"
        )


def lower_to_touch(model: mujoco.MjModel, data: mujoco.MjData, choose_floor: Callable[[], None]) -> None:
    """Move the robot up until it is clear of the ground, and then down until it touches."""

    def touches() -> bool:
        mujoco.mj_kinematics(model, data)
        choose_floor()
        mujoco.mj_collision(model, data)
        return bool((model.geom_bodyid[data.contact.geom] == 0).any())

    while touches():
        data.qpos[2] += SINKING_STEP
    for step in (SINKING_STEP, SINKING_STEP / 10, SINKING_STEP / 100):
        while not touches():
            data.qpos[2] -= step
        data.qpos[2] += step
