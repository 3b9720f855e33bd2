"""The simulation as a driver."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.records import TICK
from ...core.robot import Robot
from ..interface import Command, Sensors
from .settings import KEYS, Settings, read_settings
from .simulation import Simulation
from .table import Table
from .truth import TRUTH


class MujocoDriver:
    """Each `write` advances one tick, so the world slows down with an overloaded machine."""

    simulated = True  # its clock advances only when it is ticked

    def __init__(self, joint_names: Sequence[str], options: Mapping[str, Any], robot: Robot) -> None:
        if tuple(joint_names) != robot.joint_names:
            raise InputError("driver: the joint names are not the robot's, in the robot's order")
        world, self._truth_file, ticks = _read(options, robot)
        self.simulation = Simulation(robot, world)
        self._history = np.zeros((ticks, TRUTH.itemsize // 8))  # a ring of the latest ground truth
        self._written = 0
        self._fresh = True

    @staticmethod
    def describe(joint_names: Sequence[str], options: Mapping[str, Any], robot: Robot) -> list[str]:
        """Check the options, and say what they amount to."""
        world = _read(options, robot)[0]
        ground = f"a course of {world.course.end:.1f} m" if world.course.blocks else "flat ground"
        ground += " among obstacles" if world.course.obstacles else ""
        return [f"simulated on {ground}, with friction {world.friction:g} and {world.tyres} tyres"] + [
            f"{name}: up to {world.torque_limit[j]:.3g} N m, friction {world.dry_friction[j]:.2g} N m"
            f" + {world.viscous_friction[j]:.2g} N m s, armature {world.armature[j]:.2g} kg m^2"
            for j, name in enumerate(joint_names)
        ]

    def read(self) -> Sensors | None:
        fresh, self._fresh = self._fresh, False
        return self.simulation.sensors() if fresh else None

    def write(self, command: Command) -> None:
        self.simulation.step(command)
        self._fresh = True
        if self._truth_file:
            self.simulation.write_truth(self._history[self._written % len(self._history)])
            self._written += 1

    def close(self) -> None:
        """Save the ground truth, if asked to, as a `.npy` array of `TRUTH` records."""
        if self._truth_file and self._written:
            rows = np.roll(self._history[: self._written], -self._written, axis=0)
            partial = self._truth_file.with_name(self._truth_file.name + ".partial")
            with partial.open("wb") as file:
                np.save(file, rows.view(TRUTH)[:, 0])
            partial.replace(self._truth_file)


def _read(options: Mapping[str, Any], robot: Robot) -> tuple[Settings, Path | None, int]:
    """The world's options, the file for the ground truth, and how many ticks of it to keep."""
    table = Table(options, (*KEYS, "kind", "truth_file", "truth_seconds"))
    world = read_settings(robot, {key: value for key, value in options.items() if key in KEYS})
    ticks = round(table.number("truth_seconds", 1.0, 1200.0, 90.0) / TICK)
    if "truth_file" not in options:
        return world, None, 0
    path = Path(table.text("truth_file", "a file name"))
    if os.path.isdir(path) or not os.path.isdir(path.parent) or not os.access(path.parent, os.W_OK):
        raise table.error("truth_file", "a file in a folder that exists and can be written")
    return world, path, ticks
