"""The guard, tick by tick."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from rollwalk.core.records import COMMAND, INTENT, STATE, TICK, Mode, blank
from rollwalk.core.robot import bundled_robot
from rollwalk.core.settings.parameters import defaults, to_record
from rollwalk.daemon.guard import Guard
from rollwalk.drivers import Sensors

ROBOT = bundled_robot("go2w")
KNEE = 2


class Loop:
    """A guard between perfect sensors and a WBC that always asks for 1 N m."""

    def __init__(self, mode=Mode.ACTIVE, time=0.0, resume_time=None):
        self.guard, self.time = Guard(ROBOT, resume_time), time
        self.params = to_record(defaults(ROBOT))
        self.intent, self.state, self.command = blank(INTENT), blank(STATE), blank(COMMAND)
        self.state["valid"], self.state["rotation"], self.command["tau"] = 1, np.eye(3), 1.0
        self.state["com"][2] = 0.25
        self.enter(mode)

    def enter(self, *modes):
        self.intent["mode"] = modes[-1]
        self.intent["epoch"] += len(modes)

    def tick(self, reading=True, estimator=True, wbc=True, period=TICK, **changes):
        self.time += TICK
        zeros = np.zeros(16)
        values = {"time": self.time, "q": ROBOT.stance_pose(), "qd": zeros, "tau": zeros}
        values |= {"gyro": np.zeros(3), "accel": np.array([0, 0, 9.81]), **changes}
        if self.guard.accept(Sensors(**values) if reading else None, period) and estimator:
            self.state["time"] = self.guard.sensors["time"]
            if wbc:
                self.command["time"] = self.state["time"]
                self.command["seq"] += 1
        return self.guard.command(self.params, self.intent, self.state, self.command)

    def ticks_to_damping(self, **how):
        return next((n for n in range(1, 400) if is_damping(self.tick(**how))), None)


def is_damping(command):
    finite = np.isfinite(command.q).all() and np.isfinite(command.kd).all()
    return finite and not (command.tau.any() or command.qd.any() or command.kp.any()) and command.kd.min() > 0


def past_limit(excess):
    q = ROBOT.stance_pose()
    q[KNEE] = ROBOT.lower[KNEE] - excess
    return q


@pytest.mark.parametrize("mode", Mode)
def test_only_the_moving_modes_get_the_wbc_s_command(mode):
    command = Loop(mode).tick()
    moving = mode in (Mode.RISING, Mode.ACTIVE, Mode.LOWERING, Mode.RECOVERING)
    assert (command.tau == 1.0).all() if moving else is_damping(command)


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"reading": False}, "stale sensors"),
        ({"time": TICK}, "stale sensors"),
        ({"time": -5.0}, "stale sensors"),
        ({"estimator": False}, "estimator gave no answer"),
        ({"wbc": False}, "wbc gave no answer"),
    ],
)
def test_silence_is_damped_within_25_ms_but_not_at_once(how, words):
    loop = Loop()
    loop.tick()
    ticks = loop.ticks_to_damping(**how)
    assert ticks > 4 and (ticks + 2) * TICK <= 0.025  # a tick's phase, and a tick's wait for the command
    assert words in loop.guard.fault


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"qd": np.full(16, np.inf)}, "non-finite sensor reading: qd"),
        ({"time": math.nan}, "non-finite sensor reading: time"),
        ({"q": np.zeros(12)}, "q has 12 values, not 16"),
        ({"gyro": None}, "malformed"),
        ({"fault": "red button", "accel": np.full(3, np.nan)}, "red button"),
        ({"q": past_limit(0.1)}, f"{ROBOT.joint_names[KNEE]} is 0.10 rad past its limit"),
    ],
)
def test_a_bad_reading_is_damped_in_the_same_tick(changes, words):
    loop = Loop()
    loop.tick()
    assert is_damping(loop.tick(**changes)) and words in loop.guard.fault
    assert np.isfinite(loop.guard.sensors["qd"]).all()


@pytest.mark.parametrize(
    ("field", "value"), [*((f, math.nan) for f in ("tau", "q", "qd", "kp", "kd")), ("kd", -1)]
)
def test_a_bad_command_is_damped_in_the_same_tick(field, value):
    loop = Loop()
    loop.command[field][15] = value
    assert is_damping(loop.tick()) and "command" in loop.guard.fault


@pytest.mark.parametrize(("roll", "stops"), [(0.9, False), (-1.1, True), (math.pi, True)])
def test_tilt(roll, stops):
    loop, cos, sin = Loop(), math.cos(roll), math.sin(roll)
    loop.state["rotation"] = [[1, 0, 0], [0, cos, -sin], [0, sin, cos]]
    assert is_damping(loop.tick()) == stops == ("tilt" in str(loop.guard.fault))


@pytest.mark.parametrize("mode", [Mode.RISING, Mode.ACTIVE, Mode.LOWERING])
def test_only_an_active_robot_that_stays_down_has_collapsed(mode):
    loop = Loop(mode)
    for height in (0.05, 0.25, 0.05, 0.25):  # two stumbles
        loop.state["com"][2] = height
        assert not any(is_damping(loop.tick()) for _ in range(150))
    loop.state["wheel_centre"][:, 2] = 0.2
    if mode == Mode.ACTIVE:
        assert (
            loop.ticks_to_damping() * TICK == pytest.approx(0.5, abs=0.01) and "collapsed" in loop.guard.fault
        )
    else:
        assert loop.ticks_to_damping() is None


def test_a_fault_latches_until_stopped_and_reset():
    loop = Loop(Mode.RISING)
    loop.tick(fault="once")
    for mode in (Mode.ACTIVE, Mode.LOWERING, Mode.STOPPED):
        loop.enter(mode)
        assert is_damping(loop.tick()) and loop.guard.fault == "once"
    loop.enter(Mode.IDLE, Mode.RISING)  # both between two ticks
    assert not is_damping(loop.tick())
    assert (loop.guard.fault, loop.guard.trips) == (None, 1)


def test_a_stand_that_crosses_a_fault_does_not_clear_it():
    loop = Loop(Mode.IDLE)
    loop.tick(fault="red button")
    loop.enter(Mode.RISING)
    assert is_damping(loop.tick())


def test_a_lasting_fault_trips_again_after_a_reset():
    loop = Loop()
    loop.tick(fault="hot")
    loop.enter(Mode.STOPPED, Mode.IDLE)
    loop.tick(fault="hot")
    assert (loop.guard.fault, loop.guard.trips) == ("hot", 2)


def test_a_joint_resting_past_its_limit_does_not_keep_the_robot_down():
    loop = Loop(Mode.IDLE)
    loop.tick(q=past_limit(1.0))
    loop.enter(Mode.RISING)
    assert loop.ticks_to_damping(q=past_limit(0.12)) is None
    assert loop.ticks_to_damping(q=past_limit(0.3)) == 1


def test_slow_ticks_count_for_what_they_take_but_one_long_stall_is_no_fault():
    loop = Loop()
    assert not is_damping(loop.tick(wbc=False, period=3.0))
    assert not is_damping(loop.tick())
    assert loop.ticks_to_damping(wbc=False, period=0.005) * 0.005 <= 0.025


def test_readings_at_200_hz_are_no_fault():
    loop = Loop(time=1.7e9)
    assert not any(is_damping(loop.tick(reading=n % 2 == 0)) for n in range(100))


def test_an_idle_robot_bears_a_short_gap_but_reports_a_long_one():
    loop = Loop(Mode.IDLE)
    faults = [loop.tick(reading=False) and loop.guard.fault for _ in range(400)]
    assert faults[100] is None and "stale sensors" in faults[-1]


def test_control_time_carries_on_across_a_restarted_clock():
    loop = Loop(Mode.STOPPED, resume_time=50.0)
    times = [loop.tick() and float(loop.guard.sensors["time"]) for _ in range(3)]
    assert times == pytest.approx([50.0025, 50.005, 50.0075], abs=1e-9)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(arrays(float, (6, 16), elements=st.floats(-300, 300)), st.floats(0.05, 1.0))
def test_a_motor_s_whole_torque_stays_within_its_share(numbers, fraction):
    loop, (tau, q, qd, kp, kd, measured_qd) = Loop(), numbers
    loop.params["safety"]["torque_fraction"] = fraction
    for name, values in {"tau": tau, "q": q, "qd": qd, "kp": abs(kp), "kd": abs(kd)}.items():
        loop.command[name] = values
    sent, limit = loop.tick(qd=measured_qd), fraction * ROBOT.effort
    applied = sent.tau + sent.kp * (sent.q - ROBOT.stance_pose()) + sent.kd * (sent.qd - measured_qd)
    asked = np.clip(tau, -limit, limit) + abs(kp) * (q - ROBOT.stance_pose()) + abs(kd) * (qd - measured_qd)
    assert applied == pytest.approx(np.clip(asked, -limit, limit), abs=1e-6)


@pytest.mark.parametrize("step", [-1e9, -60.0, -0.5, -TICK + 1e-12, 0.05, 2.0, 7200.0, 1.7e9])
def test_a_step_of_the_clock_is_ridden_through_while_powered(step):
    loop = Loop(time=1000.0)
    loop.tick()
    loop.time += step
    assert not any(is_damping(loop.tick()) for _ in range(40))
    assert loop.guard.sensors["time"] == pytest.approx(1000.0 + 41 * TICK, abs=1e-4)


def test_a_stall_of_the_machine_is_time_passing_and_no_step():
    loop = Loop()
    loop.tick()
    loop.time += 0.1
    loop.tick(period=0.1 + TICK)
    assert loop.guard.sensors["time"] == loop.time


def test_the_longest_delay_is_remembered_for_some_seconds():
    loop = Loop()
    for answered in (True, False, False, False, True, False, True):
        loop.tick(wbc=answered)
    assert loop.guard.longest_delay == pytest.approx(3 * TICK)
    for _ in range(round(11 / TICK)):
        loop.tick()
    assert loop.guard.longest_delay == 0.0 and loop.guard.fault is None
