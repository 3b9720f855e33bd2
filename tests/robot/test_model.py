"""The canonical arrays, against Pinocchio's own reading of the same files."""

import json
import re

import numpy as np
import pinocchio as pin
import pytest
from numpy.testing import assert_allclose
from support.robots import MAKERS, maker_urdf
from support.urdfs import disguised

from rollwalk.core.errors import InputError
from rollwalk.core.robot import bundled_robot, link_poses, load_urdf, robot_from_dict, robot_to_dict
from rollwalk.core.robot.kinematics import body_centres, joint_axes
from rollwalk.core.robot.review import standing_torques
from rollwalk.core.robot.trunk import unpack_shapes

# Mass, thigh plus shank, and which knees point back, as published.
FIGURES = {
    "anymal_wheels": (58.2, 0.58, [1, 1, 0, 0]),
    "go2w": (19.5, 0.439, [1, 1, 1, 1]),
    "b2w": (82.4, 0.7, [1, 1, 1, 1]),
    "m20": (34.5, 0.5, [1, 1, 1, 1]),
    "magicdog_w": (22.5, 0.444, [1, 1, 1, 1]),
    "zsl1w": (20.6, 0.414, [1, 1, 1, 1]),
    "robotsky_wq": (17.3, 0.32, [1, 1, 0, 0]),
}


def load_maker(name):
    return load_urdf(maker_urdf(name), *MAKERS[name])


def pinocchio_at(text, robot, q):
    """Pinocchio's model of a URDF, placed at `q`, and the ids of the robot's joints in it."""
    model = pin.buildModelFromXML(text, pin.JointModelFreeFlyer())
    ids = [model.getJointId(name) for name in robot.joint_names]
    motion = np.zeros(model.nv)
    motion[[model.idx_vs[i] for i in ids]] = q
    data, configuration = model.createData(), pin.integrate(model, pin.neutral(model), motion)
    pin.computeJointJacobians(model, data, configuration)
    pin.computeGeneralizedGravity(model, data, configuration)
    return model, data, ids


def assert_same_as_pinocchio(text, robot):
    q = np.random.default_rng(0).uniform(-2, 2, 16)
    model, data, ids = pinocchio_at(text, robot, q)
    positions, rotations = link_poses(robot, q)
    bodies = [data.oMi[i].act(model.inertias[i]) for i in (1, *ids)]
    assert_allclose(robot.body_mass, [body.mass for body in bodies])
    assert_allclose(body_centres(robot, positions, rotations), [body.lever for body in bodies], atol=1e-9)
    assert_allclose(
        rotations @ robot.body_inertia @ rotations.mT, [body.inertia for body in bodies], atol=1e-9
    )
    # A column of this Jacobian is the line of a joint's axis: its moment, then its direction.
    axes = joint_axes(robot, rotations)
    lines = data.J[:, [model.idx_vs[i] for i in ids]].T
    assert_allclose(np.hstack([np.cross(positions[1:], axes), axes]), lines, atol=1e-9)
    assert_allclose(robot.effort, [model.effortLimit[model.idx_vs[i]] for i in ids])
    for j in np.flatnonzero(np.arange(16) % 4 < 3):
        k = model.idx_qs[ids[j]]
        assert (robot.lower[j], robot.upper[j]) == (model.lowerPositionLimit[k], model.upperPositionLimit[k])


@pytest.mark.parametrize("seed", range(4))
def test_odd_frames_give_pinocchios_kinematics_and_inertias(seed, tmp_path):
    urdf, names = disguised(seed)
    urdf.attach("guard", names[2], mass=0.3, xyz=(0.02, 0.01, -0.03), rpy=(0.3, -0.5, 1))
    urdf.set("link", "guard", "inertial/inertia", ixy=2e-4, ixz=-1e-4, iyz=3e-4)
    assert_same_as_pinocchio(urdf.text(), urdf.load(tmp_path))


@pytest.mark.parametrize("name", MAKERS)
def test_makers_files_give_pinocchios_kinematics_and_inertias(name):
    text = maker_urdf(name).read_text("utf-8")
    # Pinocchio misreads a space after a number, and refuses a limit without a velocity.
    text = re.sub(r'(\d) +"', r'\1"', text)
    text = re.sub(r"<limit(?![^>]*velocity)", '<limit velocity="1"', text)
    assert_same_as_pinocchio(text, load_maker(name))


