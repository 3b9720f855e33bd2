"""Pulls, rides, soft ground, the torque curve and saved states, against mechanics worked out by hand."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from support.simulated import GO2W, LOSSLESS, ZERO, play, stiff

from rollwalk.core.errors import InputError
from rollwalk.core.records import GRAVITY, TICK
from rollwalk.core.robot import bundled_robot
from rollwalk.drivers.mujoco import Simulation
from rollwalk.drivers.mujoco.settings import read_settings
from rollwalk.tools.scenarios import run_scenario

WEIGHT = GO2W.mass * GRAVITY
BRAKED = replace(stiff(GO2W), kp=stiff(GO2W).kp + np.tile([0, 0, 0, 20], 4))


def standing(robot=GO2W, **options):
    return Simulation(robot, {"start": "standing", "noise": 0, **options})


def test_the_torque_curve_takes_driving_torque_and_leaves_braking_torque():
    options = {"hoisted": True, "delay": 0, "torque_curve": True, "wheel_motors": LOSSLESS | {"spin_up": 0.2}}
    simulation, flat_out = standing(**options), np.tile([0, 0, 0, 100.0], 4)
    free = replace(stiff(GO2W), kd=stiff(GO2W).kd * np.tile([1, 1, 1, 0], 4))
    truth = play(simulation, replace(free, tau=flat_out), 1.0)[0]
    speed, torque = truth["qd"][:, 3] / GO2W.velocity[3], truth["tau"][:, 3] / GO2W.effort[3]
    assert np.interp([0.1, 0.43, 0.725, 0.99], speed, torque) == pytest.approx(
        [0.85, 0.85, 0.425, 0.015], abs=0.012
    )
    braking = play(simulation, replace(free, tau=-flat_out), 0.1)[0]
    assert braking["tau"][:, 3] == pytest.approx(-GO2W.effort[3])


def test_field_flaws_have_the_torque_curve_and_the_plain_trunk():
    clean, field = (read_settings(GO2W, {"flaws": flaws}) for flaws in ("none", "field"))
    assert (clean.torque_curve, field.torque_curve, field.trunk) == (False, True, "box")


def test_the_ground_answers_a_pull_and_its_moment():
    point = np.array([0.15, 0, 0.05])
    pull = {"at": 0.5, "duration": 2, "force": ["10%", 0, -40], "point": point.tolist()}
    truth = play(standing(pulls=[pull], place=[0, 0, "90deg"]), BRAKED, 4)[0]
    pulled, force = truth[700:1000], np.array([0.1 * WEIGHT, 0, -40])
    assert pulled["wheel_force"].sum(axis=1).mean(axis=0) == pytest.approx((0, 0, WEIGHT) - force, abs=1)
    moment = np.cross(pulled["wheel_contact"] - pulled["com"][:, None], pulled["wheel_force"]).sum(axis=1)
    lever = pulled["position"] + (0, 0.15, 0.05) - pulled["com"]
    assert moment.mean(axis=0) == pytest.approx(-np.cross(lever, force).mean(axis=0), abs=0.5)
    assert truth["wheel_force"][-200:].sum(axis=1).mean(axis=0) == pytest.approx([0, 0, WEIGHT], abs=1)


@pytest.mark.parametrize(
    ("acceleration", "jerk", "peak"), [([0, 0, 1], 2, 1), ([0, 0, -3], 1, 1), ([0.6, 0.8, 0], 2, 1)]
)
def test_the_floor_carries_the_robot_up_to_a_rides_speed_and_back_to_rest(acceleration, jerk, peak):
    ride = {"at": 0.5, "acceleration": acceleration, "speed": 1, "jerk": jerk, "duration": 1}
    simulation = standing(rides=[ride])
    truth = play(simulation, BRAKED, 6.5)[0]
    felt = truth["wheel_force"].sum(axis=1) / GO2W.mass - (0, 0, GRAVITY)
    velocity, way = np.cumsum(felt, axis=0) * TICK, acceleration / np.linalg.norm(acceleration)
    assert velocity[round(2.8 / TICK)] == pytest.approx(way, abs=0.04)
    assert velocity[-1] == pytest.approx(0, abs=0.04)
    assert (felt[200:] @ way).max() == pytest.approx(peak, rel=0.15)
    assert simulation.model.opt.gravity.tolist() == [0, 0, -GRAVITY]


@pytest.mark.parametrize("name", ["go2w", "b2w"])
@pytest.mark.parametrize("patch", [False, True])
def test_wheels_sink_into_soft_ground_and_need_torque_to_roll(name, patch):
    robot = bundled_robot(name)
    sand = {"kind": "soft", "at": [0, 0], "yaw": 0.1, "length": 8, "width": 4, "softness": 0.03}
    options = {"obstacles": [sand]} if patch else {"softness": 0.03}
    simulation = standing(robot, wheel_motors=LOSSLESS, **options)
    truth = play(simulation, lambda time: stiff(robot, min(time / 2, 0.8)), 3.5)[0][-400:]
    assert truth["velocity"][:, 0].min() > 0.3
    assert robot.wheel_radius - truth["wheel_centre"][:, :, 2].mean() == pytest.approx(0.03, abs=0.004)
    thrust = truth["tau"][:, 3::4].sum(axis=1).mean() / (robot.wheel_radius - 0.015)
    assert 0.15 < thrust / (robot.mass * GRAVITY) < 0.25  # as on loose sand


def test_beside_a_soft_patch_the_floor_is_hard():
    sand = {"kind": "soft", "at": [0, 2], "length": 8, "width": 3.4}
    hard, beside = (play(standing(obstacles=o), stiff(GO2W, 0.5), 1)[0][-1] for o in ([], [sand]))
    assert beside["position"] == pytest.approx(hard["position"], abs=1e-3)


def test_a_restored_simulation_goes_on_exactly():
    options = {
        "flaws": "field",
        "noise": 1,
        "repeats": 0.1,
        "backlash": 0.01,
        "obstacles": [{"kind": "soft", "at": [0.5, 0], "length": 0.8, "width": 2}],
        "pushes": [{"at": 0.45, "velocity": [0, 0.2, 0]}, {"at": 0.8, "velocity": [0.2, 0, 0]}],
        "pulls": [{"at": 0.1, "duration": 0.7, "force": [5, 0, 0], "point": [0.2, 0, 0]}],
        "rides": [{"at": 0.2, "acceleration": [0, 0, 1], "speed": 1}],
        "lifts": [{"at": 0.4, "height": 0.05}],
        "failures": [
            {"at": 0.3, "kind": "limp", "joint": "lf_wheel"},
            {"at": 0.3, "kind": "clock", "step": 5},
            {"at": 0.7, "kind": "stuck", "joint": "rf_wheel"},
            {"at": 0.9, "kind": "frozen", "sensor": "gyro"},
        ],
    }

    def go_on(simulation):
        first = simulation.truth().tobytes(), simulation.sensors().qd.tobytes()
        truth, readings = play(simulation, lambda time: stiff(GO2W, time), 0.6)
        return first, truth.tobytes(), [part.tobytes() for part in readings.values()]

    original, other = standing(**options), standing(**options)
    play(original, lambda time: stiff(GO2W, time), 0.5)
    stored = pickle.dumps(original.save())
    assert len(stored) < 50_000
    expected, state = go_on(original), pickle.loads(stored)
    for simulation in (other, original, other):
        simulation.restore(state)
        assert go_on(simulation) == expected
    with pytest.raises(InputError, match="other settings"):
        standing().restore(state)


def test_one_gain_may_stand_for_all_joints():
    each, one = (play(standing(), replace(stiff(GO2W), tau=tau), 0.05)[0] for tau in (ZERO + 0.5, 0.5))
    assert each.tobytes() == one.tobytes()


@pytest.mark.parametrize(("falls", "passes"), [("any", False), ("overturn", True)])
def test_a_trunk_pressed_on_to_a_stump_is_a_fall_unless_only_overturning_counts(falls, passes, tmp_path):
    path = tmp_path / "stump.toml"
    path.write_text(f"""
        version = 1
        duration = 1.5
        falls = "{falls}"
        commands = [{{ at = 0, posture = {{ height = -0.05 }} }}]
        pulls = [{{ at = 0.2, duration = 1, force = [0, 0, "-10%"] }}]
        world.obstacles = [{{ kind = "post", at = [0, 0], radius = 0.04, height = 0.33 }}]
    """)
    failures = run_scenario(path, "go2w").results[0].failures
    assert not failures if passes else "the trunk hit the ground" in failures[0]
