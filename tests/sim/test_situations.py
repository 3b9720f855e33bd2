"""Starts, lifts, set-up mistakes and failures in the simulator, and the ground of the courses."""

from dataclasses import replace

import mujoco
import numpy as np
import pytest
from support.simulated import GO2W, play, stiff, wheel_torque

from rollwalk.core.records import GRAVITY
from rollwalk.core.robot import bundled_robot
from rollwalk.drivers.mujoco import Simulation, euler_angles
from rollwalk.drivers.mujoco.settings import read_settings

HUNG = {"hoisted": True, "noise": 0}


@pytest.mark.parametrize(("start", "up"), [("back", (0, 0, -1)), ("left", (0, -1, 0)), ("right", (0, 1, 0))])
def test_it_starts_overturned_and_at_rest(start, up):
    simulation = Simulation(bundled_robot("anymal"), {"start": start, "noise": 0})
    assert simulation.data.xmat[1][6:] @ up > 0.9
    assert np.abs(simulation.truth()["omega_in_base"]).max() < 0.1


def test_each_seed_sprawls_in_its_own_way():
    first, second = (Simulation(GO2W, {"start": "sprawled", "seed": seed}).truth() for seed in (0, 1))
    assert np.abs(first["q"] - second["q"])[0::4].max() > 0.2
    assert max(first["position"][2], second["position"][2]) < 0.25


def test_no_sprawl_starts_on_its_side():
    for seed in range(8):
        simulation = Simulation(GO2W, {"start": "sprawled", "flaws": "field", "seed": seed})
        assert simulation.data.xmat[1, 8] > 0.8


def test_on_an_incline_the_accelerometer_points_uphill():
    options = {"start": "standing", "noise": 0, "incline": "20deg", "uphill": "90deg"}
    simulation = Simulation(GO2W, options)
    accel = simulation.data.xmat[1].reshape(3, 3) @ play(simulation, stiff(GO2W), 1.5)[1]["accel"][-1]
    assert accel / GRAVITY == pytest.approx([0, np.sin(np.radians(20)), np.cos(np.radians(20))], abs=0.02)


def test_hands_lift_it_hold_it_and_let_go():
    simulation = Simulation(
        GO2W, {"start": "standing", "lifts": [{"at": 0.1, "duration": 1, "height": 0.25}]}
    )
    truth, _ = play(simulation, stiff(GO2W), 4.0)
    rise = truth["position"][:, 2] - truth["position"][0, 2]
    assert (rise[800], rise[-1]) == pytest.approx((0.25, 0), abs=0.01)
    assert not truth["wheel_force"][400:900].any()
    assert np.abs(euler_angles(truth)).max() < 0.1
    assert truth["wheel_force"][-1, :, 2].sum() == pytest.approx(GO2W.mass * GRAVITY, rel=0.03)


@pytest.mark.parametrize(
    ("mistake", "gyro", "accel"),
    [
        ({"kind": "imu_turned", "axis": "z", "angle": "90deg"}, *[[[0, 1, 0], [-1, 0, 0], [0, 0, 1]]] * 2),
        ({"kind": "accel_in_g"}, np.eye(3), np.eye(3) / 9.81),
        ({"kind": "gyro_in_degrees"}, np.eye(3) * 180 / np.pi, np.eye(3)),
    ],
)
def test_imu_mistakes(mistake, gyro, accel):
    wrong, right = (Simulation(GO2W, {"hoisted": True, "mistakes": m}).sensors() for m in ([mistake], []))
    assert np.r_[wrong.gyro, wrong.accel] == pytest.approx(np.r_[gyro @ right.gyro, accel @ right.accel])


def test_a_miswired_joint_obeys_as_it_reads_and_another_one_moves():
    mistakes = [
        {"kind": "swapped_legs", "legs": ["lf", "rh"]},
        {"kind": "reversed", "joint": "lf_wheel"},
        {"kind": "encoder_off", "joint": GO2W.joint_names[6], "angle": 0.3},
    ]
    command = replace(stiff(GO2W), qd=5 * np.eye(16)[3])
    truth, read = (rows for rows in play(Simulation(GO2W, HUNG | {"mistakes": mistakes}), command, 1.0))
    assert read["qd"][-1, 3::4] == pytest.approx([5, 0, 0, 0], abs=0.3)
    assert truth["qd"][-1, 3::4] == pytest.approx([0, 0, 0, -5], abs=0.3)
    assert (read["q"][-1, 6], truth["q"][-1, 6] + 0.3) == pytest.approx([command.q[6]] * 2, abs=0.02)


