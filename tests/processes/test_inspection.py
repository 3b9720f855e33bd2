"""Mistakes and failures are named, and nothing else is."""

import numpy as np
import pytest
from support.lockstep import Lockstep

from rollwalk.core.robot import bundled_robot
from rollwalk.daemon.inspection.legs import Legs

COARSE = {"q": 0.0004, "qd": 0.02, "tau": 0.05, "gyro": 0.001, "accel": 0.005}


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        ({"kind": "imu_turned", "axis": "z", "angle": "90deg"}, "IMU is turned by about 90"),
        ({"kind": "imu_turned", "axis": "y", "angle": "30deg"}, "IMU seems turned"),
        ({"kind": "imu_frozen"}, "frozen"),
        ({"kind": "gyro_in_degrees"}, "not degrees"),
        ({"kind": "swapped_legs", "legs": ["lf", "lh"]}, "a front and a hind leg are swapped"),
        ({"kind": "swapped_legs", "legs": ["rf", "lh"]}, "diagonal legs are swapped"),
        ({"kind": "reversed", "joint": "lh_roll"}, "RL_hip_joint or RR_hip_joint is reversed"),
        ({"kind": "reversed", "joint": "rf_wheel"}, "FR_foot_joint: a reversed wheel"),
        ({"kind": "negated_torque"}, "negated"),
        (
            {"kind": "encoder_off", "joint": "lf_hip", "angle": 1.0},
            "FL_thigh_joint seems reversed, or its encoder",
        ),
    ],
)
def test_a_mistake_is_named_and_the_robot_stays_upright(mistake, words):
    start = "lying" if mistake.get("axis") == "y" else "standing"
    loop = Lockstep("go2w", start=start, flaws="field", mistakes=[mistake]).run(0.1)
    assert loop.do("stand") == "stopped" and words in loop.status["fault"]
    assert loop.tilt < np.radians(25)


@pytest.mark.parametrize(
    ("name", "mistake", "words"),
    [
        ("go2w", {"kind": "gyro_in_degrees"}, "not degrees"),
        ("anymal", {"kind": "reversed", "joint": "rh_hip"}, "RH_HFE seems reversed"),
        ("anymal", {"kind": "swapped_legs", "legs": ["rf", "lh"]}, "swapped"),
    ],
)
def test_a_mistake_is_named_in_a_hand_over_at_the_very_first_reading(name, mistake, words):
    loop = Lockstep(name, start="standing", flaws="field", seed=2, mistakes=[mistake])
    assert loop.do("stand") == "stopped" and words in loop.status["fault"]


def test_an_accelerometer_in_g_is_refused_before_anything_moves():
    loop = Lockstep("go2w", mistakes=[{"kind": "accel_in_g"}]).run(0.3)
    assert "m/s^2" in loop.ask("stand")["error"]["message"]


def test_the_probes_are_made_until_they_pass_and_then_no_more():
    def reverse_the_gyro(reading):
        reading.gyro[:2] *= -1

    loop, took = Lockstep("go2w", start="standing"), []
    loop.edit = reverse_the_gyro
    assert loop.do("stand") == "stopped"
    loop.edit = lambda reading: None
    loop.run(1.0).do("reset")
    for _ in range(2):
        began = loop.simulation.time
        assert loop.do("stand") == "active"
        took.append(loop.simulation.time - began)
        loop.run(0.1).do("sit")
    assert 1.0 < took[0] - took[1] < 1.5


@pytest.mark.parametrize(
    ("failure", "words"),
    [
        ({"kind": "limp", "joint": "lf_knee"}, "FL_calf_joint is limp"),
        ({"kind": "stuck", "joint": "lh_wheel"}, "RL_foot_joint is stuck"),
        ({"kind": "frozen", "sensor": "gyro"}, "gyro is frozen"),
        ({"kind": "frozen", "sensor": "encoder", "joint": "rf_hip"}, "FR_thigh_joint is frozen"),
    ],
)
def test_a_failure_is_named_within_300_ms(failure, words):
    loop = Lockstep("go2w", start="standing", flaws="field", failures=[{"at": 2.8, **failure}])
    loop.do("stand")
    assert loop.run(2.8 - loop.simulation.time, vx=1.0).status["fault"] is None
    assert words in loop.run(0.3, vx=1.0).status["fault"]


