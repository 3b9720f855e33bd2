"""Moments of trouble: the state of a trial shortly before the robot braces or falls, and what follows from it.

Most of a trial teaches nothing, so the search replays only these.
"""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.records import BRACING, GRAVITY, TICK, Array, Mode, Record, raw
from ...core.robot import standing_height
from ...core.settings.config import Config
from ...core.settings.parameters import to_record
from ...daemon.guard import COLLAPSED
from ...daemon.wiring import NODES
from ...drivers import Command
from ...drivers.mujoco import Simulation
from ...drivers.mujoco.settings import read_settings
from ...drivers.mujoco.simulation import SavedState
from ..explore.pilot import ControllerPilot
from ..explore.player import read_events
from ..explore.trial import SAMPLE, Trial
from ..scenarios.runner import RISE_LIMIT

TICKS = round(SAMPLE / TICK)  # in one sample; every stage's period divides it
AFTERMATH = 1.6  # s that a replay goes on after the trouble began
MAX_WORLDS = 100  # simulations kept for one robot, to save building them again
# The cost of a replay. Falling outweighs everything, and the rest tells apart the replays that stay up.
FALL, TILT, BRACED, LAG = 2.0, 1.5, 0.3, 0.4


@dataclass(frozen=True)
class Moment:
    robot: int  # which of the search's robots
    trial: Trial
    row: int  # the sample of the trial at which it was saved
    rows: int  # how many to replay
    simulation: SavedState
    records: list[Array]  # the bytes of each stage's memory and output, and of the intent


class Rig:
    """One robot's stages on the simulator, without the guard and the recorder, which a replay has no time for."""

    def __init__(self, config: Config) -> None:
        self._config, self._pilot = config, ControllerPilot(config)
        controller = self._pilot.controller
        self._rings: dict[str, Any] = controller.records
        stages = [controller.stages[node.name] for node in NODES]
        self._saved: list[Record] = [
            self._rings["intent"],
            *(r for s in stages for r in (s.memory, s.output)),
        ]
        self._steps = [
            (node.every, node.phase, stage.step, [self._rings[ring] for ring in node.reads])
            for node, stage in zip(NODES, stages, strict=True)
        ]
        self._start = [raw(record).copy() for record in self._saved]
        self._worlds: dict[tuple[str, int], Simulation] = {}
        self._lowest = COLLAPSED * standing_height(config.robot)

    def moments(self, robot: int, trial: Trial, lead: float) -> list[Moment]:
        """Play a trial, and keep the state from `lead` seconds before each brace and before the fall."""
        simulation = self._stand_up(trial)
        recent: deque[Moment] = deque(maxlen=round(lead / SAMPLE) + 1)
        found: list[Moment] = []
        for row in range(round(trial.duration / SAMPLE)):
            records = [raw(record).copy() for record in self._saved]
            rows = round((lead + AFTERMATH) / SAMPLE)
            recent.append(Moment(robot, trial, row, rows, simulation.save(), records))
            fell = self._advance(simulation, trial, row) >= 1.0
            is_new = not found or row > found[-1].row + rows
            if is_new and (fell or self._rings["schedule"].footing == BRACING):
                found.append(recent[0])
            if fell:
                break
        return found

    def cost(self, moment: Moment, values: Mapping[str, float]) -> tuple[float, bool]:
        """Replay a moment with these parameters. Returns its cost, and whether the robot fell."""
        key = moment.trial.kind, moment.trial.seed
        if key not in self._worlds:
            self._worlds = self._worlds if len(self._worlds) < MAX_WORLDS else {}
            self._worlds[key] = self._simulation(moment.trial)
        simulation = self._worlds[key]
        simulation.restore(moment.simulation)
        self._load(moment.records, values)
        peak = cost = 0.0
        for row in range(moment.row, moment.row + moment.rows):
            peak = max(peak, self._advance(simulation, moment.trial, row))
            if peak >= 1.0:
                return FALL + TILT + LAG, True
            lag = _lag(simulation, moment.trial.twist_at(row * SAMPLE))
            cost += (BRACED * (self._rings["schedule"].footing == BRACING) + LAG * lag) / moment.rows
        return cost + TILT * peak**2, False

    def _simulation(self, trial: Trial) -> Simulation:
        return Simulation(self._config.robot, read_settings(self._config.robot, trial.world, "world"))

    def _load(self, records: list[Array], values: Mapping[str, float]) -> None:
        for record, saved in zip(self._saved, records, strict=True):
            raw(record)[:] = saved
        raw(self._rings["params"])[:] = raw(to_record({**self._config.values, **values}))

    def _stand_up(self, trial: Trial) -> Simulation:
        simulation, intent = self._simulation(trial), self._rings["intent"]
        self._load(self._start, {})
        intent.gait = self._config.gaits[trial.gait].record(self._config.robot.leg_length)
        intent.checked = 1  # the simulated robot is wired rightly
        still, command = replace(trial, twists=()), self._rings["command"]
        self._advance(simulation, still, 0)
        intent.mode, intent.epoch = Mode.RISING, intent.epoch + 1
        while command.finished != intent.epoch and simulation.time < RISE_LIMIT:
            self._advance(simulation, still, 0)
        intent.mode, intent.epoch = Mode.ACTIVE, intent.epoch + 1
        events = read_events(trial, self._config.robot)
        simulation.schedule(*(event._replace(at=event.at + simulation.time) for event in events))
        return simulation

    def _advance(self, simulation: Simulation, trial: Trial, row: int) -> float:
        """One sample. Returns the trunk's tilt over `safety.max_tilt`, and 1 if it has collapsed."""
        intent, reading, command = (self._rings[ring] for ring in ("intent", "sensors", "command"))
        intent.twist, intent.twist_until = trial.twist_at(row * SAMPLE), math.inf
        law = Command(command.tau, command.q, command.qd, command.kp, command.kd)
        parts = np.frombuffer(reading.base, np.float64, 54, reading.dtype.fields["q"][1])
        for tick in range(TICKS):
            sensors = simulation.sensors()
            reading["time"] = sensors.time
            np.concatenate((sensors.q, sensors.qd, sensors.tau, sensors.gyro, sensors.accel), out=parts)
            for every, phase, step, inputs in self._steps:
                if tick % every == phase:
                    step(*inputs)
            simulation.step(law)
        truth = simulation.truth()
        up = -simulation.model.opt.gravity / GRAVITY
        tilt = math.acos(np.clip(simulation.data.xmat[1, 2::3] @ up, -1.0, 1.0))
        collapsed = truth["com"][2] - truth["wheel_centre"][:, 2].mean() < 0.8 * self._lowest
        return 1.0 if collapsed else tilt / self._config.values["safety.max_tilt"]


def _lag(simulation: Simulation, asked: tuple[float, float, float]) -> float:
    """How far the true twist is from the one asked for, from 0 to 1."""
    velocity, rotation = simulation.data.qvel, simulation.data.xmat[1].reshape(3, 3)
    true = np.array([*(velocity[:3] @ rotation)[:2], 0.5 * velocity[5]])
    return math.tanh(float(np.linalg.norm(true - np.array(asked) * (1.0, 1.0, 0.5))))
