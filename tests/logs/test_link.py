"""The supervisor's link and the recorder's end of it, over real rings."""

import json
import time
import uuid

import pytest
from support.logs import log_config

from rollwalk.client.log import Log
from rollwalk.core.records import blank
from rollwalk.daemon.recorder import link as link_module
from rollwalk.daemon.recorder.events import MAX_BYTES, MAX_REQUESTS, EventEncoder
from rollwalk.daemon.recorder.link import RECORDER_RINGS, RecorderLink
from rollwalk.daemon.recorder.process import RingRecorder
from rollwalk.daemon.wiring import RINGS
from rollwalk.shm import Latest, Ring


@pytest.fixture
def rings():
    sizes = {name: (dtype, 100) for name, dtype in RINGS.items()} | RECORDER_RINGS
    made = {name: Ring.create(f"/rollwalk-test-{uuid.uuid4().hex}", *size) for name, size in sizes.items()}
    for ring in made.values():
        ring.unlink()
    return made


def answer(reply, link, recorder, rings):
    report, deadline = Latest(rings["recorder"]), time.monotonic() + 60
    while not reply.done() and time.monotonic() < deadline:
        recorder.poll()
        report.refresh()
        link.poll(report.record)
        time.sleep(0.005)
    return reply.result(0)


def test_a_dump_is_answered_when_its_file_is_whole_and_losses_are_shown(rings, tmp_path):
    link, recorder = RecorderLink(rings["events"].publish), RingRecorder(log_config(tmp_path), rings)
    for count in (30, 150):  # the second lot overruns the ring by 50
        recorder.poll()
        for _ in range(count):
            rings["sensors"].publish(blank(RINGS["sensors"]))
    first, second = link.dump(), link.dump()
    assert not first.done()
    reply = answer(second, link, recorder, rings)
    assert first.result(0) == reply
    assert Log(reply["path"])["sensors"]["seq"].tolist() == [*range(1, 31), *range(81, 181)]
    assert link.status() == {"lost": 50, "last_dump": reply["path"], "error": None}


def test_a_restarted_recorder_repeats_no_dump_and_misses_none(rings, tmp_path):
    config, link = log_config(tmp_path), RecorderLink(rings["events"].publish)
    link.event({"time": 1.0, "kind": "fault", "reason": "tilted"})
    RingRecorder(config, rings).close()
    reply = link.dump()  # while no recorder runs
    recorder = RingRecorder(config, rings)
    assert answer(reply, link, recorder, rings)["ok"]
    recorder.close()
    assert sorted(path.name.partition("-")[0] for path in tmp_path.iterdir()) == ["dump", "fault"]


def test_the_disks_error_is_the_reply(rings, tmp_path):
    (tmp_path / "file").touch()
    link, recorder = RecorderLink(rings["events"].publish), RingRecorder(log_config(tmp_path / "file"), rings)
    error = answer(link.dump(), link, recorder, rings)["error"]
    assert error["code"] == "dump_failed"
    assert str(tmp_path / "file") in error["message"] == link.status()["error"]


def test_without_a_recorder_dumps_are_refused_in_the_end(rings, monkeypatch):
    monkeypatch.setattr(link_module, "DUMP_TIMEOUT", -1)
    link = RecorderLink(rings["events"].publish)
    replies = [link.dump() for _ in range(link_module.MAX_WAITING + 1)]
    assert "already waiting" in replies.pop().result(0)["error"]["message"]
    link.poll(Latest(rings["recorder"]).record)
    assert all("did not finish" in reply.result(0)["error"]["message"] for reply in replies)


def test_a_flood_of_requests_is_counted_and_never_displaces_a_fault():
    encoder = EventEncoder()
    texts = [encoder.encode({"time": 0.0, "kind": "request"}, 0.5) for _ in range(1000)]
    assert sum(text is not None for text in texts) == MAX_REQUESTS
    fault = json.loads(encoder.encode({"time": 0.0, "kind": "fault"}, 0.5))
    assert fault["skipped_requests"] == 1000 - MAX_REQUESTS
    assert encoder.encode({"time": 0.0, "kind": "request"}, 1.5)


@pytest.mark.parametrize(
    "value", [float("nan"), b"\xff", 10**5000, "\udc80" * 9000, [["x" * 900] * 99]], ids=type
)
def test_any_event_becomes_strict_json_of_bounded_size(value):
    text = EventEncoder().encode({"time": 2.0, "kind": "fault", "reason": "why", "more": [value] * 9}, 0)
    assert len(text) <= MAX_BYTES
    assert json.loads(text, parse_constant=pytest.fail)["reason"] == "why"
