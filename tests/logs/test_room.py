"""Dumps on a nearly full disk. A limit on the size of this process's files stands for one."""

import resource
from contextlib import contextmanager

import numpy as np
import pytest
from support.logs import Flight, wait_for_disk

from rollwalk.client.log import Log, LogWarning
from rollwalk.tools.logs import format_summary, summarise


@contextmanager
def room_for(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(size), limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def size_of_a_dump(flight):
    path = flight.dump()
    size = path.stat().st_size
    path.unlink()
    return size


@pytest.mark.parametrize("share", [0.3, 0.999])
def test_a_requested_dump_keeps_its_last_seconds_and_counts_the_rest(tmp_path, share):
    flight = Flight(tmp_path).run(12)
    room = share * size_of_a_dump(flight)
    with room_for(room):
        path = flight.dump()
    log, summary = Log(path), summarise(path)
    seq = log["sensors"]["seq"]
    assert seq[-1] == 12 * 400 and np.all(np.diff(seq) == 1)
    assert summary["lost"]["sensors"] == 12 * 400 - len(seq) > 0
    assert path.stat().st_size > 0.6 * room
    assert len(log["params"]) == 1  # still in force, though it was set in the part that is left out
    assert f"the first {summary['start']:.1f} s were left out" in format_summary(summary)


def test_a_fault_dump_keeps_the_fault_and_its_aftermath(tmp_path):
    flight = Flight(tmp_path).run(20)
    with room_for(size_of_a_dump(flight) / 2):
        flight.event("fault", reason="tilted")
        flight.recorder.fault()
        flight.run(4).recorder.close()
    (path,) = tmp_path.glob("fault-*.mcap")
    summary = summarise(path)
    assert 10 < summary["start"] < 17 and summary["end"] == pytest.approx(23, abs=0.01)
    assert not summary["faults"][0].get("cut")
    assert flight.recorder.disk.lost >= sum(summary["lost"].values()) > 0


def test_a_dump_whose_aftermath_is_cut_off_does_not_claim_to_be_whole(tmp_path):
    flight = Flight(tmp_path, aftermath=10).run(6)
    with room_for(size_of_a_dump(flight)):
        flight.event("fault", reason="tilted")
        flight.recorder.fault()
        wait_for_disk(flight.run(11).recorder)
    (path,) = tmp_path.glob("fault-*.partial")
    with pytest.warns(LogWarning):
        summary = summarise(path)
    assert summary["start"] < 5 and summary["end"] > 6
    assert "cut off or damaged" in format_summary(summary)
