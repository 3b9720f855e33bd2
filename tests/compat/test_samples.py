"""The files of each release open whole. Its own code wrote `saved.toml`, and its log in tests/logs/samples.

The samples are never edited: a later format gets samples of its own.
"""

import json
import shutil
from pathlib import Path

import pytest
import tomli

from rollwalk.cli.main import main
from rollwalk.client.log import Log
from rollwalk.core import records
from rollwalk.core.settings.config import load_config
from rollwalk.daemon.commands.tuning import Tuning
from rollwalk.tools.view.sources import Recording

SAMPLES = Path(__file__).parent / "samples"
LOG = Path(__file__).parents[1] / "logs/samples/release_0.2.0.mcap"


@pytest.fixture(params=["0.1.0", "0.2.0"])
def samples(request, tmp_path):
    return shutil.copytree(SAMPLES / request.param, tmp_path / "samples")


def test_the_configuration(samples):
    config = load_config(samples / "rollwalk.toml")
    tables = tomli.loads((samples / "rollwalk.toml").read_text())
    values = Tuning(config, persistent=False).get()["values"]  # with the retired ones
    for section in ("safety", "gait", "wheel", "base", "wbc", "estimator", "realtime"):
        assert {key: values[f"{section}.{key}"] for key in tables[section]} == tables[section]
    assert (config.robot.name, config.values["control.instance"]) == ("go2w", "sample")
    assert config.values["log.directory"] == str(samples / "logs")
    assert config.driver == tables["driver"]
    assert config.gaits["high_trot"].height == 1.5
    assert main(["check", "--config", str(samples / "rollwalk.toml")]) == 0


def test_the_saved_parameters(samples):
    values = Tuning(load_config(samples / "rollwalk.toml"), persistent=True).get()["values"]
    saved = {"gait.max_speed": 0.8, "wbc.com_kp": 90.0, "wheel.swing_height": 0.07}
    assert {name: values[name] for name in saved} == saved


def test_the_scenario_of_the_first_release(capsys):
    scenario = str(SAMPLES / "0.1.0/scenario.toml")
    assert main(["sim", scenario, "--list"]) == 0
    assert [line.split() for line in capsys.readouterr().out.splitlines()] == [
        ["go2w", "scenario", f"gait={gait}", "shove=0.25", f"phase={phase}", f"mirror={mirror}"]
        for gait in ("trot", "auto")
        for phase in (0, 1)
        for mirror in (0, 1)
    ]
    assert main(["sim", scenario, "--only", "gait=trot phase=1 mirror=1", "--jobs", "1"]) == 0


def test_the_scenario_of_the_second_release(capsys):
    scenario = str(SAMPLES / "0.2.0/scenario.toml")
    assert main(["sim", scenario, "--list"]) == 0
    labels = [f"go2w scenario gait={gait} seed={seed}" for gait in ("trot", "auto") for seed in (0, 1)]
    assert capsys.readouterr().out.splitlines() == labels
    assert main(["sim", scenario, "--only", "gait=auto seed=1", "--jobs", "1"]) == 0


def test_the_log_of_the_second_release(tmp_path, capsys):
    """It holds 0.4 s in which Go2-W takes a step with its front wheels, and then an estop."""
    assert main(["log", "summary", str(LOG), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["software"], summary["robot"], summary["lost"]) == ("0.2.0", "go2w", {})
    assert [(fault["reason"], fault["gait"]) for fault in summary["faults"]] == [("estop requested", "auto")]
    schedule = Log(LOG)["schedule"]
    assert records.EDGES in schedule["footing"] and records.SCALING in schedule["edge"]
    recording = Recording(Log(LOG), -float("inf"), float("inf"))
    assert recording.at(recording.start + 0.1).mode == "active"
    for action, out in (("plot", "sample.png"), ("export", "sample.npz")):
        assert main(["log", action, str(LOG), "--out", str(tmp_path / out)]) == 0
