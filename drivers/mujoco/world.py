"""The MuJoCo model of a robot on its course."""

import math
from itertools import product
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import mujoco
import numpy as np

from ...core.records import LEGS, TICK, Array
from ...core.robot import Robot
from ...core.robot.description import Pose, Shape
from ...core.robot.kinematics import rotation_about
from ...core.robot.motors import IS_WHEEL
from ...core.robot.trunk import unpack_shapes
from .floor import PLANE, SLABS, SOLID, slabs
from .settings import Settings
from .soil import soften
from .solids import UP, Hole, Post, Stone
from .terrain import DEPTH

SUBSTEPS = 2  # physics steps in a tick
LINK_RADIUS = 0.04  # of thighs and shanks, in leg lengths
HIP_SIZE = (0.1, 0.036)  # radius and half the width of a hip's motor, in leg lengths
GEARED = np.flatnonzero(~IS_WHEEL)  # the joints that can have backlash


def build_model(robot: Robot, settings: Settings) -> mujoco.MjModel:
    """Joints and actuators follow the robot's order. Sensors follow `TRUTH`, after the accelerometer."""
    root = Element("mujoco")
    _add(root, "compiler", angle="radian", balanceinertia="true", boundmass=1e-4, boundinertia=1e-8)
    # Everything is integrated explicitly, so the accelerometer reads exactly the change of velocity.
    # A high `impratio` keeps a gripping tyre from creeping.
    option = _add(root, "option", timestep=TICK / SUBSTEPS, integrator="Euler", cone="elliptic", impratio=10)
    _add(option, "flag", eulerdamp="disable", island="disable", autoreset="disable")
    # The ground sets the friction of every contact with it.
    meets = SOLID if settings.self_collision else 0
    _add(
        _add(root, "default"),
        "geom",
        contype=SOLID | PLANE | SLABS,
        conaffinity=meets,
        solref=(settings.contact_time, 1),
    )
    world = _add(root, "worldbody")
    soft = _add_ground(world, _add(root, "asset"), settings)
    trunk = _add_trunk(world, robot, settings)
    for leg in range(4):
        _add_leg(trunk, robot, settings, leg)
    if settings.self_collision:
        _excuse_neighbours(_add(root, "contact"))
    if settings.backlash:
        _add_rotors(world, _add(root, "tendon"), settings)
    if settings.hoisted:
        _add(_add(root, "equality"), "weld", body1="trunk", solref=(2 * TICK, 1), solimp=(0.999, 0.999, 1))
    motors = _add(root, "actuator")
    for joint, limit in enumerate(settings.torque_limit):
        driven = "rotor" if _has_rotor(settings, joint) else "joint"
        _add(motors, "general", joint=f"{driven}{joint}", biastype="affine", forcerange=(-limit, limit))
    _add_sensors(_add(root, "sensor"))
    model = mujoco.MjModel.from_xml_string(tostring(root, encoding="unicode"))
    for name, sinkage in soft.items():
        soften(model, model.geom(name).id, sinkage, robot.mass)
    return model


def _add(parent: Element, tag: str, **attributes: Any) -> Element:
    return SubElement(parent, tag, {key: " ".join(map(str, np.ravel(v))) for key, v in attributes.items()})


