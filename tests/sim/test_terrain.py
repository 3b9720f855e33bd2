"""Courses, probed with MuJoCo's rays."""

import math

import mujoco
import numpy as np
import pytest

from rollwalk.core.robot import bundled_robot
from rollwalk.drivers.mujoco import Simulation

GO2W = bundled_robot("go2w")


def probe(simulation, x, y=0.3):
    """Height and friction of the ground."""
    geom, model = np.zeros(1, np.int32), simulation.model
    depth = mujoco.mj_ray(model, simulation.data, [x, y, 50], [0, 0, -1], None, True, -1, geom)
    return 50 - depth, model.geom_friction[geom[0], 0]


def test_stretches_follow_one_another():
    terrain = [
        {"kind": "platform", "height": "20%", "length": 1},
        {"kind": "slippery", "length": 1, "side": "left"},
        {"kind": "stairs", "height": -0.1, "length": 0.5, "count": 2},
        {"kind": "slope", "angle": "30deg", "length": 2, "friction": 0.6},
        {"kind": "step", "height": 0.05, "length": 1},
    ]
    simulation = Simulation(GO2W, {"terrain": terrain, "friction": 0.9})
    expected = {
        0.99: (0, 0.9),
        1.01: (0.2 * GO2W.leg_length, 0.9),
        2.01: (0, 0.2),
        3.01: (-0.1, 0.9),
        3.99: (-0.2, 0.9),
        5.0: (-0.2 + math.tan(math.pi / 6), 0.6),
        6.0: (0.85, 0.9),
        50.0: (0.85, 0.9),
    }
    for x, (height, friction) in expected.items():
        assert probe(simulation, x) == pytest.approx((height, friction), abs=1e-9)
        assert simulation.settings.course.height(x, 0.3) == pytest.approx(height)
    assert probe(simulation, 2.5, -0.3) == pytest.approx((0, 0.9), abs=1e-9)
    assert simulation.settings.course.end == pytest.approx(5 + math.sqrt(3))


def test_rough_ground_has_the_stated_heights_and_share_of_patches():
    def survey(seed):
        terrain = [{"kind": "rough", "length": 30, "height": 0.05, "angle": 0.1, "patches": "25%"}]
        simulation = Simulation(GO2W, {"terrain": terrain, "seed": seed})
        points = np.random.default_rng(0).uniform((1.1, -2), (30, 2), (1000, 2))
        heights, frictions = np.array([probe(simulation, *point) for point in points]).T
        return heights - (points[:, 0] - 1) * math.tan(0.1), frictions

    heights, frictions = survey(0)
    assert np.percentile(heights, [0, 50, 100]) == pytest.approx([0.003, 0.028, 0.053], abs=0.004)
    assert np.mean(frictions == 0.2) == pytest.approx(0.25, abs=0.06)
    assert np.array_equal(heights, survey(0)[0])
    assert not np.allclose(heights, survey(1)[0])
