"""Playing one trial: a pilot and the simulation in lockstep."""

import math

import numpy as np

from ...core.records import TICK
from ...core.robot import Robot
from ...core.settings.config import Config
from ...drivers import Command
from ...drivers.mujoco import Simulation
from ...drivers.mujoco.events import Event, read_mishaps, read_pushes
from ...drivers.mujoco.settings import read_settings
from ...drivers.mujoco.table import Table
from ..scenarios.runner import FALLEN_TILT
from .operators import describe
from .outcome import Failure, Outcome, Track, row_of
from .pilot import ControllerPilot, Pilot
from .promises import BACKED_AWAY, broken_promises, retreated
from .trial import SAMPLE, Trial

GLANCE = 8  # ticks between looks at the tilt, the mode and the behaviour's state
GLANCES = round(SAMPLE / TICK) // GLANCE  # in one sample
AFTERMATH = 1.0  # s after a fault, in which the operator goes on sending twists
LEAD_UP = 2.0  # s before a failure, of which the behaviour's states are reported
TIPPED_OVER = "tipped over"


def play(trial: Trial, config: Config, pilot: Pilot | None = None) -> Outcome:
    """Run a trial to its end, or to a fall. The pilot is by default a new controller with this configuration."""
    if pilot is None:
        own = ControllerPilot(config)
        with own.controller:
            return play(trial, config, own)
    player = _Player(trial, config.robot, pilot)
    fall = player.drive()
    track = player.track()
    failures = broken_promises(trial, track, player.events)
    seconds = round(player.ticks * TICK, 4)
    if fall:
        failures = [failure for failure in failures if failure.kind != "tilt"]
        failures.append(Failure("fall", seconds, fall))
        if pilot.fault() and player.powered_again():
            failures.append(Failure("repowered", seconds, f"powered its motors again after: {fall}"))
    for failure in failures:
        _add_context(failure, trial, track, config.robot)
    failures.sort(key=lambda failure: failure.time)
    return Outcome(
        trial.kind, trial.seed, seconds, track.distance(), float(track.tilts.max()), failures, track
    )


def read_events(trial: Trial, robot: Robot) -> list[Event]:
    """The trial's events, checked, on its own clock."""
    table = Table(trial.events, None, "world")
    return [*read_pushes(table), *read_mishaps(table, robot)]


class _Player:
    def __init__(self, trial: Trial, robot: Robot, pilot: Pilot) -> None:
        self._trial, self._pilot = trial, pilot
        self._simulation = simulation = Simulation(robot, read_settings(robot, trial.world, "world"))
        self._pose = simulation.data.qpos[:7]
        self._rows: list[tuple[list[float], float, bool, tuple[str, ...]]] = []
        self.ticks = 0
        pilot.start(simulation, trial.gait)
        self.events = read_events(trial, robot)
        simulation.schedule(*(event._replace(at=event.at + simulation.time) for event in self.events))

    def drive(self) -> str | None:
        """Returns how it fell, if it did."""
        trial, pilot = self._trial, self._pilot
        self._record(self._tilt(), [])
        if fault := pilot.fault():
            return f"did not stand up: {fault}"
        for row in range(row_of(trial.duration)):
            pilot.drive(trial.twist_at(row * SAMPLE))
            if fall := self._advance():
                return fall
            backing = trial.retreat is not None and row > row_of(trial.retreat)
            if backing and retreated(trial, self.track().twists()) >= BACKED_AWAY:
                break
        return None

    def powered_again(self) -> bool:
        """After a fault: whether the motors, once only damped, are ever driven again."""
        simulation, pilot, damped = self._simulation, self._pilot, False
        for tick in range(round(AFTERMATH / TICK)):
            if tick % (GLANCE * GLANCES) == 0:
                pilot.drive(self._trial.twist_at((self.ticks + tick) * TICK))
            command = pilot.step(simulation.sensors())
            if damped and _powered(command):
                return True
            damped = not _powered(command)
            simulation.step(command)
        return False

    def track(self) -> Track:
        poses, tilts, explained, states = zip(*self._rows, strict=True)
        unwrapped = np.array(poses)
        unwrapped[:, 3] = np.unwrap(unwrapped[:, 3])
        return Track(unwrapped, np.array(tilts), list(explained), list(states))

    def _advance(self) -> str | None:
        """One sample's worth of ticks, or fewer if it falls."""
        pilot, step, sensors = self._pilot, self._simulation.step, self._simulation.sensors
        command_for, peak, states, fall = pilot.step, 0.0, [], None
        for _ in range(GLANCES):
            for _ in range(GLANCE):
                step(command_for(sensors()))
            self.ticks += GLANCE
            peak = max(self._tilt(), peak)
            if fall := pilot.fault() or (None if peak <= FALLEN_TILT else TIPPED_OVER):
                break
            states.append(pilot.behaviour())
        self._record(peak, states, explained=fall is not None)
        return fall

    def _tilt(self) -> float:
        x, y = self._pose[4:6].tolist()
        return math.acos(max(-1.0, 1 - 2 * (x * x + y * y)))

    def _record(self, tilt: float, states: list[str], explained: bool = False) -> None:
        *position, w, x, y, z = self._pose.tolist()
        yaw = math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
        explained = explained or bool(self._pilot.limited_by())
        self._rows.append(([*position, yaw], tilt, explained, tuple(dict.fromkeys(states))))


def _powered(command: Command) -> bool:
    return bool(command.tau.any() or command.kp.any() or command.qd.any())


def _add_context(failure: Failure, trial: Trial, track: Track, robot: Robot) -> None:
    """Note what preceded a failure. A feature counts if it lies within two leg lengths of the base."""
    row = min(math.ceil(failure.time / SAMPLE - 1e-6), len(track.poses) - 1)
    x, y = track.poses[row, :2].tolist()
    distances = [(feature.distance(x, y), feature.name) for feature in trial.features]
    failure.feature = min([*distances, (2 * robot.leg_length, "open ground")])[1]
    failure.twist = describe(trial.twist_at(max(0.0, failure.time - TICK)))
    recent = track.states[max(0, row - row_of(LEAD_UP)) : row + 1]
    failure.states = tuple(dict.fromkeys(state for states in recent for state in states if state))
