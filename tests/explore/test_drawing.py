"""Trials as they are drawn, and as the simulator builds them."""

import math
import pickle

import numpy as np
import pytest

from rollwalk.core.robot import bundled_robot
from rollwalk.drivers.mujoco import Simulation
from rollwalk.drivers.mujoco.settings import read_settings
from rollwalk.tools.explore import KINDS, draw_trial
from rollwalk.tools.explore.player import read_events

GO2W = bundled_robot("go2w")


@pytest.mark.parametrize("kind", KINDS)
def test_a_seed_gives_one_trial_which_the_simulator_accepts(kind):
    for robot in map(bundled_robot, ("go2w", "b2w", "anymal")):
        for seed in range(5):
            trial = draw_trial(kind, robot, seed)
            assert pickle.loads(pickle.dumps(trial)) == draw_trial(kind, robot, seed)
            assert trial.twists != draw_trial(kind, robot, seed + 1).twists
            read_settings(robot, trial.world)
            read_events(trial, robot)


def test_a_yard_is_walled_and_has_a_feature_in_every_square_but_the_first():
    trial = draw_trial("yard", GO2W, 3)
    inner = [feature for feature in trial.features if max(abs(feature.x), abs(feature.y)) < 9]
    squares = {(round(feature.x / 3.5), round(feature.y / 3.5)) for feature in inner}
    assert len(inner) == len(squares) == 24 and (0, 0) not in squares
    assert {feature.name for feature in inner} <= {"wall", "post", "kerb", "pyramid", "ramp", "blocks"}
    course = read_settings(GO2W, trial.world).course
    for along in np.linspace(-9, 9, 7):
        assert all(course.height(*at) >= 1 for side in (-9.1, 9.1) for at in ((along, side), (side, along)))
    assert [at for at, _ in trial.twists] == list(range(0, 60, 2))
    assert all(-0.4 <= vx <= 1.5 and abs(vy) <= 0.4 and abs(wz) <= 1 for _, (vx, vy, wz) in trial.twists)


def test_a_feature_lies_where_the_report_takes_it_to():
    features = {f.name: f for seed in range(4) for f in draw_trial("rough_yard", GO2W, seed).features}
    assert {"trench", "open stairs", "nosed stairs", "side kerb", "soft patch"} <= set(features)
    for name in features.keys() - {"blocks", "soft patch"}:
        feature = features[name]
        course = read_settings(GO2W, {"obstacles": [feature.obstacle]}).course
        for end in (-1, 1):
            for reach, inside in ((feature.length / 2 - 0.02, True), (feature.length / 2 + 0.05, False)):
                x, y = np.array([feature.x, feature.y]) + end * reach * np.array(
                    [math.cos(feature.yaw), math.sin(feature.yaw)]
                )
                assert (course.height(x, y) != 0) == inside == (feature.distance(x, y) == 0), name


def test_a_wall_or_post_is_in_the_way_but_not_yet_touched():
    ways = set()
    for seed in range(20):
        trial = draw_trial("wall", GO2W, seed)
        (_, there), (_, back) = trial.twists
        (feature,) = trial.features
        assert np.dot(there, back) < 0
        assert min(feature.distance(*time * np.array(there[:2])) for time in np.arange(0, 5, 0.02)) < 0.35
        assert Simulation(GO2W, trial.world).data.qpos[2] < 0.5  # on the floor, and not on top of it
        ways.add(tuple(np.sign(there)))
    assert len(ways) >= 3
