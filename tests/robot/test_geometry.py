"""Legs, frames, wheels and poses come out the same however a URDF chooses to describe them."""

from math import pi

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.urdfs import ALONG_Y, JOINTS, LEGS, MASS, RADIUS, WHEELS, Urdf, disguised, pose

from rollwalk.core.robot import bundled_robot, link_poses
from rollwalk.core.robot.kinematics import joint_axes
from rollwalk.core.robot.trunk import unpack_shapes


def wheels(robot, q=None):
    return link_poses(robot, robot.stance_pose() if q is None else q)[0][4::4]


def knees_back(robot, q):
    positions, _ = link_poses(robot, q)
    return (positions[3::4, 0] < positions[2::4, 0]).tolist()


def assert_is_the_sample(robot, names=JOINTS, mass=MASS, shift=(0, 0, 0)):
    assert robot.joint_names == names
    assert robot.mass == pytest.approx(mass)
    assert_allclose(wheels(robot), WHEELS + shift, atol=1e-7)
    assert_allclose(robot.trunk_box, [shift, (0.22, 0.08, 0.06)], atol=1e-7)


@pytest.mark.parametrize("seed", range(25))
def test_names_order_signs_zeros_and_frames_do_not_matter(seed, tmp_path):
    urdf, names = disguised(seed)
    robot = urdf.load(tmp_path)
    assert_is_the_sample(robot, names)
    assert robot.warnings == ()
    assert knees_back(robot, robot.stance_pose()) == [True] * 4
    for q in (robot.stance_pose(), robot.folded_pose()):
        assert ((robot.lower < q) & (q < robot.upper)).all()
        assert (robot.knees(q) == robot.default_knees).all()
        assert_allclose(abs(joint_axes(robot, link_poses(robot, q)[1])[3::4, 1]), 1)


def test_hips_need_not_be_centred_on_the_base(tmp_path):
    urdf = Urdf()
    urdf.reframe("trunk", pose((0.5, -0.3, -0.6)))
    robot = urdf.load(tmp_path)
    assert_is_the_sample(robot, shift=(-0.5, 0.3, 0.6))
    assert robot.warnings == ()


@pytest.mark.parametrize(
    "rpy", [(0, 0, 0), (pi, 0, 0), (pi / 2, 0, 0), (0, 0, pi / 2), (0.4, 0.9, 1.3), (0, 0.3, 0)]
)
def test_a_dummy_root_gives_the_origin_and_the_imu_frame(rpy, tmp_path):
    urdf, trunk = Urdf(), pose((0.1, 0, 0.3), rpy)
    urdf.add_link("dummy")
    urdf.add_joint("mount", "fixed", "dummy", "trunk", trunk.translation, rpy)
    robot = urdf.load(tmp_path)
    assert_is_the_sample(robot, shift=trunk.rotation.T @ trunk.translation)
    assert_allclose(robot.imu_rotation, trunk.rotation.T, atol=1e-9)
    assert robot.warnings == ()


@pytest.mark.parametrize(
    ("rpy", "guessed"), [((pi, 0, 0), False), ((pi / 2, 0, 0), False), ((0, 0, -pi / 2), True)]
)
def test_a_rotated_trunk_frame_is_set_upright(rpy, guessed, tmp_path):
    urdf = Urdf()
    urdf.reframe("trunk", pose(rpy=rpy))
    robot = urdf.load(tmp_path)
    assert_is_the_sample(robot)
    assert_allclose(robot.imu_rotation, pose(rpy=rpy).rotation, atol=1e-9)
    assert ["+y end is taken as the front" in warning for warning in robot.warnings] == [True] * guessed


@pytest.mark.parametrize("kinds", [["floating"], ["fixed"], ["prismatic"] * 3 + ["continuous"] * 3])
def test_the_world_and_its_joints_are_no_part_of_the_robot(kinds, tmp_path):
    urdf = Urdf()
    links = ["world", *(f"float{i}" for i in range(1, len(kinds))), "trunk"]
    for i, kind in enumerate(kinds):
        urdf.add_link(links[i])
        urdf.add_joint(f"base{i}", kind, links[i], links[i + 1], (1, 2, 3), (0, 0, 2), np.eye(3)[i % 3])
    robot = urdf.load(tmp_path)
    assert_is_the_sample(robot)
    assert robot.warnings == ()


