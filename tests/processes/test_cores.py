"""Where the loop and the planners run when the configuration does not say."""

import os

import pytest

from rollwalk.daemon.runtime import cores
from rollwalk.daemon.runtime.cores import cpus_of, loop_core
from rollwalk.daemon.runtime.processes import Role

UNSET = {"realtime.priority": 45, "realtime.loop_cpus": None, "realtime.planner_cpus": None}
CPUS = {9000, 9001, 9002}  # no daemon on this machine claims these


@pytest.fixture(autouse=True)
def machine(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(CPUS))
    monkeypatch.setattr(cores, "SYSTEM", tmp_path)


def test_the_loop_takes_the_last_core_and_the_planners_the_rest():
    with loop_core(UNSET) as core:
        assert cpus_of(Role.LOOP, UNSET, core) == {9002}
        assert cpus_of(Role.PLANNER, UNSET, core) == {9000, 9001}


@pytest.mark.parametrize("name", ["cpu_capacity", "cpufreq/cpuinfo_max_freq"])
def test_a_big_core_is_preferred_to_a_little_one(tmp_path, name):
    for core, speed in ((9000, 1024), (9001, 1024), (9002, 512)):
        path = tmp_path / f"cpu{core}" / name
        path.parent.mkdir(parents=True)
        path.write_text(f"{speed}\n")
    with loop_core(UNSET) as core:
        assert core == 9001


def test_no_two_daemons_share_a_core_and_one_too_many_is_not_pinned():
    with loop_core(UNSET) as a, loop_core(UNSET) as b, loop_core(UNSET) as c, loop_core(UNSET) as d:
        assert (a, b, c, d) == (9002, 9001, 9000, None)
        assert cpus_of(Role.LOOP, UNSET, d) == cpus_of(Role.PLANNER, UNSET, d) == CPUS
    with loop_core(UNSET) as again:
        assert again == 9002


@pytest.mark.parametrize(
    ("given", "loop", "planners"),
    [
        ({"realtime.loop_cpus": "9000-9001"}, {9000, 9001}, CPUS),
        ({"realtime.planner_cpus": "9002"}, {9001}, {9002}),
        ({"realtime.planner_cpus": "9000-9002"}, CPUS, CPUS),
        ({"realtime.priority": 0}, CPUS, CPUS),
    ],
)
def test_the_configuration_comes_first(given, loop, planners):
    values = UNSET | given
    with loop_core(values) as core:
        assert (cpus_of(Role.LOOP, values, core), cpus_of(Role.PLANNER, values, core)) == (loop, planners)
