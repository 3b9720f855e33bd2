"""Plug-in drivers for tests of the daemon's processes."""

import json
import time
from pathlib import Path

import numpy as np

from rollwalk.drivers import Sensors
from rollwalk.tools.bench.probe import ProbeDriver


class Probe(ProbeDriver):
    """With `patient`, the daemon waits for a busy machine as it does on the simulator."""

    def __init__(self, joint_names, options):
        super().__init__(joint_names, options)
        self.simulated = options["patient"]


class Bench:
    """A robot that lies still. It reads at 200 Hz, from a clock that began long ago, and counts its calls."""

    def __init__(self, joint_names, options):
        if "refuse" in options:
            raise OSError(options["refuse"])
        self._options = options
        self._calls = {"options": options, "joint_names": joint_names, "reads": 0, "writes": 0, "powered": 0}

    def read(self):
        self._calls["reads"] += 1
        if self._calls["reads"] % 2 or self._options.get("silent"):
            return None
        zeros = np.zeros(16)
        reading = Sensors(1.7e9 + self._calls["reads"] * 0.0025, zeros, zeros, zeros, zeros[:3], [0, 0, 9.81])
        reading.temperatures, reading.battery = 30.0 + np.arange(16), 0.75
        reading.warning = self._options.get("warning")
        reading.twist = self._options.get("twist") if self._calls["powered"] else None
        return reading

    def write(self, command):
        self._calls["writes"] += 1
        damping = not (command.tau.any() or command.qd.any() or command.kp.any()) and (command.kd > 0).all()
        self._calls["powered"] += not damping

    def close(self):
        if "report" in self._options:
            Path(self._options["report"]).write_text(json.dumps(self._calls))


class Stuck(Bench):
    """Its `read` does not return while the file `gate` exists."""

    def read(self):
        while Path(self._options["gate"]).exists():
            time.sleep(0.01)
        return super().read()
