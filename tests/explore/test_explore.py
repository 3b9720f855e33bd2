"""The tool from end to end. Falls come from shoves and pilots that no controller could be blamed for."""

import json
from dataclasses import replace

import numpy as np
import pytest
import tomli

from rollwalk.cli.main import main
from rollwalk.core.settings.config import config_from_dict
from rollwalk.drivers import Command
from rollwalk.tools.explore import Pilot, draw_trial, explore, play
from rollwalk.tools.explore.scenario_files import write_scenario
from rollwalk.tools.scenarios import run_scenario
from rollwalk.tools.scenarios.runner import Runner
from rollwalk.tools.scenarios.selection import Selection

CONFIG = config_from_dict({"robot": {"name": "go2w"}})
BLOW = {"duration": 0.1, "velocity": [0, 12, 3]}


class Statue(Pilot):
    """It holds the stance, whatever it is told."""

    def start(self, simulation, gait):
        self.ticks = 0

    def drive(self, twist):
        pass

    def step(self, sensors):
        self.ticks += 1
        zero = np.zeros(16)
        return Command(zero, CONFIG.robot.stance_pose(), zero, np.tile([60, 60, 60, 0], 4), np.ones(16))


class Relapsing(Statue):
    """It has a fault after 0.5 s, damps its motors for 0.25 s, and then powers them."""

    def fault(self):
        return "made up" if self.ticks >= 200 else None

    def step(self, sensors):
        command = super().step(sensors)
        return replace(command, kp=np.zeros(16)) if 200 < self.ticks < 300 else command


def test_another_pilot_is_judged_alike():
    outcome = play(draw_trial("wall", CONFIG.robot, 0), CONFIG, Statue())
    assert {failure.kind for failure in outcome.failures} == {"silent", "trapped"}
    assert outcome.seconds == 9 and outcome.distance < 0.2


def test_tipping_over_is_a_fall_with_no_fault():
    trial = draw_trial("yard", CONFIG.robot, 0, {"pushes": [{"at": 0.5, **BLOW}]})
    outcome = play(trial, CONFIG, Statue())
    assert outcome.fall.text == "tipped over" and 0.5 < outcome.seconds < 2


def test_a_fault_is_a_fall_and_the_motors_must_stay_damped():
    outcome = play(draw_trial("yard", CONFIG.robot, 0), CONFIG, Relapsing())
    assert [(f.kind, f.promise, f.time) for f in outcome.failures] == [
        ("fall", 1, 0.5),
        ("repowered", 3, 0.5),
    ]
    assert (outcome.fall.text, outcome.fall.feature) == ("made up", "open ground")


def test_a_scenario_repeats_a_trial_exactly(tmp_path):
    events = {
        "pushes": [{"at": 1.0, "velocity": [0, 0.3, 0]}],
        "pulls": [{"at": 1.3, "duration": 0.5, "force": ["5%", 0, 0]}],
        "rides": [{"at": 1.7, "acceleration": [0, 0, 0.2], "speed": 0.1}],
    }
    trial = draw_trial("rough_yard", CONFIG.robot, 1, events).until(3.0)
    outcome = play(trial, CONFIG)
    write_scenario(tmp_path / "same.toml", trial, play(trial, CONFIG, Relapsing()).fall, "go2w")
    runner = Runner(Selection().runs([str(tmp_path / "same.toml")])[0][1][0])
    runner.play()
    assert runner.simulation.data.qpos[:3].tolist() == outcome.track.poses[-1, :3].tolist()


def test_a_fall_is_reported_and_written_as_a_short_scenario_that_falls(tmp_path, capsys):
    (robot := tmp_path / "mine.toml").write_text('robot.name = "go2w"\nlog.directory = "logs"')
    words = ["explore", "--config", robot, "--minutes", 0.2, "--seed", 5, "--out", tmp_path / "out", "--json"]
    blow = "pushes=[{at=6, velocity=[0, 12, 3]}]"
    assert main([*map(str, words), "--world", blow, "--param", "gait.max_speed=0.1", "--jobs", "1"]) == 1
    report = json.loads(capsys.readouterr().out)
    (tally,), (trial,) = report["robots"], report["trials"]
    assert (tally["robot"], tally["falls"], trial["seed"]) == ("mine", 1, 5) and 6 < tally["seconds"] < 8
    assert tally["interval"][0] < tally["falls_per_hour"] == pytest.approx(3600 / tally["seconds"])
    assert [sum(counts.values()) for counts in report["groups"].values()] == [1] * 4

    assert all(not run_scenario(f["scenario"]).passed for f in trial["failures"] if f["scenario"])
    fall = trial["failures"][-1]
    assert fall["kind"] == "fall" and fall["states"]
    scenario = tomli.loads((tmp_path / "out/mine-yard-5-fall.toml").read_text())
    assert scenario["duration"] < 6 and len(scenario["world"].get("obstacles", ())) < 20
    copied = tomli.loads((tmp_path / "out" / scenario["robots"][0]).read_text())
    assert (copied["gait"], copied["log"]) == ({"max_speed": 0.1}, {"directory": str(tmp_path / "logs")})


def test_the_tables_name_the_fall(capsys):
    blow = "pushes=[{at=0.2, velocity=[0, 12, 3]}]"
    assert main(["explore", "--robot", "go2w", "--minutes", "0.1", "--jobs", "1", "--world", blow]) == 1
    out = capsys.readouterr().out
    assert all(words in out for words in ("go2w yard seed=0", "falls by", "per hour", "0 of 1 trials passed"))


def test_results_do_not_depend_on_the_jobs():
    one, two = (explore("yard", ["go2w", "b2w"], minutes=0.02, jobs=jobs) for jobs in (1, 2))
    assert one == two and [(o.robot, o.seconds) for o in one.outcomes] == [("go2w", 1.2), ("b2w", 1.2)]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("yrd", "yard"),
        ("--minutes 0", "minutes"),
        ("--minutes nan", "minutes"),
        ("--minutes 1e9", "minutes"),
        ("--seed -1", "seed"),
        ("--jobs 0", "jobs"),
        ("--robot go2", "go2w"),
        ("--param gait.max_sped=1", "gait.max_speed"),
        ("--world fricton=1", "friction"),
        ("--world seed=1", "seed"),
        ("--world obstacles=3", "obstacles"),
        ("--world pushes=[{}]", "pushes[0].at"),
        ("--out /dev/null/x", "cannot make"),
    ],
)
def test_bad_input_is_named(words, cause, capsys):
    assert main(["explore", *words.split()]) == 2
    assert cause in capsys.readouterr().err
