"""The likely cause: of falls that the simulator provokes, and of made-up runs whose every number is known."""

import json
from pathlib import Path

import numpy as np
import pytest
from support.logs import Flight, log_config

from rollwalk.cli.main import main
from rollwalk.core.records import BRACING, EDGES, TICK, Mode
from rollwalk.daemon import Controller
from rollwalk.drivers.mujoco import Simulation
from rollwalk.tools.logs import format_summary, summarise

TILT = "tilt of 1.02 rad is past safety.max_tilt"


def cause_in(directory, world, seconds, gait, **twist):
    config = log_config(directory, on_fault=False)
    controller, simulation = Controller(config), Simulation(config.robot, {"start": "standing", **world})
    controller.request({"op": "gait", "name": gait})
    driven = 0
    for tick in range(round(10 / TICK)):
        simulation.step(controller.step(simulation.sensors()))
        if tick == 0:
            controller.request({"op": "stand"})
        driven += controller.records["intent"]["mode"] != Mode.RISING
        if driven % 40 == 1:
            controller.request({"op": "twist", **twist})  # refused once it has fallen
        if driven * TICK > seconds:
            break
    return summarise(controller.request({"op": "dump"})["path"])["likely_cause"]


def made_up(directory, edit=lambda batches, time: None, events=(), reason=TILT):
    """An upright robot drives at 1 m/s, and has a fault after 3 s."""

    def upright(batches):
        state = batches["state"]
        state["mass"], state["com"], state["terrain_normal"] = (
            flight.config.robot.mass,
            (0, 0, 0.5),
            (0, 0, 1),
        )
        edit(batches, state["time"])

    flight = Flight(directory, edit=upright)
    for at, kind, details in events:
        flight.event(kind, at, **details)
    flight.run(3)
    if reason:
        flight.event("fault", reason=reason)
    return summarise(flight.dump())


def changed(at, name, old, new):
    return at, "params", {"version": 2, "values": {name: new}, "previous": {name: old}}


def test_a_shove_comes_first_and_outweighs_a_harmless_change_of_parameter(fall, capsys):
    assert main(["log", "summary", str(fall), "--json"]) == 0
    cause = json.loads(capsys.readouterr().out)["likely_cause"]
    assert cause.startswith("a sideways push, from the right")
    assert main(["log", "summary", str(fall)]) == 0
    assert capsys.readouterr().out.startswith(f"Likely cause: {cause}\n")


def test_a_drop_is_named_with_its_depth(tmp_path):
    cause = cause_in(tmp_path, {"terrain": [{"kind": "step", "height": -1.0}]}, 2.5, "auto", vx=1.0)
    assert cause.startswith("a drop of about ")
    assert float(cause.split()[4]) == pytest.approx(1.0, abs=0.2)


def test_a_crash_into_a_step_is_named_with_its_speed(tmp_path):
    world = {"course_start": 3.5, "terrain": [{"kind": "step", "height": 0.5}]}
    cause = cause_in(tmp_path, world, 3.0, "auto", vx=2.2)
    assert cause.startswith(("an edge", "a collision"))
    assert float(cause.partition("met at ")[2].split()[0]) == pytest.approx(2.2, abs=0.2)


def test_late_commands_are_named_and_not_the_trouble_that_they_cause(tmp_path):
    cause = cause_in(tmp_path, {"flaws": "field", "delay": "55ms"}, 1.5, "trot", vx=1.2, wz=0.6)
    assert cause.startswith("late data. The motors followed their commands")


def test_an_uneventful_run_has_no_cause(tmp_path):
    assert cause_in(tmp_path, {"flaws": "field"}, 1.5, "trot", vx=1.5, wz=0.5) is None


def heavy(batches, time):
    batches["state"]["mass"] += 30


def heavy_unnoticed(batches, time):
    batches["state"]["force"][..., 2] = 9.81 * (batches["state"]["mass"][:, None] + 30) / 4


def pulled(batches, time):
    batches["sensors"]["accel"][:, 0] = 2.5  # the robot heads along y


def capped(batches, time):
    batches["command"]["tau"][time > 1, 2] = 1000
    if "params" in batches:
        batches["params"]["safety"]["torque_fraction"] = 0.4


def slipping(batches, time):
    batches["state"]["slipping"][time > 2] = 1


