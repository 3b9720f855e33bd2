"""The `can` driver against emulated motors on the virtual bus."""

import sys
from contextlib import ExitStack
from types import SimpleNamespace

import can
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.can_motors import Imu, Motors, can_options

from rollwalk.core.errors import InputError
from rollwalk.core.records import TICK
from rollwalk.core.robot import bundled_robot
from rollwalk.drivers import Command
from rollwalk.drivers.can import CanDriver, driver
from rollwalk.drivers.can.frames import Codec

ROBOT = bundled_robot("go2w")
NAMES = ROBOT.joint_names
CODEC = Codec(np.array([[12.5], [65], [500], [5], [18]]))
DAMPING = Command(*np.zeros((4, 16)), np.ones(16))


class Bench:
    """The driver and its motors, with joints wherever the test puts them, on a clock of whole ticks."""

    def __init__(self, options):
        self.motors = Motors(options)
        self.driver = CanDriver(NAMES, options, ROBOT)
        self.q, self.qd, self.tau = ROBOT.stance_pose(), np.zeros(16), np.zeros(16)
        self.time = 0.0

    def tick(self, command=DAMPING, count=1):
        for _ in range(count):
            self.time += TICK
            self.driver.write(command)
            self.motors.serve(self.q, self.qd, self.tau)
            reading = self.driver.read()
        return reading

    def torque(self, command=None):
        """What the motors apply, or what `command` asks for."""
        c = command or self.motors.command()
        return c.tau + c.kp * (c.q - self.q) + c.kd * (c.qd - self.qd)


@pytest.fixture
def make(monkeypatch):
    with ExitStack() as stack:

        def make(options=None):
            bench = Bench(options or can_options(ROBOT))
            monkeypatch.setattr(driver, "time", SimpleNamespace(monotonic=lambda: bench.time, sleep=id))
            stack.callback(bench.motors.close)
            stack.callback(bench.driver.close)
            return bench

        yield make


@pytest.mark.parametrize(
    ("values", "frame"), [((0, 0, 0, 0, 0), "7FFF7FF0000007FF"), ((1, -2, 40, 1.5, 3), "8A3C7C01474CC954")]
)
def test_known_frames(values, frame):
    assert CODEC.encode(np.array(values, float)[:, None]) == bytes.fromhex(frame)


@settings(derandomize=True, deadline=None)
@given(st.floats(17.9, 19), st.floats(1, 1e9))
def test_no_command_is_a_special_frame(torque, excess):
    frame = CODEC.encode(np.array([[12.5 * excess], [65 * excess], [500 * excess], [5 * excess], [torque]]))
    assert frame[:7] == b"\xff\xfe" + b"\xff" * 5 or frame[6] < 0xFF


def test_readings_come_back_in_the_models_terms(make):
    bench, rng = make(), np.random.default_rng(0)
    bench.q, bench.qd, bench.tau = rng.uniform(-3, 3, 16), rng.uniform(-20, 20, 16), rng.uniform(-20, 20, 16)
    reading = bench.tick()
    assert reading.q == pytest.approx(bench.q, abs=25 / 2**16)
    assert reading.qd == pytest.approx(bench.qd, abs=100 / 4095)
    assert reading.tau == pytest.approx(bench.tau, abs=0.04)
    assert (list(reading.accel), reading.fault, reading.temperatures) == ([0, 0, 9.81], None, None)
    assert bench.driver.read() is None


@pytest.mark.parametrize(("kp", "kd", "qd"), [(40, 1, 2), (2000, 20, 0.2), (0, 0.2, 80)])
def test_motors_apply_the_torque_asked_for_whatever_their_ranges(make, kp, kd, qd):
    bench, rng = make(), np.random.default_rng(1)
    bench.q[3::4] = 10
    spread = rng.uniform(-1, 1, (3, 16))
    command = Command(
        spread[0], bench.q + 0.003 * spread[1], qd * spread[2], np.full(16, kp), np.full(16, kd)
    )
    bench.tick(command, 5)
    # The bound is one step of each code, times its gain.
    assert bench.torque() == pytest.approx(bench.torque(command), abs=0.06 + kp * 4e-4 + kd * 0.025)
    assert not bench.motors.command().kp[3::4].any()


def test_nothing_is_fed_forward_from_a_stale_reading(make):
    bench = make()
    bench.qd[:] = 1
    heavy = Command(*np.zeros((4, 16)), np.full(16, 15.0))
    bench.tick(heavy, 4)
    assert bench.motors.command().tau[0] == pytest.approx(-10, abs=0.3)
    for _ in range(3):
        bench.driver.write(heavy)
    bench.motors.serve(bench.q, bench.qd, bench.tau)
    assert bench.motors.command().tau[0] == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize("sticks", [False, True])
def test_wheels_count_their_turns(make, sticks):
    bench = make()
    for motor in bench.motors:
        motor.sticks = sticks
    bench.qd[3::4] = 45, -45, 30, -30
    for _ in range(400):
        bench.q += bench.qd * TICK
        reading = bench.tick()
    assert reading.q == pytest.approx(bench.q, abs=0.03)


def test_a_silent_motor_is_a_fault_until_it_is_back_in_motor_mode(make):
    bench = make()
    bench.tick(count=3)
    motor = bench.motors[9]
    motor.powered = motor.enabled = False
    assert bench.tick(count=3).fault is None
    assert bench.tick().fault == f"no reply from {NAMES[9]} (bus hind, id 7)"
    motor.powered = True
    assert bench.tick(count=2).fault is None
    assert motor.enabled
    assert [motor.specials for motor in bench.motors] == [[0xFC] * (2 if j == 9 else 1) for j in range(16)]


