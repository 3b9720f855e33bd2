"""A small wheeled quadruped's URDF, to be altered by tests."""

import math
import xml.etree.ElementTree as ET

import numpy as np
import pinocchio as pin

from rollwalk.core.robot import load_urdf

LEGS = {"lf": (1, 1), "rf": (1, -1), "lh": (-1, 1), "rh": (-1, -1)}
JOINTS = tuple(f"{leg}_{role}" for leg in LEGS for role in ("roll", "hip", "knee", "wheel"))
MASS = 12 + 4 * (0.6 + 1.2 + 0.7 + 0.5)
THIGH, SHANK, RADIUS = 0.22, 0.24, 0.09
WHEELS = np.array([(0.24 * x, 0.19 * y, -0.76 * (THIGH + SHANK)) for x, y in LEGS.values()])  # in stance
ALONG_Y = (math.pi / 2, 0, 0)


def words(values):
    return " ".join(repr(float(value)) for value in values)


def numbers(text):
    return np.array(text.split(), float)


def pose(xyz=(0, 0, 0), rpy=(0, 0, 0)):
    return pin.SE3(pin.rpy.rpyToMatrix(*map(float, rpy)), np.array(xyz, float))


class Urdf:
    """Each leg joint has a link of the same name. The trunk is `trunk`."""

    def __init__(self):
        self.root = ET.Element("robot", name="sample")
        self.add_link("trunk", 12, (0.01, 0, 0.005), (0.06, 0.25, 0.28))
        self.add_shape("trunk", "box", size="0.44 0.16 0.12")
        for leg, (x, y) in LEGS.items():
            parent = "trunk"
            for role, xyz, limits, mass, com, moments in (
                ("roll", (0.19 * x, 0.06 * y, 0), (-0.8, 0.8), 0.6, (0.04 * x, 0, 0), (5e-4, 8e-4, 6e-4)),
                ("hip", (0.05 * x, 0.08 * y, 0), (-2.5, 2.5), 1.2, (0, 0, -0.04), (6e-3, 6e-3, 1e-3)),
                ("knee", (0, 0.01 * y, -THIGH), (-2.7, 2.7), 0.7, (0, 0, -0.18), (4e-3, 4e-3, 1e-3)),
                ("wheel", (0, 0, -SHANK), None, 0.5, (0, 0.035 * y, 0), (1e-3, 1.8e-3, 1e-3)),
            ):
                name = f"{leg}_{role}"
                self.add_link(name, mass, com, moments)
                kind, axis = (
                    "revolute" if limits else "continuous",
                    (1, 0, 0) if role == "roll" else (0, 1, 0),
                )
                self.add_joint(name, kind, parent, name, xyz, axis=axis, limits=limits)
                parent = name
            self.add_shape(parent, "cylinder", (0, 0.04 * y, 0), ALONG_Y, radius=str(RADIUS), length="0.04")

    def add_link(self, name, mass=0, com=(0, 0, 0), moments=(1e-3, 1e-3, 1e-3)):
        link = ET.SubElement(self.root, "link", name=name)
        if mass:
            inertial = ET.SubElement(link, "inertial")
            ET.SubElement(inertial, "origin", xyz=words(com), rpy="0 0 0")
            ET.SubElement(inertial, "mass", value=str(mass))
            diagonal = dict(zip(("ixx", "iyy", "izz"), map(str, moments), strict=True))
            ET.SubElement(inertial, "inertia", diagonal, ixy="0", ixz="0", iyz="0")

    def add_shape(self, link, kind, xyz=(0, 0, 0), rpy=(0, 0, 0), **sizes):
        collision = ET.SubElement(self.link(link), "collision")
        ET.SubElement(collision, "origin", xyz=words(xyz), rpy=words(rpy))
        ET.SubElement(ET.SubElement(collision, "geometry"), kind, sizes)

    def add_joint(self, name, kind, parent, child, xyz=(0, 0, 0), rpy=(0, 0, 0), axis=(0, 0, 1), limits=None):
        joint = ET.SubElement(self.root, "joint", name=name, type=kind)
        ET.SubElement(joint, "parent", link=parent)
        ET.SubElement(joint, "child", link=child)
        ET.SubElement(joint, "origin", xyz=words(xyz), rpy=words(rpy))
        ET.SubElement(joint, "axis", xyz=words(axis))
        bounds = {"lower": str(limits[0]), "upper": str(limits[1])} if limits else {}
        ET.SubElement(joint, "limit", bounds, effort="40", velocity="30")

    def attach(self, name, parent, kind="fixed", mass=0, **placement):
        """Add a link and the joint that carries it."""
        self.add_link(name, mass)
        self.add_joint(name, kind, parent, name, **placement)

    def link(self, name):
        return self.root.find(f"link[@name='{name}']")

    def joint(self, name):
        return self.root.find(f"joint[@name='{name}']")

    def select(self, tag, suffix, path="."):
        """The elements at `path` in every link or joint whose name ends so."""
        owners = [owner for owner in self.root.findall(tag) if owner.get("name").endswith(suffix)]
        return [element for owner in owners for element in owner.findall(path)]

    def set(self, tag, suffix, path, **attributes):
        """Change attributes of the selected elements. None removes one."""
        for element in self.select(tag, suffix, path):
            merged = element.attrib | attributes
            element.attrib = {key: str(value) for key, value in merged.items() if value is not None}
        return self

    def remove(self, tag, suffix, child):
        for owner in self.select(tag, suffix):
            for element in owner.findall(child):
                owner.remove(element)
        return self

    def reframe(self, name, change):
        """Move a link's frame by `change`, leaving the robot itself as it is."""
        for origin in self.link(name).iter("origin"):
            _compose(change.inverse(), origin, pose())
        for joint in self.root.findall("joint"):
            if joint.find("parent").get("link") == name:
                _compose(change.inverse(), joint.find("origin"), pose())
            if joint.find("child").get("link") == name:
                _compose(pose(), joint.find("origin"), change)
                axis = joint.find("axis")
                axis.set("xyz", words(change.rotation.T @ numbers(axis.get("xyz"))))

    def recount(self, name, sign, zero):
        """Count a joint's angle from another zero, and perhaps the other way: new = sign * (old - zero)."""
        joint = self.joint(name)
        axis, limit = numbers(joint.find("axis").get("xyz")), joint.find("limit")
        _compose(pose(), joint.find("origin"), pin.SE3(pin.exp3(zero * axis), np.zeros(3)))
        joint.find("axis").set("xyz", words(sign * axis))
        if "lower" in limit.attrib:
            lower, upper = sorted(sign * (float(limit.get(key)) - zero) for key in ("lower", "upper"))
            limit.attrib |= {"lower": str(lower), "upper": str(upper)}

    def text(self):
        ET.indent(self.root)
        return ET.tostring(self.root, "unicode")

    def save(self, folder):
        path = folder / "sample.urdf"
        path.write_text(self.text(), "utf-8")
        return path

    def load(self, folder, **options):
        return load_urdf(self.save(folder), **options)


def _compose(before, origin, after):
    result = before * pose(numbers(origin.get("xyz")), numbers(origin.get("rpy"))) * after
    origin.attrib = {"xyz": words(result.translation), "rpy": words(pin.rpy.matrixToRpy(result.rotation))}


def disguised(seed):
    """The robot with random link frames, joint signs, zero pose, names and order; and its joint names."""
    urdf, random = Urdf(), np.random.default_rng(seed)
    urdf.set("joint", "knee", "limit", upper=-0.4)
    for name in JOINTS:
        axis = numbers(urdf.joint(name).find("axis").get("xyz"))
        zero = random.uniform(-1, 1) * (0.6 if name.endswith("roll") else 3)
        urdf.recount(name, random.choice([-1, 1]), zero)
        urdf.reframe(name, pose(random.uniform(-0.3, 0.3) * axis, random.uniform(-3, 3, 3)))
    alias = dict(zip(JOINTS, random.permutation(JOINTS).tolist(), strict=True))
    for element in urdf.root.iter():
        element.attrib = {key: alias.get(value, value) for key, value in element.attrib.items()}
    urdf.root[:] = [urdf.root[i] for i in random.permutation(len(urdf.root))]
    return urdf, tuple(alias.values())