def _add_ground(world: Element, assets: Element, settings: Settings) -> dict[str, float]:
    """Returns the name and the sinkage (m) of each soft shape."""
    soft: dict[str, float] = {}
    course, turning = settings.course, (settings.torsional_friction, settings.rolling_friction)

    def add(
        parent: Element, friction: float, meets: int = SOLID, softness: float = 0.0, **shape: Any
    ) -> None:
        if softness:
            shape["name"] = f"soft{len(soft)}"
            soft[shape["name"]] = softness
        grip = {"condim": 6 if turning[1] else 4, "friction": (friction, *turning)} if any(turning) else {}
        _add(
            parent,
            "geom",
            contype=0,
            conaffinity=meets,
            priority=1,
            **({"friction": friction} | grip),
            **shape,
        )

    def add_stone(parent: Element, stone: Stone, **more: Any) -> None:
        top, rotation, half, friction = stone
        centre = top - half[2] * rotation[:, 2]
        add(parent, friction, type="box", pos=centre, size=half, xyaxes=rotation.T[:2], **more)

    holes, frame = course.holes, world
    if holes:  # the plane is in a group of its own, so that a ray or a viewer can leave it out
        add(world, settings.friction, PLANE, settings.softness, type="plane", size=(0, 0, 1), group=3)
        bottom = -max(hole.depth for hole in holes) - DEPTH
        for index, polygon in enumerate(slabs(holes)):
            corners = [(x, y, z) for x, y in polygon for z in (0.0, bottom)]
            _add(assets, "mesh", name=f"slab{index}", vertex=corners)
            add(world, settings.friction, SLABS, settings.softness, type="mesh", mesh=f"slab{index}")
    elif not course.blocks:
        add(world, settings.friction, SOLID, settings.softness, type="plane", size=(0, 0, 1))
    elif course.angle:
        shift = course.start * np.array([1 - math.cos(course.angle), -math.sin(course.angle), 0])
        frame = _add(world, "frame", pos=shift, euler=(0, 0, course.angle))
    for block in course.blocks:
        x0, x1, z0, z1, friction, y0, y1 = block
        sin, cos = math.sin(block.angle), math.cos(block.angle)
        centre = ((x0 + x1 + DEPTH * sin) / 2, (y0 + y1) / 2, (z0 + z1 - DEPTH * cos) / 2)
        size = ((x1 - x0) / cos / 2, (y1 - y0) / 2, DEPTH / 2)
        add(frame, friction, type="box", pos=centre, size=size, zaxis=(-sin, 0, cos))
    for stone in course.stones:
        add_stone(frame, stone)
    for part in course.obstacles:
        if isinstance(part, Post):
            ends = (part.top - part.length * UP, part.top)
            add(world, part.friction, type="cylinder", fromto=ends, size=part.radius)
        elif isinstance(part, Hole):
            top, half = np.append(part.centre, -part.depth), np.append(part.half, DEPTH / 2)
            add_stone(
                world, Stone(top, rotation_about(UP, part.yaw), half, part.friction), softness=part.softness
            )
        else:
            add_stone(world, part)
    return soft


def _excuse_neighbours(contact: Element) -> None:
    """Parts that are shaped to clear each other, which the plain shapes here are not."""
    for leg, pair in product(LEGS, (("trunk", "thigh_{}"), ("hip_{}", "shank_{}"), ("thigh_{}", "wheel_{}"))):
        _add(contact, "exclude", body1=pair[0].format(leg), body2=pair[1].format(leg))


def _has_rotor(settings: Settings, joint: int) -> bool:
    return bool(settings.backlash) and joint in GEARED


def _drive(settings: Settings, joint: int) -> dict[str, float]:
    return {
        "armature": settings.armature[joint],
        "damping": settings.viscous_friction[joint],
        "frictionloss": settings.dry_friction[joint],
    }


