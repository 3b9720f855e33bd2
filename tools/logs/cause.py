"""The likely cause of an incident, judged from a log's sensors, estimate, parameters and timing."""

import re
from typing import Any

import numpy as np

from ...client.log import Log
from .cause_forces import collision, hard_push, pull, push
from .cause_ground import drop, edge, slippery_ground
from .cause_parameters import changed_parameter, tightened_limit, torque_cap
from .cause_payload import payload
from .cause_timing import late_data
from .incident import Incident
from .scene import Cause, Scene

REACTION = 0.3  # s: a stop that is requested this long after trouble starts is taken as an answer to it
SIMULTANEOUS = 0.15  # s within which a wheel and the trunk meet the same edge

# Kinds of fault, by their words.
_FALL = re.compile(r"\btilt(s|ed)?\b|^collapsed|past its limit$")  # it says only that the robot fell
_PART = re.compile(r"limp|stuck|IMU|swapped|reversed|negated")  # late data can make a sound part look faulty
_HEAT = re.compile(r"temperature|\bhot\b|heat|\d C\b")
_LATE = re.compile(r"^stale ")


def likely_cause(log: Log, incident: Incident | None) -> str | None:
    """One cause and its evidence, in words. None if there is no incident."""
    if incident is None:
        return None
    fault = incident.fault
    reason = fault["reason"] if fault else ""
    fell = not fault or bool(_FALL.search(reason) and not _PART.search(reason))
    answered = reason.endswith("requested") and incident.start < incident.end - REACTION
    find = _physical_cause if fell or answered else late_data if _PART.search(reason) else None
    with np.errstate(all="ignore"):
        if find and (scene := Scene(log, incident)).ticks and (cause := find(scene)):
            began = "" if np.isnan(cause.time) else f"at {cause.time:.2f} s; "
            return f"{cause.text} ({began}{incident})"
    if fault and not fell:
        return _in_its_own_words(fault)
    return f"unknown. The log shows no outside force, edge, drop, payload or delay ({incident})"


def _physical_cause(scene: Scene) -> Cause | None:
    """What is enough by itself comes first, then what the robot met, and then what only makes a fall likelier."""
    enough = (tightened_limit, hard_push, late_data, torque_cap)
    handicaps = (pull, payload, _heat, slippery_ground, changed_parameter)
    for find in (*enough, _first_encounter, *handicaps):
        if cause := find(scene):
            return cause
    return None


def _first_encounter(scene: Scene) -> Cause | None:
    """Whatever comes later may be its effect. A wheel's evidence says more than the trunk's, so it wins a tie."""
    met = [(cause.time, cause) for cause in (drop(scene), edge(scene), push(scene)) if cause]
    met += [(cause.time + SIMULTANEOUS, cause) for cause in (collision(scene),) if cause]
    return min(met)[1] if met else None


def _heat(scene: Scene) -> Cause | None:
    for event in reversed(scene.events):
        if event["kind"] == "warning" and _HEAT.search(event.get("reason", "")):
            return Cause(f"heat. The driver had warned: {event['reason']}", event["time"])
    return None


def _in_its_own_words(fault: dict[str, Any]) -> str:
    reason = fault["reason"]
    kind = "heat. " if _HEAT.search(reason) else "late data. " if _LATE.search(reason) else ""
    sender = f" by {fault['sender']}" if fault.get("sender") else ""
    return f"{kind}{reason}{sender} (fault at {fault['time']:.2f} s)"