def stalled(batches, time):
    batches["command"] = commands = batches["command"][(time < 2.499) | (time > 2.596)]
    commands["seq"] -= 39 * (commands["time"] > 2.5)


def unrecorded(batches, time):
    batches["command"] = batches["command"][(time < 2.499) | (time > 2.596)]


def stopped_by_the_trunk(batches, time):
    batches["sensors"]["accel"][(time > 2.5) & (time < 2.6), 1] = -11


@pytest.mark.parametrize(
    ("edit", "events", "words"),
    [
        (heavy, [], "a payload of about 30 kg"),
        (heavy_unnoticed, [], "a payload of about 30 kg"),
        (pulled, [], "a steady sideways push, from the left"),
        (stopped_by_the_trunk, [], "a collision with an obstacle, met at 1.0 m/s"),
        (capped, [changed(1, "safety.torque_fraction", 1, 0.4)], "lowered from 1 to 0.4 at 1.00 s"),
        (capped, [], "the torque cap: safety.torque_fraction is 0.4"),
        (heavy, [changed(2, "safety.max_tilt", 1, 0.1)], "a changed parameter: safety.max_tilt"),
        (unrecorded, [changed(2, "wheel.swing_height", 0.1, 0.3)], "wheel.swing_height was raised"),
        (slipping, [], "slippery ground"),
        (slipping, [(1, "warning", {"reason": "LF_KFE: motor temperature 85 C (limit 90 C)"})], "heat."),
        (stalled, [], "late data. No command came for 100 ms"),
        (unrecorded, [], "unknown."),
    ],
)
def test_the_evidence_before_a_fall_decides(tmp_path, edit, events, words):
    assert words in made_up(tmp_path, edit, events)["likely_cause"]


@pytest.mark.parametrize(
    ("reason", "kind"),
    [
        ("LF_KFE: motor temperature 91 C (limit 90 C)", "heat. "),
        ("stale sensors: no new reading for 20 ms", "late data. "),
        ("wbc died", ""),
        ("estop requested", ""),
    ],
)
def test_a_fault_that_names_its_cause_is_not_blamed_on_the_payload(tmp_path, reason, kind):
    assert made_up(tmp_path, heavy, reason=reason)["likely_cause"].startswith(kind + reason)


def test_a_brace_is_explained_and_the_timeline_has_the_behaviours_states(tmp_path):
    def edit(batches, time):
        heavy(batches, time)
        batches["schedule"]["footing"] = np.select(
            [time > 2.499, time > 1.999, time > 0.999], [0, BRACING, EDGES]
        )

    summary = made_up(tmp_path, edit, reason=None)
    assert "payload" in summary["likely_cause"] and summary["likely_cause"].endswith("(brace at 2.00 s)")
    assert "1.000 s behaviour edges 2.000 s behaviour bracing 2.500 s behaviour level" in " ".join(
        format_summary(summary).split()
    )
    assert "payload" in made_up(tmp_path, edit, reason="estop requested")["likely_cause"]
    assert made_up(tmp_path, heavy, reason=None)["likely_cause"] is None


def test_an_estop_names_its_sender(tmp_path):
    controller = Controller(log_config(tmp_path, on_fault=False))
    for op, source in (("hold", "pad"), ("hold", "pad"), ("estop", "big red button")):
        controller.request({"op": op, "source": source})
    summary = summarise(controller.request({"op": "dump"})["path"])
    assert summary["likely_cause"].startswith("estop requested by big red button")
    timeline = format_summary(summary).partition("Timeline")[2]
    assert timeline.count("request hold by pad") == timeline.count("request estop by big red button") == 1


@pytest.mark.parametrize("sample", ["version_1.mcap", "release_0.2.0.mcap"])
def test_released_logs_have_a_cause_too(sample):
    summary = summarise(Path(__file__).parent / "samples" / sample)
    assert summary["likely_cause"].startswith("estop requested (fault at ")
    assert bool(summary["behaviours"]) == (summary["software"] == "0.2.0")


def test_broken_readings_before_a_fall_do_no_harm(tmp_path):
    def edit(batches, time):
        heavy(batches, time)
        batches["sensors"]["accel"][7], batches["state"]["force"][9] = np.inf, np.nan
        batches["state"]["omega"][11], batches["state"]["mass"][13] = np.nan, np.nan

    assert made_up(tmp_path, edit)["likely_cause"].startswith("a payload of about 30 kg")
