"""`get_params` goes on listing a retired name, with a number that a program can use and send back."""

import pytest

from rollwalk.core.settings.config import load_config
from rollwalk.core.settings.sections.retired import RETIRED
from rollwalk.daemon.commands.tuning import Tuning

HEIGHT, LEARNING = "gait.climb_height", "wbc.attitude_learning"


def tuning_of(folder, text="", saved=""):
    (folder / "robot.toml").write_text(
        f'robot.name = "go2w"\ncontrol.saved_parameters = "saved.toml"\n{text}'
    )
    (folder / "saved.toml").write_text(saved)
    return Tuning(load_config(folder / "robot.toml"), persistent=True)


def test_every_retired_name_is_listed_with_its_last_default(tmp_path):
    tuning = tuning_of(tmp_path)
    values = tuning.get()["values"]
    assert [name for name in RETIRED if type(values.get(name)) not in (int, float)] == []
    assert (values[HEIGHT], values[LEARNING]) == (pytest.approx(0.197, abs=0.001), 8.0)
    assert tuning.set(values) == {"version": 1}


def test_what_the_user_set_is_listed(tmp_path):
    tuning = tuning_of(tmp_path, f"{HEIGHT} = 0.1\n{LEARNING} = 3", f'"{LEARNING}".value = 4')
    assert [tuning.get()["values"][name] for name in (HEIGHT, LEARNING)] == [0.1, 4]
    assert "is retired" in tuning.set({HEIGHT: 0.15})["warnings"][0]
    assert "is retired" in tuning.set({LEARNING: "no number"})["warnings"][0]
    assert [tuning.get()["values"][name] for name in (HEIGHT, LEARNING)] == [0.15, 4]
    tuning.reload()
    assert tuning.get()["values"][HEIGHT] == 0.1