@pytest.mark.parametrize(("of", "true"), [("reading", 0.5), ("command", -0.5)])
def test_negated_torque(of, true):
    simulation = Simulation(GO2W, HUNG | {"mistakes": [{"kind": "negated_torque", "of": of}]})
    truth, read = play(simulation, wheel_torque(0.5), 0.02)
    assert (truth["tau"][-1, 3], read["tau"][-1, 3]) == pytest.approx((true, -0.5))


def test_failures_strike_their_own_part_at_their_time():
    failures = [
        {"at": 0.2, "kind": "limp", "joint": "lf_wheel"},
        {"at": 0.2, "kind": "stuck", "joint": "rf_wheel"},
        {"at": 0.2, "kind": "frozen", "sensor": "encoder", "joint": "lh_wheel"},
        {"at": 0.2, "kind": "frozen", "sensor": "gyro"},
        {"at": 0.2, "kind": "clock", "step": -7},
    ]
    truth, read = play(Simulation(GO2W, {"hoisted": True, "failures": failures}), stiff(GO2W, 1.0), 0.5)
    assert truth["qd"][79, 3::4].min() > 10
    assert truth["tau"][79, 3] > 0 == np.abs(truth["tau"][80:, 3]).max()
    assert np.ptp(truth["q"][100:, 7]) < 0.001 < 1 < truth["tau"][-1, 7]
    assert np.ptp(read["q"][79:, 11]) == 0 < 10 < truth["qd"][-1, 11]
    assert np.ptp(read["gyro"][79:], axis=0).max() == 0 < np.abs(np.diff(read["accel"], axis=0)).min()
    assert read["time"] - truth["time"] == pytest.approx(-7.0 * (np.arange(200) >= 80))


def sounded(simulation, x, y):
    """The height of the ground, by a ray from above."""
    start, down = np.array([x, y, 5.0]), np.array([0, 0, -1.0])
    return 5 - mujoco.mj_ray(
        simulation.model, simulation.data, start, down, None, 1, -1, np.zeros(1, np.int32)
    )


def test_a_staircase_goes_up_along_and_down():
    simulation = Simulation(
        GO2W, {"start": "standing", "course_start": 2, "terrain": [{"kind": "staircase"}]}
    )
    x = np.arange(1.005, 9, 0.01)
    rises = np.diff([sounded(simulation, at, 0) for at in x])
    edges = np.flatnonzero(np.abs(rises) > 1e-6)
    assert rises[edges] == pytest.approx([0.17] * 8 + [-0.17] * 8)
    assert np.diff(x[edges], prepend=-0.005) == pytest.approx([2] + [0.29] * 7 + [1.5] + [0.29] * 7)


def test_a_course_turns_about_its_first_edge():
    terrain = [{"kind": "platform", "height": 0.15}]
    simulation = Simulation(
        GO2W, {"start": "standing", "course_start": 3, "course_angle": "45deg", "terrain": terrain}
    )
    course, far = simulation.settings.course, 3 + 2 * np.sqrt(2)
    for x, y, height in ((2.99, 0, 0), (3.01, 0, 0.15), (2.01, 1, 0.15), (3.99, -1, 0), (far + 0.01, 0, 0)):
        assert (sounded(simulation, x, y), course.height(x, y)) == pytest.approx((height, height), abs=1e-9)
    assert course.length == pytest.approx(far)
    assert [course.passed(np.array([far + step, 0, 0])) for step in (-0.01, 0.01)] == [False, True]


def test_rubble_is_as_high_wide_and_tipped_as_it_says():
    options = {"start": "standing", "course_start": 2, "terrain": [{"kind": "rubble"}]}
    simulation = Simulation(GO2W, options)
    model, data, course = simulation.model, simulation.data, simulation.settings.course
    blocks = np.flatnonzero((model.geom_bodyid == 0) & (model.geom_size[:, 1] < 1))
    normals = data.geom_xmat[blocks, 2::3]
    tops = data.geom_xpos[blocks] + normals * model.geom_size[blocks, 2:]
    assert len(blocks) == 70
    for values, low, high in (
        (2 * model.geom_size[blocks, :2], 0.2, 0.6),
        (np.arccos(normals[:, 2]), 0, 0.15),
        *zip(tops.T, (2, -1.5, 0), (7, 1.5, 0.3 * GO2W.leg_length), strict=True),
    ):
        assert low <= values.min() <= values.max() <= high
        assert np.ptp(values) > 0.85 * (high - low)
    for x, y in np.random.default_rng(0).uniform((2, -1.5), (7, 1.5), (100, 2)):
        assert course.height(x, y) == pytest.approx(sounded(simulation, x, y), abs=1e-6)
    assert read_settings(GO2W, options | {"seed": 1}).course.stones[0].top[0] != course.stones[0].top[0]