@pytest.mark.parametrize("name", MAKERS)
def test_makers_files_give_the_published_figures(name):
    robot, (mass, leg_length, knees_back) = load_maker(name), FIGURES[name]
    assert robot.mass == pytest.approx(mass, abs=0.05)
    assert robot.leg_length == pytest.approx(leg_length, abs=1e-3)
    positions, _ = link_poses(robot, robot.stance_pose())
    assert np.sign(positions[4::4, :2]).tolist() == [[1, 1], [1, -1], [-1, 1], [-1, -1]]
    assert (positions[3::4, 0] < positions[2::4, 0]).tolist() == knees_back
    assert np.isinf(robot.lower[3::4]).all() and np.isinf(robot.upper[3::4]).all()
    assert bool(robot.warnings) == (name == "robotsky_wq")


@pytest.mark.parametrize("name", ["anymal_wheels", "m20", "magicdog_w", "robotsky_wq"])
def test_makers_cylinders_give_radius_and_offset(name):
    derived, told = load_urdf(maker_urdf(name)), load_maker(name)
    assert derived.wheel_radius == told.wheel_radius
    assert_allclose(derived.origin, told.origin, atol=1e-9)


def test_the_misplaced_roll_joint_is_named():
    assert any("'RF_Roll_Joint' are not mirror images" in w for w in load_maker("robotsky_wq").warnings)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("anymal_b", "no wheels"), *((n, "robot.wheel_radius") for n in ("go2w", "b2w", "zsl1w"))],
)
def test_makers_files_that_cannot_work_alone_are_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        load_urdf(maker_urdf(name))


def trunk_extent(robot):
    """The lowest and the highest corner of the box round all of the trunk's shapes."""
    corners = [
        shape.pose.position + side * abs(shape.pose.rotation) @ shape.half_size
        for shape in unpack_shapes(robot.trunk_shapes)
        for side in (-1, 1)
    ]
    return np.min(corners, axis=0), np.max(corners, axis=0)


@pytest.mark.parametrize(
    ("name", "folder", "imu"),
    [("anymal", "anymal_wheels", "imu_link"), ("go2w", "go2w", "imu"), ("b2w", "b2w", "imu_link")],
)
def test_bundled_robots_match_the_makers(name, folder, imu):
    ours, theirs = bundled_robot(name), load_urdf(maker_urdf(folder), *MAKERS[folder], imu)
    assert ours.joint_names == theirs.joint_names
    assert ours.wheel_radius == theirs.wheel_radius
    for key in ("origin", "axis", "body_com", "stance", "imu_position", "trunk_box"):
        assert_allclose(getattr(ours, key), getattr(theirs, key), atol=3e-3, err_msg=key)
    assert_allclose(trunk_extent(ours), trunk_extent(theirs), atol=3e-3)
    if name == "go2w":  # the maker's simulator gives its wheels less than its URDF does
        theirs.effort[3::4] = 15
    for key in ("lower", "upper", "effort", "velocity", "body_mass"):
        assert_allclose(getattr(ours, key), getattr(theirs, key), rtol=5e-3, err_msg=key)
    error = abs(ours.body_inertia - theirs.body_inertia).max(axis=(1, 2))
    assert (error < 0.02 * theirs.body_inertia.max(axis=(1, 2))).all()


@pytest.mark.parametrize("name", ["anymal", "go2w", "b2w"])
def test_bundled_robots_load_clean_and_survive_json_exactly(name):
    robot = bundled_robot(name)
    assert robot.warnings == robot.notes == ()
    copy = robot_from_dict(json.loads(json.dumps(robot_to_dict(robot), allow_nan=False)))
    for key, value in vars(robot).items():
        assert type(getattr(copy, key)) is type(value)
        np.testing.assert_array_equal(getattr(copy, key), value, strict=True)


def test_an_unknown_bundled_name_lists_the_known_ones():
    with pytest.raises(InputError, match="anymal, b2w, go2w"):
        bundled_robot("../gaits")


def test_standing_torques_balance_gravity_and_the_ground(tmp_path):
    urdf, _ = disguised(0)
    robot = urdf.load(tmp_path)
    model, data, ids = pinocchio_at(urdf.text(), robot, robot.stance_pose())
    torques = data.g.copy()
    force = np.array([0, 0, robot.mass * 9.81 / 4])
    for wheel, centre in zip(ids[3::4], link_poses(robot, robot.stance_pose())[0][4::4], strict=True):
        torques -= pin.getJointJacobian(model, data, wheel, pin.WORLD).T @ [*force, *np.cross(centre, force)]
    expected = torques[[model.idx_vs[i] for i in ids]]
    assert_allclose(standing_torques(robot, robot.stance_pose()), expected, atol=1e-9)
