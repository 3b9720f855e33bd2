"""The search that tunes the reflexes."""

import numpy as np
import pytest
import tomli
from support.recorded import default_config

from rollwalk.cli.main import main
from rollwalk.core.settings.config import config_from_dict
from rollwalk.tools.explore import draw_trial
from rollwalk.tools.tune.moments import Rig
from rollwalk.tools.tune.search import descend


def test_the_search_finds_a_minimum_through_noise_and_keeps_to_the_ranges():
    random, best = np.random.default_rng(0), np.array([0.2, 0.8, 1.3])

    def replay(samples):
        return [(moment + np.sum((x - best) ** 2) + random.normal(0, 0.05), False) for moment, x in samples]

    *_, last = descend(np.full(3, 0.5), 10, 40, replay, seed=1)
    assert last.point == pytest.approx([0.2, 0.8, 1.0], abs=0.05)


def test_a_moment_replays_exactly_and_feels_the_parameters():
    config = default_config()
    rig = Rig(config)
    moment = next(
        m for seed in range(5) for m in rig.moments(0, draw_trial("shove", config.robot, seed), 0.2)
    )
    first, limp = rig.cost(moment, {}), rig.cost(moment, {"reflex.brace_stiffness": 0.02})
    assert rig.cost(moment, {}) == first
    assert limp[0] > first[0]


def test_the_command_prints_a_configuration(capsys):
    options = "--robot b2w --kind shove --trials 3 --rounds 1 --lead 0.1"
    assert main(["tune", "reflex.braking", *options.split()]) == 0
    tables = tomli.loads(capsys.readouterr().out)
    assert list(tables["reflex"]) == ["braking"]
    assert config_from_dict(tables).values["reflex.braking"] != default_config().values["reflex.braking"]


@pytest.mark.parametrize(
    ("words", "cause"), [("reflex.nope", "matches no"), ("--rounds 0", "rounds"), ("--kind moon", "moon")]
)
def test_bad_input_names_its_cause(words, cause, capsys):
    assert main(["tune", *words.split()]) == 2
    assert cause in capsys.readouterr().err
