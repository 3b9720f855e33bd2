"""Obstacles, probed with MuJoCo's rays and with a robot that rolls on stiff legs."""

import math

import mujoco
import numpy as np
import pytest
from support.simulated import GO2W, play, stiff

from rollwalk.core.errors import InputError
from rollwalk.core.records import GRAVITY
from rollwalk.core.robot import bundled_robot, robot_from_dict, robot_to_dict
from rollwalk.drivers.mujoco import Simulation, euler_angles
from rollwalk.drivers.mujoco.settings import read_settings

AT, YAW = np.array([5.0, -4.0]), 2.0
STAIRS = {"kind": "stairs", "count": 4, "height": 0.15, "tread": 0.3, "width": 2, "landing": 1}
TRENCH = {"kind": "trench", "length": 3, "width": 0.4, "depth": 0.25}


def standing(*obstacles, robot=GO2W, **options):
    return Simulation(robot, {"start": "standing", "obstacles": list(obstacles), **options})


def in_world(x, y):
    """A point of the frame of an obstacle at `AT`, turned by `YAW`."""
    return AT + np.array([[math.cos(YAW), -math.sin(YAW)], [math.sin(YAW), math.cos(YAW)]]) @ (x, y)


def ray(simulation, start, direction):
    """How far it goes. The plane that stands in for a floor with holes is left out."""
    groups, geom = np.array([1, 1, 1, 0, 1, 1], np.uint8), np.zeros(1, np.int32)
    return mujoco.mj_ray(simulation.model, simulation.data, start, direction, groups, True, -1, geom)


def sounded(simulation, point):
    return 20 - ray(simulation, [*point, 20], [0, 0, -1])


@pytest.mark.parametrize(
    ("obstacle", "heights"),
    [
        (
            {"kind": "box", "length": 2, "width": 1, "height": "50%"},
            {(0.99, 0.49): GO2W.leg_length / 2, (1.01, 0): 0, (0, 0.51): 0},
        ),
        (
            {"kind": "box", "length": 2, "width": 1, "height": 0.3, "pitch": 0.2},
            {(0, 0): 0.3, (0.5, 0.3): 0.3 - 0.5 * math.tan(0.2)},
        ),
        (
            {"kind": "box", "length": 2, "width": 1, "height": 0.3, "roll": 0.2},
            {(0.7, 0.4): 0.3 + 0.4 * math.tan(0.2)},
        ),
        ({"kind": "wall", "length": 4, "height": 1.2, "thickness": 0.1}, {(-1.9, 0.04): 1.2, (0, 0.06): 0}),
        ({"kind": "post", "radius": 0.2, "height": 0.8}, {(0.19, 0): 0.8, (0.15, 0.15): 0}),
        (TRENCH, {(1.49, 0.19): -0.25, (1.51, 0): 0, (0, -0.21): 0}),
        (STAIRS, {(-0.01, 0): 0, (0.01, 0.99): 0.15, (0.59, 0): 0.3, (1.89, 0): 0.6, (1.91, 0): 0}),
        (STAIRS | {"nosing": 0.03}, {(-0.04, 0): 0, (-0.02, 0): 0.15, (0.28, 0): 0.3}),
        (STAIRS | {"open": True}, {(0.29, 0): 0.15, (0.31, 0): 0.3, (1.5, 0): 0.6}),
        (
            {"kind": "pyramid", "count": 3, "height": 0.1, "tread": 0.3, "top": 1},
            {(0.49, -0.49): 0.3, (0, 0.51): 0.2, (-1.09, 0): 0.1, (0, -1.11): 0},
        ),
        (
            {"kind": "ramp", "angle": "30deg", "length": 2, "width": 1, "landing": 1},
            {(0.4, 0.4): 1, (-0.5 - 0.75**0.5, 0): 0.5, (0.5 + 0.75**0.5, 0): 0.5, (2.3, 0): 0, (0, 0.6): 0},
        ),
        ({"kind": "ramp", "angle": "45deg", "length": 2**0.5, "landing": 0}, {(0.1, 0): 0.9, (-0.6, 0): 0.4}),
        ({"kind": "blocks", "length": 2, "width": 2, "count": 30, "height": 0.1}, {(1.6, 0): 0}),
        ({"kind": "soft", "length": 2, "width": 1}, {(0, 0): 0}),
    ],
)
def test_each_kind_has_its_shape_where_it_is_put(obstacle, heights):
    simulation = standing(obstacle | {"at": AT.tolist(), "yaw": YAW})
    for point, height in heights.items():
        assert sounded(simulation, in_world(*point)) == pytest.approx(height, abs=1e-5), point
    for point in AT + np.random.default_rng(0).uniform(-2, 2, (150, 2)):
        assert simulation.settings.course.height(*point) == pytest.approx(
            sounded(simulation, point), abs=1e-5
        )


@pytest.mark.parametrize(("keys", "riser"), [({}, 0.3), ({"nosing": 0.03}, 0.3), ({"open": True}, None)])
def test_under_a_tread_there_is_a_riser_unless_the_stairs_are_open(keys, riser):
    simulation = standing(STAIRS | keys | {"at": [2, 0]})
    distance = ray(simulation, [2, 0.5, 0.2], [1, 0, 0])
    assert distance == (pytest.approx(riser) if riser else -1)


