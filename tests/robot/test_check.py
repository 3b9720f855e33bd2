"""`rollwalk check`, as a user runs it."""

import json

import numpy as np
import pytest
from support.urdfs import JOINTS, MASS, WHEELS, Urdf, disguised

from rollwalk.cli.main import main
from rollwalk.core.robot import link_poses


@pytest.fixture
def check(tmp_path, capsys):
    def run(urdf, *flags, tables=""):
        config = tmp_path / "robot.toml"
        config.write_text(f'[robot]\nurdf = "{urdf.save(tmp_path).name}"\n{tables}')
        return main(["check", "--config", str(config), *flags]), *capsys.readouterr()

    return run


def test_the_default_robot_needs_no_configuration(capsys):
    assert main(["check", "--json", "--strict"]) == 0
    assert json.loads(capsys.readouterr().out)["name"] == "anymal"


def test_json_has_the_derived_figures(check):
    status, out, _ = check(Urdf(), "--json")
    report = json.loads(out)
    assert (status, report["joint_names"], report["warnings"]) == (0, list(JOINTS), [])
    assert report["mass"] == pytest.approx(MASS)
    assert report["standing_height"] == pytest.approx(0.09 + 0.76 * 0.46)
    assert report["legs"]["rh"] == {
        "thigh": pytest.approx(0.22),
        "shank": pytest.approx(0.24),
        "knee": "back",
        "either_knee": True,
        "wheel_position": pytest.approx(WHEELS[3]),
    }
    assert [(joint["lower"], joint["upper"]) for joint in report["joints"][2:4]] == [
        (-2.7, 2.7),
        (None, None),
    ]


def test_each_joints_positive_direction_is_what_it_does(check, tmp_path):
    urdf, _ = disguised(1)
    robot, joints = urdf.load(tmp_path), json.loads(check(urdf, "--json")[1])["joints"]
    before, rotations = link_poses(robot, robot.stance_pose())
    for j, joint in enumerate(joints):
        after, turned = link_poses(robot, robot.stance_pose() + 0.01 * np.eye(16)[j])
        wheel = 4 + j - j % 4
        forward, left, up = (after - before)[wheel] > 0
        top_forward = (turned[wheel] @ rotations[wheel].T)[0, 2] > 0
        assert (
            joint["positive"]
            == {
                "roll": "swings left" if left else "swings right",
                "hip": "swings forward" if forward else "swings back",
                "knee": "bends" if up else "straightens",
                "wheel": "rolls forward" if top_forward else "rolls back",
            }[joint["role"]]
        )


def test_text_shows_joints_warnings_and_the_motor_mapping(check, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "mapped_motors.py").write_text(
        "class Motors:\n"
        "    read = write = close = None\n"
        "    describe = staticmethod(lambda names, options: [names[5] + options['suffix']])\n"
    )
    urdf = Urdf().set("joint", "knee", "limit", effort=5).set("joint", "lf_hip", ".", name="[red]hip{0}")
    tables = '[driver]\nkind = "mapped_motors:Motors"\nsuffix = " is motor 15"'
    status, out, _ = check(urdf, tables=tables)
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert status == 0
    assert any(line.startswith("lf hip [red]hip{0} +y swings back -2.50 2.50 0.75") for line in lines)
    assert "rf_hip is motor 15" in lines
    assert "warning: the motors are too weak to stand" in out
    assert check(urdf, "--strict", tables=tables)[0] == 1


def test_a_refusal_exits_2_with_the_cause(check):
    status, out, error = check(Urdf().set("joint", "wheel", ".", type="fixed"), "--json")
    assert (status, out) == (2, "")
    assert "no wheels" in error
