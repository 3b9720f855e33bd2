"""The MuJoCo model of a robot on its course."""

import math
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import mujoco
import numpy as np

from ...core.records import LEGS, TICK, Array
from ...core.robot import Robot
from .settings import Settings
from .terrain import DEPTH

SUBSTEPS = 2  # physics steps in a tick
LINK_RADIUS = 0.04  # of thighs and shanks, in leg lengths


def build_model(robot: Robot, settings: Settings) -> mujoco.MjModel:
    """Joints and actuators follow the robot's order. Sensors follow `TRUTH`, after the accelerometer."""
    root = Element("mujoco")
    _add(root, "compiler", angle="radian", balanceinertia="true", boundmass=1e-4, boundinertia=1e-8)
    # Everything is integrated explicitly, so the accelerometer reads exactly the change of velocity.
    # A high `impratio` keeps a gripping tyre from creeping.
    option = _add(root, "option", timestep=TICK / SUBSTEPS, integrator="Euler", cone="elliptic", impratio=10)
    _add(option, "flag", eulerdamp="disable", island="disable", autoreset="disable")
    # The robot's parts collide with the ground alone, and the ground sets the friction.
    _add(_add(root, "default"), "geom", contype=1, conaffinity=0, solref=(settings.contact_time, 1))
    world = _add(root, "worldbody")
    _add_ground(world, settings)
    trunk = _add_trunk(world, robot, settings)
    for leg in range(4):
        _add_leg(trunk, robot, settings, leg)
    if settings.hoisted:
        _add(_add(root, "equality"), "weld", body1="trunk", solref=(2 * TICK, 1), solimp=(0.999, 0.999, 1))
    motors = _add(root, "actuator")
    for joint, limit in enumerate(settings.torque_limit):
        _add(motors, "general", joint=f"joint{joint}", biastype="affine", forcerange=(-limit, limit))
    _add_sensors(_add(root, "sensor"))
    return mujoco.MjModel.from_xml_string(tostring(root, encoding="unicode"))


def _add(parent: Element, tag: str, **attributes: Any) -> Element:
    return SubElement(parent, tag, {key: " ".join(map(str, np.ravel(v))) for key, v in attributes.items()})


def _add_ground(world: Element, settings: Settings) -> None:
    ground = {"contype": 0, "conaffinity": 1, "priority": 1}
    if not settings.course.blocks:
        _add(world, "geom", type="plane", size=(0, 0, 1), friction=settings.friction, **ground)
    for block in settings.course.blocks:
        x0, x1, z0, z1, friction, y0, y1 = block
        sin, cos = math.sin(block.angle), math.cos(block.angle)
        centre = ((x0 + x1 + DEPTH * sin) / 2, (y0 + y1) / 2, (z0 + z1 - DEPTH * cos) / 2)
        size = ((x1 - x0) / cos / 2, (y1 - y0) / 2, DEPTH / 2)
        _add(
            world,
            "geom",
            type="box",
            pos=centre,
            size=size,
            zaxis=(-sin, 0, cos),
            friction=friction,
            **ground,
        )


def _add_inertia(body: Element, mass: float, com: Array, inertia: Array) -> None:
    full = inertia[(0, 1, 2, 0, 0, 1), (0, 1, 2, 1, 2, 2)] + (1e-9, 1e-9, 1e-9, 0, 0, 0)
    _add(body, "inertial", pos=com, mass=mass, fullinertia=full)


def _add_link(parent: Element, robot: Robot, settings: Settings, index: int, **attributes: Any) -> Element:
    body, scale = _add(parent, "body", **attributes), settings.mass_scale
    _add_inertia(
        body, scale * robot.body_mass[index], robot.body_com[index], scale * robot.body_inertia[index]
    )
    return body


def _add_trunk(world: Element, robot: Robot, settings: Settings) -> Element:
    aloft = (0, 0, 2 * (robot.leg_length + robot.wheel_radius))
    trunk = _add_link(world, robot, settings, 0, name="trunk", pos=aloft)
    _add(trunk, "freejoint")
    _add(trunk, "geom", name="trunk", type="box", pos=robot.trunk_box[0], size=robot.trunk_box[1])
    _add(trunk, "site", name="imu", pos=robot.imu_position, xyaxes=robot.imu_rotation.T[:2])
    if settings.payload_mass:
        ball = 0.4 * settings.payload_mass * (0.2 * robot.leg_length) ** 2 * np.eye(3)
        _add_inertia(
            _add(trunk, "body", name="payload"), settings.payload_mass, settings.payload_position, ball
        )
    return trunk


def _add_leg(body: Element, robot: Robot, settings: Settings, leg: int) -> None:
    for joint, part in enumerate(("hip", "thigh", "shank", "wheel"), 4 * leg):
        name, axis = f"{part}_{LEGS[leg]}", robot.axis[joint]
        body = _add_link(body, robot, settings, joint + 1, name=name, pos=robot.origin[joint])
        bounds = np.clip([robot.lower[joint], robot.upper[joint]], -1e9, 1e9)
        _add(
            body,
            "joint",
            name=f"joint{joint}",
            axis=axis,
            range=bounds,
            solreflimit=(2 * TICK, 1),
            armature=settings.armature[joint],
            damping=settings.viscous_friction[joint],
            frictionloss=settings.dry_friction[joint],
        )
        if part == "wheel":
            radius, half = robot.wheel_radius, robot.wheel_width / 2
            if settings.tyres == "rounded":
                _add(body, "geom", name=name, type="ellipsoid", size=(radius, radius, half), zaxis=axis)
            else:
                _add(body, "geom", name=name, type="cylinder", size=(radius, half), zaxis=axis)
        elif part != "hip":
            ends = (np.zeros(3), robot.origin[joint + 1])
            radius = min(LINK_RADIUS * robot.leg_length, robot.wheel_radius / 2)
            _add(body, "geom", name=name, type="capsule", fromto=ends, size=radius)


def _add_sensors(sensors: Element) -> None:
    _add(sensors, "accelerometer", site="imu")
    _add(sensors, "subtreecom", body="trunk")
    _add(sensors, "subtreelinvel", body="trunk")
    for leg in LEGS:
        _add(sensors, "framepos", objtype="xbody", objname=f"wheel_{leg}")
    for data, reduce in (("force", "netforce"), ("pos", "maxforce"), ("linvel", "maxforce")):
        for leg in LEGS:
            _add(sensors, "contact", body1="world", geom2=f"wheel_{leg}", data=data, reduce=reduce)
    _add(sensors, "contact", geom1="trunk", data="found")
