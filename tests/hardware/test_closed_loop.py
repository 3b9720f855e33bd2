"""The unchanged daemon, and a MuJoCo robot that it reaches only through a hardware driver."""

import struct

import numpy as np
import pytest
import tomli_w
from support import unitree_types as types
from support.daemon import running_daemon
from support.unitree_peer import LYING, unitree_peer

from rollwalk.core.robot import bundled_robot
from rollwalk.core.settings.schema import SCHEMA
from rollwalk.drivers.mujoco import euler_angles, twists

ROBOT = bundled_robot("go2w")
TWIST = (0.8, 0.0, 0.4)
PATIENT = 0.5  # s: a time-out that lets a slow machine through


def daemon_with(driver, **more):
    tables = {"robot": {"name": "go2w"}, "driver": driver, "safety": {"timeout": PATIENT}}
    return running_daemon(tomli_w.dumps(tables | more))


def let_pass(daemon, seconds):
    end = daemon.client.status()["time"] + seconds
    return daemon.wait_until(lambda status: status["time"] > end)


def assert_resets(daemon):
    daemon.client.reset()
    assert let_pass(daemon, 0.6)["mode"] == "idle"


def trot(daemon):
    daemon.client.gait("trot")
    return list(daemon.drive(TWIST, 3.0))[-1]


def assert_trotting(truth):
    assert twists(truth).mean(axis=0) == pytest.approx(TWIST, abs=0.1)
    in_air = ~truth["wheel_force"].any(axis=2)
    assert (in_air.mean(axis=0) > 0.15).all()
    assert (in_air[:, 0] == in_air[:, 3]).mean() > 0.8  # diagonal pairs step together


def assert_down_and_upright(truth):
    assert truth["position"][-1, 2] < 0.5 * ROBOT.leg_length
    assert abs(euler_angles(truth)[-1, 1:]).max() < 0.5


def test_over_dds_it_obeys_the_remote_trots_and_stops_when_the_link_is_cut():
    with unitree_peer() as peer:
        peer.offer("motion_switcher")
        peer.script([(0, "ai-w"), (0, "")])
        peer.pose(LYING)
        peer.simulate("go2w")

        def damping():
            motors = types.LowCmd.deserialize(peer.command()).motor_cmd[:16]
            return all(m.tau == m.dq == m.kp == 0 < m.kd for m in motors)

        with daemon_with(peer.options() | {"release": True, "release_timeout": 60}) as daemon:
            assert 1003 in peer.calls() and damping()
            daemon.stand()
            peer.hold(struct.pack("<2xH36x", 0x220))
            assert "emergency stop" in daemon.wait_for("stopped")["fault"]
            daemon.wait_until(lambda _: damping())
            peer.hold(bytes(40))
            let_pass(daemon, 1.0)

            daemon.stand()
            peer.hold(struct.pack("<20xf16x", 0.55))  # the left stick, half-way forward
            daemon.wait_until(lambda status: abs(status["twist"][0] - 0.5) < 0.01)
            peer.hold(bytes(40))
            trot(daemon)
            assert_trotting(peer.truth(1.0))

            daemon.client.set_params({"safety.timeout": SCHEMA["safety.timeout"].default})
            peer.link(False)
            assert "stale" in daemon.wait_for("stopped")["fault"]
            daemon.client.set_params({"safety.timeout": PATIENT})
            cut = peer.truth(0.01)["time"][-1]
            daemon.wait_until(lambda _: peer.truth(0.01)["time"][-1] > cut + 2)
            assert damping()
            assert_down_and_upright(peer.truth(0.1))

            peer.link(True)
            assert let_pass(daemon, 0.5)["mode"] == "stopped"
            assert_resets(daemon)


def test_over_can_it_trots_and_stops_when_a_bus_is_cut(tmp_path):
    cut, truth_file = tmp_path / "cut", tmp_path / "truth.npy"
    driver = {
        "kind": "support.can_motors:CanRobot",
        "robot": "go2w",
        "cut": str(cut),
        "truth_file": str(truth_file),
    }
    # The emulated motors can fill the loop's core, and the kernel kills a real-time stage that never sleeps.
    with daemon_with(driver, realtime={"priority": 0}) as daemon:
        daemon.stand()
        trotted = trot(daemon)["time"]
        cut.touch()
        stopped = daemon.wait_for("stopped")
        assert "no reply from RL_hip_joint (bus hind, id 8) and 7 more" in stopped["fault"]
        let_pass(daemon, 2.0)
        cut.unlink()
        let_pass(daemon, 0.2)
        assert_resets(daemon)
    truth = np.load(truth_file)
    assert_trotting(truth[truth["time"] < trotted][-400:])
    assert_down_and_upright(truth)
