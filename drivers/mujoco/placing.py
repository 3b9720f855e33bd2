"""Setting the robot down on uneven ground."""

import math
from collections.abc import Callable

import mujoco
import numpy as np

from ...core.errors import InputError
from ...core.records import LEGS, Array
from ...core.robot import Robot, link_poses
from ...core.robot.kinematics import rotation_about
from .solids import UP
from .terrain import Course

LEAN = 0.7  # share of the ground's pitch and roll that a standing trunk takes on; the legs make up the rest
SINKING_STEP = 0.01  # m: less than any part of a robot is thick


def wheel_rests(robot: Robot, course: Course, knees: Array, place: Array) -> Array:
    """(4, 3): the wheels' centres in the world frame, if each sank from its place in the stance until it touched."""
    turn, radius = rotation_about(UP, place[2]), robot.wheel_radius
    centres = link_poses(robot, robot.stance_pose(knees))[0][4::4] @ turn.T + (*place[:2], 0.0)
    for centre in centres:
        centre[2] = max(
            course.height(*(centre[:2] + radius * math.sin(angle) * turn[:2, 0])) + radius * math.cos(angle)
            for angle in np.linspace(-1.5, 1.5, 15)
        )
    return centres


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