def test_a_lidar_and_an_arm_shaped_like_a_leg_are_locked(tmp_path):
    urdf = Urdf()
    urdf.attach("lidar", "trunk", "continuous", 0.5, xyz=(0.2, 0, 0.1))
    urdf.add_shape("lidar", "cylinder", radius="0.08", length="0.15")
    urdf.attach("arm0", "trunk", "revolute", 0.5, xyz=(0, 0, 0.1))
    for i in (1, 2, 3):
        urdf.attach(f"arm{i}", f"arm{i - 1}", "revolute", 0.5, xyz=(0, 0, 0.2), axis=(0, 1, 0))
    robot = urdf.load(tmp_path)
    assert_is_the_sample(robot, mass=MASS + 2.5)
    assert robot.body_mass[0] == 14.5
    (warning,) = robot.warnings
    assert "locked" in warning and "'lidar'" in warning and "'arm0'" in warning


def test_a_spine_joint_is_locked(tmp_path):
    urdf = Urdf().set("joint", "f_roll", "parent", link="chest")
    urdf.attach("chest", "trunk", "revolute", 1, axis=(0, 1, 0))
    robot = urdf.load(tmp_path)
    assert_is_the_sample(robot, mass=MASS + 1)
    (warning,) = robot.warnings
    assert warning.startswith("joints outside the legs are taken as locked at zero: 'chest';")


def test_inclined_roll_axes_leave_the_base_level(tmp_path):
    urdf = Urdf().set("joint", "roll", "axis", xyz="2 0 0.7")
    assert_is_the_sample(urdf.load(tmp_path))


def test_hips_at_two_heights_stand_on_level_ground(tmp_path):
    urdf = Urdf().set("joint", "lh_roll", "origin", xyz="-0.19 0.06 0.06")
    robot = urdf.set("joint", "rh_roll", "origin", xyz="-0.19 -0.06 0.06").load(tmp_path)
    assert_allclose(robot.imu_rotation, np.eye(3), atol=1e-12)
    assert_allclose(wheels(robot), WHEELS + np.array([0, 0, 0.03]), atol=1e-9)


def test_the_tyre_may_be_on_a_fixed_child_beside_a_hub(tmp_path):
    urdf = Urdf().remove("link", "wheel", "collision")
    for leg, (_, y) in LEGS.items():
        urdf.add_shape(f"{leg}_wheel", "cylinder", rpy=ALONG_Y, radius="0.03", length="0.1")
        urdf.attach(f"{leg}_tyre", f"{leg}_wheel", xyz=(0, 0.03 * y, 0), rpy=(-y * pi / 2, 0, 0))
        urdf.add_shape(f"{leg}_tyre", "cylinder", (0, 0, 0.01), radius="0.1", length="0.05")
    robot = urdf.load(tmp_path)
    assert_is_the_sample(robot)
    assert (robot.wheel_radius, robot.wheel_width) == (0.1, 0.05)


def test_missing_meshes_need_only_two_numbers(tmp_path):
    urdf = Urdf().remove("link", "", "collision")
    for name in ("trunk", *JOINTS):
        urdf.add_shape(name, "mesh", filename="package://nowhere/part.stl")
    urdf.add_shape("trunk", "sphere", (0.2, 0, 0.1), radius="0.03")
    robot = urdf.load(tmp_path, wheel_radius=RADIUS, wheel_offset=0.04)
    assert_allclose(wheels(robot), WHEELS, atol=1e-9)
    assert_allclose(robot.trunk_box, [(0, 0, 0), (0.24, 0.06, 0.06)], atol=1e-3)
    body, sensor = unpack_shapes(robot.trunk_shapes)
    assert (body.kind, sensor.kind) == ("box", "sphere")
    assert 0.27 < body.half_size[0] < 0.35  # it reaches past the hips
    assert_allclose([sensor.pose.position, sensor.half_size], [(0.2, 0, 0.1), [0.03] * 3], atol=1e-9)
    assert robot.warnings == ()

    guessed = urdf.load(tmp_path, wheel_radius=RADIUS)
    assert_allclose(abs(wheels(guessed)[:, 1]), 0.15 + 0.035)
    assert "robot.wheel_offset" in guessed.warnings[0]