def test_trenches_may_cross_and_the_seed_draws_the_blocks():
    shallow = TRENCH | {"at": [4, 0], "yaw": 1.0, "depth": 0.1}
    simulation = standing(TRENCH | {"at": [4, 0]}, shallow)
    for point, height in {(5, 0): -0.25, (4 + math.cos(1), math.sin(1)): -0.1, (5, 0.6): 0}.items():
        assert sounded(simulation, point) == pytest.approx(height, abs=1e-5)
    assert simulation.settings.course.height(4, 0) == pytest.approx(sounded(simulation, (4, 0)))

    def tops(seed):
        options = {"seed": seed, "obstacles": [{"kind": "blocks", "at": [3, 0]}]}
        return [stone.top.tolist() for stone in read_settings(GO2W, options).course.obstacles]

    assert tops(1) == tops(1) != tops(2)


def test_tyres_feel_no_seam_between_trenches_and_drop_into_one():
    beside = [TRENCH | {"at": [x, y], "yaw": 1.4, "length": 2} for x, y in ((1, 1.6), (1.7, -1.6))]
    across = TRENCH | {"at": [4, 0], "yaw": "90deg"}
    flat, holed = (
        play(standing(*obstacles), lambda time: stiff(GO2W, min(time, 1.0)), 5)[0]
        for obstacles in ([], [*beside, across])
    )
    before = flat["position"][:, 0] < 3.2
    assert holed["wheel_force"][before] == pytest.approx(flat["wheel_force"][before], abs=0.01)
    assert holed["wheel_centre"][:, :2, 2].min() < -0.05


@pytest.mark.parametrize("name", ["go2w", "b2w", "anymal"])
@pytest.mark.parametrize("yaw", [0, math.pi])
def test_it_starts_standing_on_stairs(name, yaw):
    robot = bundled_robot(name)
    stairs = STAIRS | {"at": [1, 2], "count": 8}
    truth = standing(stairs, robot=robot, place=[2.0, 2, yaw]).truth()
    assert math.cos(euler_angles(truth.base)[0, 0] - yaw) > 0.99
    assert truth["wheel_force"][:, 2].sum() == pytest.approx(robot.mass * GRAVITY, rel=0.1)
    assert truth["wheel_force"][:, 2].min() > 0.05 * robot.mass * GRAVITY
    assert np.ptp(truth["wheel_centre"][:, 2]) > 0.1 and truth["wheel_centre"][:, 2].min() > 0.3


@pytest.mark.parametrize("start", ["lying", "back", "standing"])
def test_a_start_on_a_platform_is_that_on_the_floor_moved_there(start):
    platform = {"kind": "box", "at": [3, -2], "length": 4, "width": 4, "height": 0.7}
    moved, home = (
        standing(platform, start=start, place=[3, -2, "90deg"]).truth(),
        standing(start=start).truth(),
    )
    assert moved["position"] - home["position"] == pytest.approx([3, -2, 0.7], abs=0.05)
    assert euler_angles(moved.base)[0, 0] - euler_angles(home.base)[0, 0] == pytest.approx(
        math.pi / 2, abs=0.1
    )


def test_the_whole_trunk_meets_a_post_with_its_head_and_that_is_no_trunk_contact():
    post = {"kind": "post", "at": [1, 0], "radius": 0.05, "height": 1}
    for trunk, nose in (("box", 0.188), ("whole", 0.35)):
        truth = play(standing(post, trunk=trunk), stiff(GO2W, 0.3), 3.5)[0]
        assert truth["position"][:, 0].max() == pytest.approx(0.95 - nose, abs=0.02)
        assert not truth["trunk_contacts"].any()


def test_a_trunk_that_lies_on_a_post_is_carried_from_below():
    stump = {"kind": "post", "at": [0, 0], "radius": 0.04, "height": 0.15}
    assert standing(stump, start="lying", trunk="whole").truth()["trunk_contacts"] > 0


def test_a_robot_stored_without_trunk_shapes_has_its_box():
    stored = robot_to_dict(GO2W)
    del stored["trunk_shapes"]
    old = robot_from_dict(robot_to_dict(robot_from_dict(stored)))
    assert standing(robot=old, trunk="whole").model.ngeom == standing().model.ngeom


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"obstacles": [{"kind": "tree", "at": [1, 0]}]}, "kind"),
        ({"obstacles": [{"kind": "post", "radius": 0.1}]}, r"obstacles\[0\].at.*two numbers"),
        ({"obstacles": [{"kind": "post", "at": [1, 0], "radius": 0}]}, "radius"),
        ({"obstacles": [{"kind": "wall", "at": [1, 0], "length": 1, "width": 1}]}, "width"),
        ({"obstacles": [TRENCH | {"at": [3, 0]}] * 101}, "limit of 100"),
        ({"obstacles": [TRENCH | {"at": [3, 0]}], "terrain": [{"kind": "flat"}]}, "level floor"),
        ({"softness": 0.02, "terrain": [{"kind": "flat"}]}, "level floor"),
        ({"place": [1, 2]}, r"\[x, y, yaw\]"),
        ({"place": [0, 0, math.nan]}, r"\[x, y, yaw\]"),
        ({"obstacles": [{"kind": "wall", "at": [0, 0.2], "length": 3}]}, "cannot stand"),
        ({"rides": [{"at": 0, "acceleration": [0, 0, 0], "speed": 1}]}, "acceleration"),
        ({"pulls": [{"at": 0, "duration": 1, "force": [0, "2000%", 0]}]}, "force"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(InputError, match=words):
        Simulation(GO2W, {"start": "standing", **options})
