"""A log tells why it was written, shows what matters, and claims nothing that it does not hold."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from support.logs import Flight, log_config, wait_for_disk

from rollwalk.cli.main import main
from rollwalk.client.log import Log
from rollwalk.core.records import Mode
from rollwalk.daemon import Controller
from rollwalk.tools.logs.plot import draw, gather
from rollwalk.tools.logs.summary import summarise

RELEASED = Path(__file__).parent / "samples/version_1.mcap"


@pytest.fixture
def run(capsys):
    return lambda *words: (main(["log", *map(str, words)]), *capsys.readouterr())


def test_a_fault_dump_gives_its_reason_wherever_it_is_cut(tmp_path, run):
    flight = Flight(tmp_path / "logs", aftermath=0).run(3)
    flight.event("fault", reason="knee on fire")
    flight.recorder.fault()
    flight.run(1).recorder.close()
    (whole,) = (path.read_bytes() for path in (tmp_path / "logs").iterdir())
    for size in (300, 5000, len(whole) // 2, len(whole)):
        (tmp_path / "cut.mcap").write_bytes(whole[:size])
        _, out, err = run("summary", tmp_path / "cut.mcap")
        told = [line for line in (out + err).splitlines() if not line.startswith("Likely cause")]
        assert "".join(told).count("knee on fire") == 1 and "No faults" not in out


def test_a_cut_file_never_says_that_there_were_no_faults(tmp_path, run):
    whole = Flight(tmp_path).run(3).dump().read_bytes()
    (tmp_path / "cut.mcap").write_bytes(whole[: len(whole) // 2])
    assert "may have held a fault" in run("summary", tmp_path / "cut.mcap")[1]


def test_a_nearly_full_disk_is_told_before_it_costs_a_dump(tmp_path, monkeypatch, caplog):
    usage = shutil.disk_usage(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda path: usage._replace(free=10**6))
        flight = Flight(tmp_path)
        wait_for_disk(flight.run(1).recorder)
    assert "MB free" in caplog.text and "MB free" in flight.recorder.disk.warnings()[0]
    wait_for_disk(flight.run(5).recorder)
    assert not flight.recorder.disk.warnings()


def test_a_lockstep_controller_warns_of_its_log_folder_too(tmp_path):
    (tmp_path / "logs").touch()
    with Controller(log_config(tmp_path / "logs")) as controller:
        assert "logs will be lost" in controller.request({"op": "status"})["warnings"][0]


def test_an_empty_window_is_an_error_everywhere(tmp_path, run):
    path = Flight(tmp_path / "logs", history=1).run(4).dump()
    for window in (("--start", 50), ("--end", 1)):  # the second holds the parameters, and nothing else
        for action, name in (
            ("plot", "a.png"),
            ("export", "a.csv"),
            ("export", "a.npz"),
            ("export", "a.mcap"),
        ):
            status, _, err = run(action, path, "--out", tmp_path / name, *window)
            assert status == 2 and "it runs from 3.00 to 4.00 s" in err
    assert run("export", path, "--out", tmp_path / "a.csv", "--start", 3, "--ring", "intent")[0] == 2
    assert os.listdir(tmp_path) == ["logs"]


def test_the_commands_default_to_the_latest_dump(tmp_path, run):
    config = tmp_path / "robot.toml"
    config.write_text('log.directory = "logs"')
    status, _, err = run("summary", "--config", config)
    assert status == 2 and str(tmp_path / "logs") in err
    flight = Flight(tmp_path / "logs")
    older, newer = flight.run(1).dump(), flight.run(1).dump()
    os.utime(older, (0, 0))
    shutil.copy(older, older.with_name(older.name.replace("dump", "recording")))
    assert json.loads(run("summary", "--json", "--config", config)[1])["path"] == str(newer)
    assert run("export", "--config", config, "--ring", "state", "--out", tmp_path / "a.npz")[0] == 0


@pytest.mark.parametrize(("change", "causes"), [(0.0, []), (0.01, []), (1.0, [2.0])])
@pytest.mark.parametrize("since", [0.1, 3.0])
def test_only_a_twist_that_changed_is_among_the_causes(tmp_path, change, causes, since):
    def edit(batches):
        if "intent" in batches:
            batches["intent"]["twist"] = (1, 0, 0)  # from before the log began

    flight = Flight(tmp_path, edit=edit).run(5)
    for at in np.arange(since, 5, 0.1):
        flight.event("request", at, request={"op": "twist", "vx": 1.0 + change * (at > 4)}, ok=True)
    flight.event("fault", reason="tilted")
    (fault,) = summarise(flight.dump())["faults"]
    assert [event["request"]["vx"] for event in fault["events"]] == causes


def test_tilt_joints_and_posture_are_plotted_and_lifts_are_in_the_timeline(tmp_path, run):
    def edit(batches):
        state, cos, sin = batches["state"], np.cos(0.2), np.sin(0.2)
        state["rotation"] = [[cos, 0, sin], [0, 1, 0], [-sin, 0, cos]]  # nose down
        state["terrain_normal"], batches["schedule"]["posture"] = (0, 0, 1), (0.03, 0.2, 0)
        state["airborne"][100:200], state["odometry_epoch"][200:] = 1, 1
        intent = batches["intent"] = np.repeat(batches["intent"], 2)
        intent["posture"][0], intent["time"][1], intent["mode"][1] = (0.03, 0.2, 0), 0.9, Mode.RECOVERING

    path = Flight(tmp_path, edit=edit).run(1).dump()
    tilt, posture, _, _, knees = draw(gather(Log(path), 0, 0.8), ["tilt", "posture", "joints"]).axes
    assert tilt.lines[0].get_ydata() == pytest.approx(np.degrees(0.2))
    assert [line.get_ydata()[5] for line in posture.lines[:4]] == pytest.approx(
        [3, 3, *np.degrees([0.2, 0.2])]
    )
    assert np.array_equal(knees.lines[0].get_ydata()[:9], np.sin(2 * np.arange(1, 10)))
    out = " ".join(run("summary", path)[1].split())
    for words in (
        "0.250 s airborne",
        "0.500 s set down",
        "0.500 s odometry restarted",
        "0.900 s mode recovering",
    ):
        assert words in out
    assert "posture height=0.03 pitch=0.2" in out


def test_replay_says_when_the_code_differs(fall, run, monkeypatch):
    assert "differs" not in run("replay", fall, "--stage", "gait")[1]
    _, out, err = run("replay", RELEASED)
    assert "differs from that which wrote the log" in out + err
    monkeypatch.setattr("rollwalk.tools.logs.replay.code_digest", lambda: "edited")
    status, out, _ = run("replay", fall, "--stage", "gait")
    assert status == 0 and "(edited) differs from that which wrote the log" in out


def test_replay_passes_over_a_retired_parameter(fall, run, monkeypatch):
    from rollwalk.core.settings.sections.retired import RETIRED

    monkeypatch.setitem(RETIRED, "gait.old_gain", "nothing needs it")
    status, _, err = run("replay", fall, "--stage", "gait", "--set", "gait.old_gain=1")
    assert status == 0 and "warning: gait.old_gain is retired" in err


def test_a_released_log_opens_in_the_view():
    from rollwalk.tools.view.sources import Recording

    recording = Recording(Log(RELEASED), -np.inf, np.inf)
    frame = recording.at(recording.start + 0.1)
    assert (frame.mode, frame.gait, frame.records["state"]["airborne"]) == ("active", "trot", 0)
    assert np.linalg.norm(frame.records["state"]["com_velocity"]) == pytest.approx(1, abs=0.25)