def test_a_given_offset_overrules_the_cylinder_and_points_outward(tmp_path):
    urdf = Urdf()
    urdf.recount("rf_wheel", -1, 0)
    assert_allclose(wheels(urdf.load(tmp_path, wheel_offset=-0.02))[:, 1], [0.13, -0.13, 0.13, -0.13])


def test_the_imu_frame_is_followed_through_fixed_joints(tmp_path):
    urdf = Urdf()
    urdf.attach("bracket", "trunk", xyz=(0.1, 0, 0), rpy=(0, 0, pi / 2))
    urdf.attach("imu_link", "bracket", xyz=(0.02, 0, 0.03), rpy=(pi, 0, 0))
    robot = urdf.load(tmp_path, imu_frame="imu_link")
    assert_allclose(robot.imu_position, [0.1, 0.02, 0.03])
    assert_allclose(robot.imu_rotation, [[0, 1, 0], [1, 0, 0], [0, 0, -1]], atol=1e-12)
    assert robot.notes == ()

    default = urdf.load(tmp_path)
    assert_allclose(default.imu_rotation, np.eye(3))
    assert "'imu_link'" in default.notes[0] and default.warnings == ()


@pytest.mark.parametrize("knees", [(0, 0, 0, 0), (1, 1, 1, 1), (0, 0, 1, 1)])
def test_knees_with_limits_wider_than_a_turn_bend_either_way(knees):
    robot, knees = bundled_robot("anymal"), np.array(knees)
    for q in (robot.stance_pose(knees), robot.folded_pose(knees)):
        assert (robot.knees(q) == knees).all() and (robot.knees(q + 2 * pi) == knees).all()
        assert knees_back(robot, q) == (knees == 0).tolist()
        assert_allclose(abs(wheels(robot, q)[:, 0]), 0.373)
        assert np.ptp(wheels(robot, q)[:, 2]) < 1e-9
    assert abs(robot.stance_pose(knees) - robot.folded_pose(knees)).max() < pi / 2


def test_default_knees_follow_the_limits_then_the_zero_pose_then_point_back(tmp_path):
    urdf = Urdf()
    urdf.recount("lf_knee", 1, 0.5)  # bent forward at zero, but not allowed to stay so
    urdf.set("joint", "lf_knee", "limit", upper=-0.6)
    urdf.recount("rf_knee", 1, 0.5)
    urdf.recount("lh_knee", -1, 0)
    urdf.set("joint", "rh_knee", "limit", lower=0)
    robot = urdf.load(tmp_path)
    assert knees_back(robot, robot.stance_pose()) == [True, False, True, False]
    assert (robot.stance[0] == robot.stance[1]).reshape(4, 4).all(axis=1).tolist() == [
        True,
        False,
        False,
        True,
    ]


@pytest.mark.parametrize("limits", [(-2.7, -1.7), (-1.3, -0.2), (-2.0, -1.85)])
def test_the_stance_adapts_to_narrow_limits(limits, tmp_path):
    robot = Urdf().set("joint", "knee", "limit", lower=limits[0], upper=limits[1]).load(tmp_path)
    for q in (robot.stance_pose(), robot.folded_pose()):
        assert ((limits[0] + 0.02 <= q[2::4]) & (q[2::4] <= limits[1] - 0.02)).all()
        assert_allclose(wheels(robot, q)[:, :2], WHEELS[:, :2])


def test_folding_stops_short_of_the_joint_limit(tmp_path):
    assert_allclose(Urdf().load(tmp_path).folded_pose()[2::4], -2.59, atol=0.01)


def test_folding_stops_when_the_belly_touches(tmp_path):
    robot = Urdf().set("link", "trunk", "collision/geometry/box", size="0.44 0.16 0.6").load(tmp_path)
    assert_allclose(wheels(robot, robot.folded_pose())[:, 2] - RADIUS, -0.301, atol=0.0015)


def test_folding_keeps_a_long_thighs_knee_off_the_floor(tmp_path):
    urdf = (
        Urdf().set("joint", "knee", "origin", xyz="0 0 -0.3").set("joint", "wheel", "origin", xyz="0 0 -0.16")
    )
    robot = urdf.load(tmp_path)
    positions, _ = link_poses(robot, robot.folded_pose())
    assert_allclose(positions[3::4, 2] - positions[4::4, 2] + RADIUS, 0.04, atol=0.004)
