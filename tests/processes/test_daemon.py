"""The daemon's life: starting, refusing to start, plug-ins, privileges and ending."""

import json
import os
import re
import signal
import stat
import subprocess
import sys

import pytest
from support.daemon import environment, running_daemon, write_config
from support.processes import children_of, eventually, is_alive, real_time_is_permitted, segments

from rollwalk.daemon.runtime.processes import segment_name
from rollwalk.daemon.wiring import NODES, RINGS
from rollwalk.shm import Latest, Ring
from rollwalk.tools.launch import ROLLWALK, START_TIMEOUT

BENCH = '[driver]\nkind = "support.plugins:Bench"\n'
CONTROL = ["driver", "estimator", "wbc", "wheel_lf", "wheel_rf", "wheel_lh", "wheel_rh", "base"]


def rollwalk(subcommand, config, *arguments):
    command = [*ROLLWALK, subcommand, "--config", str(config), *arguments]
    return subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=900)


@pytest.fixture(scope="module")
def daemon():
    cpu = min(os.sched_getaffinity(0))
    text = f'{BENCH}warning = "it is warm"\ntwist = [0.3, 0.0, 0.1]\n[realtime]\nloop_cpus = "{cpu}"\n'
    text += "[safety]\ntimeout = 1.0"
    with running_daemon(text) as daemon:
        yield daemon


def test_status_shows_eight_control_processes_and_the_hardware(daemon):
    status = daemon.wait_until(lambda status: all(p["rate_hz"] > 0 for p in status["processes"].values()))
    pids = {status["processes"][name]["pid"] for name in CONTROL}
    assert len(pids) == 8 and pids < set(children_of(daemon.process.pid))
    assert all(process["restarts"] == 0 for process in status["processes"].values())
    assert status["time"] > 1.7e9 and status["battery"] == 0.75 and "it is warm" in status["warnings"]
    assert status["temperatures"] == dict(zip(daemon.config.robot.joint_names, range(30, 46), strict=True))


def test_no_control_process_loads_a_heavy_library(daemon):
    for name in CONTROL:
        with open(f"/proc/{daemon.client.status()['processes'][name]['pid']}/maps") as file:
            assert not re.search("matplotlib|zstandard", file.read())


def test_segments_are_private(daemon):
    assert {stat.S_IMODE(path.stat().st_mode) for path in segments(daemon)} == {0o600}


def test_priorities_fall_from_the_driver_to_the_planners(daemon):
    if not real_time_is_permitted():
        pytest.skip("SCHED_FIFO is not permitted here")
    pids = {name: process["pid"] for name, process in daemon.client.status()["processes"].items()}
    priority = {name: os.sched_getparam(pid).sched_priority for name, pid in pids.items()}
    assert priority["driver"] > priority["wbc"] > priority["estimator"] > priority["wheel_lf"]
    assert priority["wheel_lf"] > priority["base"] > priority["recorder"] == 0
    assert os.sched_getscheduler(daemon.process.pid) == os.SCHED_OTHER


def test_only_the_configured_processes_are_pinned(daemon):
    processes, everywhere = daemon.client.status()["processes"], os.sched_getaffinity(0)
    assert os.sched_getaffinity(processes["wbc"]["pid"]) == {min(everywhere)}
    assert os.sched_getaffinity(processes["base"]["pid"]) == everywhere


def test_the_remote_overrides_any_client(daemon):
    daemon.client.stand()
    daemon.wait_until(lambda status: status["twist_source"] == "remote")
    assert not daemon.client.twist(1.0, priority=100)["in_force"]
    assert daemon.client.status()["twist_requested"] == [0.3, 0.0, 0.1]
    daemon.client.estop()
    daemon.client.reset()


def test_sighup_takes_a_good_file_to_every_stage_and_leaves_a_bad_one(daemon):
    path, text = daemon.config.path, daemon.config.path.read_text()
    path.write_text(f"{text}[wheel]\nswing_height = 0.0625\n")
    daemon.process.send_signal(signal.SIGHUP)
    params = Latest(Ring(segment_name(daemon.config, "params"), RINGS["params"]))
    eventually(lambda: params.refresh() and params.record["wheel"]["swing_height"] == 0.0625)
    for node in NODES:
        output = Latest(Ring(segment_name(daemon.config, node.writes), RINGS[node.writes]))
        eventually(lambda o=output: o.refresh() and o.record["reads"][0] == params.seq)

    path.write_text(f"{text}[wheel]\nswing_height = 50\n")
    daemon.process.send_signal(signal.SIGHUP)
    eventually(lambda: "not reloaded" in daemon.output)
    assert "wheel.swing_height" in daemon.output
    assert daemon.client.get_params()["values"]["wheel.swing_height"] == 0.0625
    path.write_text(text)