@pytest.mark.parametrize("seed", range(6))
def test_noisy_speeds_do_not_make_a_steady_torque_seem_frozen(seed):
    assert Lockstep("anymal", start="standing", speed_noise=0.8, seed=seed).do("stand") == "active"


@pytest.mark.parametrize(("at", "within"), [(3.68, 0.3), (3.82, 0.3), (3.9, 0.3), (4.05, 0.5)])
def test_a_knee_that_jams_bent_is_named_in_its_stance_and_any_other_by_its_next_swing(at, within):
    loop = Lockstep(
        "b2w", start="standing", flaws="field", failures=[{"at": at, "kind": "stuck", "joint": "rf_knee"}]
    )
    loop.do("stand")
    loop.ask("gait", name="trot")
    assert loop.run(at - loop.simulation.time, vx=1.0).status["fault"] is None
    assert "FR_calf_joint is stuck" in loop.run(within, vx=1.0).status["fault"]


@pytest.mark.parametrize(
    "world",
    [
        {"noise": 0},
        {"noise": 0, "resolution": COARSE},
        {"noise": 0.2, "resolution": COARSE, "imu_rate": 100, "leg_motors": {"dry_friction": 0.05}},
        {"flaws": "field", "mass_scale": 1.2},
    ],
)
def test_no_false_alarm(world):
    loop = Lockstep("go2w", **world)
    assert loop.do("stand") == "active"
    loop.run(0.5).run(0.7, vx=0.5)
    assert loop.do("sit") == "idle" and not loop.status["warnings"]


def test_no_false_alarm_in_the_probes_with_the_worst_sensors():
    loop = Lockstep("b2w", start="standing", speed_noise=0.5, accel_noise=3.0, delay=8, imu_delay="20ms")
    assert loop.run(0.3).do("stand") == "active"


def test_one_shaken_reading_does_not_make_an_upright_robot_seem_overturned():
    loop = Lockstep("go2w", start="standing", accel_noise=3.0, seed=10005)
    loop.tick()
    assert loop.controller.records["state"]["accel"][2] < np.hypot(
        *loop.controller.records["state"]["accel"][:2]
    )
    assert loop.do("stand") == "active"


@pytest.mark.parametrize("seed", range(3))
def test_a_shaken_robot_that_is_handed_over_at_once_does_not_lean_for_a_slope(seed):
    loop = Lockstep("b2w", start="standing", accel_noise=3.0, seed=seed)
    assert loop.do("stand") == "active" and loop.moved < 0.12


def test_the_legs_statics_agree_with_mujoco():
    loop = Lockstep("b2w", start="standing", noise=0, leg_motors={"dry_friction": 0}, payload={"mass": "20%"})
    truth, reading, robot = loop.simulation.truth(), loop.simulation.sensors(), bundled_robot("b2w")
    loads = Legs(robot, reading.q).forces(reading.tau, np.array([0, 0, 1.0]))[:, 2]
    assert loads == pytest.approx(truth["wheel_force"][:, 2] / (robot.mass * 9.81), abs=0.02)


def test_a_simulator_that_is_slower_than_the_ticks_is_judged_in_its_own_time():
    loop = Lockstep("go2w", start="standing", mistakes=[{"kind": "reversed", "joint": "rf_wheel"}])
    loop.ask("stand")
    while loop.simulation.time < 2.0:
        loop.controller.step(loop.simulation.sensors())  # the same reading, over and over
        loop.controller.step(loop.simulation.sensors())
        loop.tick()
    assert "a reversed wheel" in loop.status["fault"]