def test_motors_without_power_at_start_are_named(make):
    bench = make()
    for motor in bench.motors[8:]:
        motor.powered = False
    assert bench.tick() is None
    assert "(bus hind, id 8) and 7 more" in bench.tick(count=200).fault


def test_a_failing_bus_is_a_fault_and_spares_the_other(make, monkeypatch):
    bench = make()
    bench.tick(count=3)
    send = type(bench.motors.buses["front"]).send

    def broken(bus, message, timeout=None):
        if bus.channel_id.endswith("front"):
            raise can.CanOperationError("Network is down")
        send(bus, message, timeout)

    monkeypatch.setattr(type(bench.motors.buses["front"]), "send", broken)
    fault = bench.tick(Command(*np.zeros((4, 16)), np.full(16, 2.0)), 4).fault
    assert fault.endswith("and 7 more: Network is down")
    assert bench.motors.command().kd[8:] == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize(
    ("tail", "words"),
    [(bytes([81, 0]), "temperature 81"), (bytes([30, 4]), "under-voltage"), (b"\0c", "error 99")],
)
def test_heat_and_error_codes(make, tail, words):
    bench = make()
    bench.motors[0].tail = bytes([200])  # a seventh byte alone is a voltage
    bench.motors[2].tail = tail
    fault = bench.tick().fault
    assert NAMES[2] in fault and words in fault
    bench.motors[2].tail = bytes([30, 0])
    reading = bench.tick()
    assert (reading.fault, reading.temperatures[2]) == (None, 30)


def test_other_traffic_is_ignored(make):
    bench = make()
    bench.tick()
    for frame in (
        can.Message(arbitration_id=0, is_extended_id=False, data=[1, 2]),
        can.Message(arbitration_id=0, is_extended_id=False, data=[99] * 6),
        can.Message(arbitration_id=0, is_extended_id=True, data=[1] * 6),
        can.Message(arbitration_id=0x55, is_extended_id=False, data=[1] * 8),
        can.Message(arbitration_id=0, is_extended_id=False, is_error_frame=True, data=[1] * 8),
    ):
        bench.motors.buses["front"].send(frame)
    assert bench.driver.read() is None


def test_a_silent_imu_is_a_fault(make):
    bench = make()
    bench.tick()
    alive, Imu.reading = Imu.reading, None
    assert bench.tick(count=7).fault is None
    assert "IMU" in bench.tick().fault
    Imu.reading = alive
    assert bench.tick().fault is None


def test_closing_leaves_pure_damping():
    bench = Bench(can_options(ROBOT))
    bench.qd[:] = 2
    bench.tick(Command(*np.full((5, 16), 3.0)), 4)
    bench.driver.close()
    bench.motors.serve(bench.q, bench.qd, bench.tau)
    bench.motors.close()
    last = bench.motors.command()
    assert abs(last.tau).max() < 0.02 and abs(last.qd).max() < 0.02
    assert not last.kp.any() and last.kd.all()


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda o: o.pop("buses"), "driver.buses: .*missing"),
        (lambda o: o["buses"]["hind"].pop("channel"), "driver.buses.hind.channel"),
        (lambda o: o["buses"].update(hind=o["buses"]["front"]), "same channel as front"),
        (lambda o: o["buses"]["hind"].update(interface="nonesuch"), "driver.buses.hind: cannot open"),
        (lambda o: o["motors"].pop(NAMES[3]), f"no entry for {NAMES[3]}"),
        (lambda o: o["motors"].update(FL_hip={}), "did you mean 'FL_hip_joint'"),
        (lambda o: o["motors"][NAMES[1]].update(id=8), f"already taken by {NAMES[0]}"),
        (lambda o: o["motors"][NAMES[1]].update(sign=0), f"{NAMES[1]}.sign: expected 1 or -1"),
        (lambda o: o["motors"][NAMES[1]].update(bus="middle"), "one of front, hind"),
        (lambda o: o["motors"][NAMES[8]].update(bus="front", id=9), "9 motors.*at most 8"),
        (lambda o: o["motors"][NAMES[1]].update(max_position=1), f"{NAMES[1]}: .*max_position"),
        (lambda o: o.pop("defaults"), "max_velocity: .*missing"),
        (lambda o: o["defaults"].update(max_kd=float("nan")), "driver.defaults.max_kd"),
        (lambda o: o.pop("imu"), "driver.imu.device"),
        (lambda o: o["imu"].update(kind="support.can_motors:Nothing"), "driver.imu.kind: cannot load"),
    ],
)
def test_bad_options(spoil, words):
    options = can_options(ROBOT)
    spoil(options)
    with pytest.raises(InputError, match=words):
        CanDriver(NAMES, options, ROBOT)


def test_describe_shows_the_mapping_and_a_weak_motor():
    options = can_options(ROBOT)
    options["motors"][NAMES[2]]["max_torque"] = 10
    line = CanDriver.describe(NAMES, options, ROBOT)[4]
    assert "bus front, id 6: motor angle = -1.5 (q +0.5), up to 15 N m, under the model's" in line


def test_a_missing_extra_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "can", None)
    with pytest.raises(InputError, match=r"pip install '\.\[can\]'"):
        CanDriver(NAMES, can_options(ROBOT), ROBOT)
