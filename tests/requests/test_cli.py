import json
import os
import pty
import select
import subprocess
import sys
import time

import pytest
from support.serving import serving

from rollwalk.cli.main import SUBCOMMANDS, main
from rollwalk.cli.teleop import HOLD, Pilot
from rollwalk.client import Client

PATIENCE = 20.0  # s


@pytest.fixture
def rig(tmp_path, monkeypatch):
    with serving(tmp_path, "active") as rig:
        monkeypatch.setenv("ROLLWALK_ENDPOINT", rig.endpoint)
        yield rig


def run(*words):
    try:
        return main([str(word) for word in words])
    except SystemExit as exit:
        return exit.code


@pytest.mark.parametrize("name", SUBCOMMANDS)
def test_each_subcommand_has_help(name, capsys):
    assert run(name, "--help") == 0 and "--config FILE" in capsys.readouterr().out


def test_config_is_taken_at_any_depth(rig, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("ROLLWALK_ENDPOINT", f"ipc://{tmp_path}/nobody")
    (tmp_path / "a.toml").write_text('control.endpoint = "ipc://s"')
    for place in range(4):
        words = ["ctl", "--json", "status"]
        words[place:place] = ["--config", tmp_path / "a.toml"]
        assert run(*words) == 0
        assert json.loads(capsys.readouterr().out)["mode"] == "active"


@pytest.mark.parametrize(
    "words", ["-0.5 0 -2e-1", "vx=-0.5 wz=-0.2", "--vx -0.5 --wz -0.2", "-0.5 --wz=-0.2 --source 12"]
)
def test_the_ways_to_write_a_twist(rig, words):
    assert run("ctl", "twist", *words.split()) == 0
    assert rig.intent["twist"].tolist() == [-0.5, 0.0, -0.2]


def test_a_timed_twist_is_repeated_and_then_brakes(rig):
    assert run("ctl", "twist", "1", "--for", "1") == 0
    speeds = [event["request"]["vx"] for event in rig.events if "vx" in event.get("request", ())]
    assert speeds[:2] == [1.0, 1.0] and speeds[-1] == 0.0


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("ctl stnad", 2, "did you mean 'stand'"),
        ("ctl twist fast", 2, "vx: must be a number"),
        ("ctl twist nan", 2, "vx: must be a finite number"),
        ("ctl twist 1 vx=2", 2, "vx: is given twice"),
        ("ctl gait gallop", 2, "unknown gait"),
        ("ctl set_params wheel.swing_height=9", 2, "wheel.swing_height: must be from"),
        ("ctl set_params wheel.swing_height", 2, "NAME=VALUE"),
        ("ctl status --config /nonexistent.toml", 2, "No such file"),
        ("ctl status --endpoint here", 2, "must be ipc://PATH or tcp"),
        ("ctl reset", 1, "cannot reset while active"),
        ("ctl status --endpoint ipc://{folder}/nobody --timeout 0.05", 1, "no reply"),
        ("params swingheight", 2, "did you mean 'wheel.swing_height'"),
        ("teleop", 2, "needs a terminal"),
    ],
)
def test_failures_say_why(rig, tmp_path, capsys, words, status, message):
    assert run(*words.format(folder=tmp_path).split()) == status
    assert message in capsys.readouterr().err


def test_json_prints_a_refusal_too(rig, capsys):
    assert run("ctl", "reset", "--json") == 1
    assert json.loads(capsys.readouterr().out)["error"]["code"] == "wrong_mode"


def test_a_fault_cannot_write_to_the_terminal(rig, capsys):
    rig.commander.fault("motor \x1b[2J hot")
    assert run("ctl", "status") == 0
    assert "motor  [2J hot" in capsys.readouterr().out


def test_keys_are_private_and_never_overwritten(tmp_path):
    assert run("keys", tmp_path / "a") == 0
    secret = (tmp_path / "a.key_secret").read_text()
    assert (tmp_path / "a.key_secret").stat().st_mode & 0o077 == 0
    assert "secret-key" not in (tmp_path / "a.key").read_text()
    assert run("keys", tmp_path / "b", tmp_path / "a") == 2
    assert sorted(os.listdir(tmp_path)) == ["a.key", "a.key_secret"]
    assert (tmp_path / "a.key_secret").read_text() == secret


def test_the_client_and_ctl_stay_light(rig):
    code = (
        "import sys; from rollwalk.cli.main import main; main(['ctl', 'status', '--timeout', '20']);"
        "print(sorted({'numpy', 'numba', 'pinocchio', 'rich', 'mujoco'} & set(sys.modules)))"
    )
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "active" in output and output.endswith("[]\n")


def test_teleop_drives_only_while_a_key_is_held(rig):
    def after(keys, now):
        pilot.press(list(keys), now)
        pilot.drive(now)
        return rig.intent["twist"].tolist()

    with Client(rig.endpoint, PATIENCE) as client:
        pilot = Pilot(client, speed=0.5, turn=0.6, priority=50)
        assert after("w", 0.0) == [0.5, 0.0, 0.0]
        assert after("+a", 0.1) == [0.75, 0.0, 0.6]
        assert after("", 0.1 + HOLD) == [0.0, 0.0, 0.0]
        sent = len(rig.events)
        after("", 5.0)
        assert len(rig.events) == sent
        assert after("d", 6.0) == [0.0, 0.0, -0.6]
        after("w %uw", 7.0)
        assert rig.mode == "stopped"


def test_teleop_in_a_terminal(rig):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "rollwalk.cli.main", "teleop", "--timeout", "20"]
    teleop = subprocess.Popen(command, stdin=theirs, stdout=theirs, env=os.environ | {"TERM": "vt100"})

    def expect(text):
        screen, deadline = b"", time.monotonic() + PATIENCE
        while text not in screen:
            assert select.select([ours], [], [], max(0, deadline - time.monotonic()))[0], screen
            screen += os.read(ours, 4096)

    try:
        expect(b"contacts")
        os.write(ours, b"\x1bOA")  # the up arrow
        expect(b"from teleop")
        os.write(ours, b" q")
        assert teleop.wait(PATIENCE) == 0
    finally:
        teleop.kill()
        os.close(ours)
        os.close(theirs)
    assert rig.mode == "stopped"
    assert 0.5 in [event["request"].get("vx") for event in rig.events if "request" in event]