@pytest.mark.parametrize("subcommand", ["run", "damp"])
def test_the_instance_is_refused_to_a_second_program(daemon, tmp_path, subcommand):
    before = {path: path.stat().st_ino for path in segments(daemon)}
    instance = daemon.config.values["control.instance"]
    result = rollwalk(subcommand, write_config(tmp_path, f'{BENCH}[control]\ninstance = "{instance}"'))
    assert result.returncode == 2 and f"{instance!r} is already running" in result.stderr
    assert {path: path.stat().st_ino for path in segments(daemon)} == before


def test_a_plug_in_gets_its_options_and_one_read_and_write_a_tick_beside_another_daemon(daemon, tmp_path):
    report = tmp_path / "report.json"
    with running_daemon(f'{BENCH}report = "{report}"') as other:
        assert daemon.client.status()["processes"]["driver"]["restarts"] == 0
        other.process.send_signal(signal.SIGINT)
        assert other.process.wait(60) == 0
    calls = json.loads(report.read_text())
    assert calls["options"] == {"kind": "support.plugins:Bench", "report": str(report)}
    assert calls["joint_names"] == list(other.config.robot.joint_names)
    assert calls["writes"] == calls["reads"] + 1 > 1  # the one more is the parting damping command
    assert calls["powered"] == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f'{BENCH}refuse = "no such bus"', "cannot open: OSError: no such bus"),
        ('[driver]\nkind = "support.nowhere:Driver"', "No module named 'support.nowhere'"),
        ('[realtime]\nplanner_cpus = "9999"', "realtime.planner_cpus"),
    ],
)
def test_a_start_that_cannot_work_exits_2_with_the_cause(text, cause):
    with running_daemon(text, wait=False) as daemon:
        assert daemon.process.wait(900) == 2
        assert cause in daemon.output and "Traceback" not in daemon.output
        assert not segments(daemon)


def test_without_readings_it_stays_starting_and_can_still_be_ended():
    with running_daemon(f"{BENCH}silent = true", wait=False) as daemon:
        status = daemon.wait_until(lambda status: status["processes"]["base"]["pid"], START_TIMEOUT)
        assert status["mode"] == "starting" and "estimator" in status["waiting_for"]
        assert not daemon.client.request({"op": "stand"})["ok"]
        pids = children_of(daemon.process.pid)
        assert daemon.stop() == 0
        assert not any(map(is_alive, pids)) and not segments(daemon)


def test_a_lost_fork_server_ends_the_daemon_in_order():
    with running_daemon(BENCH) as daemon:
        pids = set(children_of(daemon.process.pid))
        (fork_server,) = pids - {process["pid"] for process in daemon.client.status()["processes"].values()}
        os.kill(fork_server, signal.SIGKILL)
        assert daemon.process.wait(60) == 1 and "the fork server died" in daemon.output
        assert not any(map(is_alive, pids)) and not segments(daemon)


# Takes the right to real time and to locked memory from a process, even root's, and then runs its arguments.
UNPRIVILEGED = """
import ctypes, os, resource, sys
for capability in (14, 23):  # CAP_IPC_LOCK, CAP_SYS_NICE
    ctypes.CDLL(None).prctl(24, capability)  # PR_CAPBSET_DROP
for limit in (resource.RLIMIT_RTPRIO, resource.RLIMIT_MEMLOCK):
    resource.setrlimit(limit, (0, 0))
os.execv(sys.argv[1], sys.argv[1:])
"""


def test_without_privileges_it_warns_once_and_trots():
    with running_daemon(command=(sys.executable, "-c", UNPRIVILEGED, *ROLLWALK)) as daemon:
        daemon.stand()
        daemon.client.gait("trot")
        *_, status = daemon.drive((0.5, 0.0, 0.0), 2.0)
        assert status["velocity"][0] > 0.2 and not status["real_time"]
        assert daemon.output.count("running without real-time priority") == 1
        assert "locked memory" in daemon.output
        daemon.client.estop()


def test_damp_sends_nothing_but_damping(tmp_path):
    report = tmp_path / "report.json"
    result = rollwalk("damp", write_config(tmp_path, f'{BENCH}report = "{report}"'), "--seconds", "0.1")
    calls = json.loads(report.read_text())
    assert (result.returncode, calls["writes"], calls["powered"]) == (0, 40, 0)


def test_by_default_the_loop_shares_a_core_that_the_planners_keep_off():
    if not real_time_is_permitted() or len(os.sched_getaffinity(0)) < 2:
        pytest.skip("it takes SCHED_FIFO and two cores")
    with running_daemon(BENCH) as daemon:
        processes = daemon.client.status()["processes"]
        driver, estimator, wbc, base = (
            os.sched_getaffinity(processes[name]["pid"]) for name in ("driver", "estimator", "wbc", "base")
        )
    assert driver == estimator == wbc and len(wbc) == 1
    assert base == os.sched_getaffinity(0) - wbc