def _add_rotors(world: Element, tendons: Element, settings: Settings) -> None:
    """Each geared motor as an inertia of its own, which meets its joint at either end of the play."""
    play = (-settings.backlash / 2, settings.backlash / 2)
    for joint in GEARED.tolist():
        rotor = _add(world, "body")
        _add_inertia(rotor, 1e-3, np.zeros(3), 1e-7 * np.eye(3))
        _add(rotor, "joint", name=f"rotor{joint}", **_drive(settings, joint))
        gear = _add(tendons, "fixed", range=play, solreflimit=(TICK, 1), solimplimit=(0.99, 0.99, 1))
        _add(gear, "joint", joint=f"rotor{joint}", coef=1)
        _add(gear, "joint", joint=f"joint{joint}", coef=-1)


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
    x, y, yaw = settings.place
    aloft = (x, y, settings.course.height(x, y) + 2 * (robot.leg_length + robot.wheel_radius))
    trunk = _add_link(world, robot, settings, 0, name="trunk", pos=aloft, euler=(0, 0, yaw))
    _add(trunk, "freejoint")
    box = Shape("box", Pose(robot.trunk_box[0]), robot.trunk_box[1])
    own = unpack_shapes(robot.trunk_shapes) if settings.trunk == "whole" else []
    for index, shape in enumerate(own or [box]):
        _add_shape(trunk, f"trunk{index or ''}", shape)
    mounted = robot.imu_rotation @ settings.sensors.imu_mounting
    _add(trunk, "site", name="imu", pos=robot.imu_position, xyaxes=mounted.T[:2])
    if settings.payload_mass:
        ball = 0.4 * settings.payload_mass * (0.2 * robot.leg_length) ** 2 * np.eye(3)
        _add_inertia(
            _add(trunk, "body", name="payload"), settings.payload_mass, settings.payload_position, ball
        )
    return trunk


def _add_shape(body: Element, name: str, shape: Shape) -> None:
    radius, half_length = shape.half_size[0], shape.half_size[2]
    size = {
        "box": shape.half_size,
        "cylinder": (radius, half_length),
        "capsule": (radius, max(half_length - radius, 1e-6)),  # MuJoCo's is without the caps
        "sphere": radius,
    }[shape.kind]
    _add(
        body,
        "geom",
        name=name,
        type=shape.kind,
        pos=shape.pose.position,
        size=size,
        xyaxes=shape.pose.rotation.T[:2],
    )


def _add_leg(body: Element, robot: Robot, settings: Settings, leg: int) -> None:
    for joint, part in enumerate(("hip", "thigh", "shank", "wheel"), 4 * leg):
        name, axis = f"{part}_{LEGS[leg]}", robot.axis[joint]
        body = _add_link(body, robot, settings, joint + 1, name=name, pos=robot.origin[joint])
        bounds = np.clip([stop[joint] for stop in robot.end_stops], -1e9, 1e9)
        _add(
            body,
            "joint",
            name=f"joint{joint}",
            axis=axis,
            range=bounds,
            solreflimit=(settings.stop_time, 1),
            **({} if _has_rotor(settings, joint) else _drive(settings, joint)),
        )
        if part == "wheel":
            radius, half = settings.tyre_scale * robot.wheel_radius, robot.wheel_width / 2
            if settings.tyres == "rounded":
                _add(body, "geom", name=name, type="ellipsoid", size=(radius, radius, half), zaxis=axis)
            else:
                _add(body, "geom", name=name, type="cylinder", size=(radius, half), zaxis=axis)
        elif part != "hip":
            ends = (np.zeros(3), robot.origin[joint + 1])
            radius = min(LINK_RADIUS * robot.leg_length, robot.wheel_radius / 2)
            _add(body, "geom", name=name, type="capsule", fromto=ends, size=radius)
        elif settings.self_collision:
            size, motor = np.multiply(HIP_SIZE, robot.leg_length), joint + 1
            _add(
                body,
                "geom",
                name=name,
                type="cylinder",
                pos=robot.origin[motor],
                size=size,
                zaxis=robot.axis[motor],
            )


def _add_sensors(sensors: Element) -> None:
    _add(sensors, "accelerometer", site="imu")
    _add(sensors, "subtreecom", body="trunk")
    _add(sensors, "subtreelinvel", body="trunk")
    for leg in LEGS:
        _add(sensors, "framepos", objtype="xbody", objname=f"wheel_{leg}")
    for data, reduce in (("force", "netforce"), ("pos", "maxforce"), ("linvel", "maxforce")):
        for leg in LEGS:
            _add(
                sensors,
                "contact",
                name=f"{data}_{leg}",
                body1="world",
                geom2=f"wheel_{leg}",
                data=data,
                reduce=reduce,
            )
    _add(sensors, "contact", body1="world", body2="trunk", data="found")
