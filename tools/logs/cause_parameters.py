"""Parameters that were changed, and a torque cap that was too low."""

from typing import Any

import numpy as np

from .scene import BEFORE, Cause, Scene
from .ticks import SATURATED

CAP = "safety.torque_fraction"
BINDING = 0.9  # of the rated torque: with a higher cap, the motors' own limit would have been met too
STARVED = 0.25  # share of the last second for which some leg joint was at the cap


def torque_cap(scene: Scene) -> Cause | None:
    ticks = scene.lead_up
    recent = ticks["powered"] & (ticks["time"] > scene.start - 1.0)
    if not recent.any():
        return None
    cap = ticks["limit"][recent][-1, 0] / scene.log.robot["effort"][0]
    leg_joints = np.arange(16) % 4 != 3
    share = (ticks["load"][recent][:, leg_joints] >= SATURATED).any(axis=1).mean()
    if cap > BINDING or share < STARVED:
        return None
    changes = [event for event in _changes(scene) if CAP in event["values"]]
    what = f"a changed parameter, {_change(changes[-1], CAP)}" if changes else f"{CAP} is {cap:.2g}"
    return Cause(
        f"the torque cap: {what}. In the second before, a leg joint was at that cap for {share:.0%} of the time",
    )


def tightened_limit(scene: Scene) -> Cause | None:
    """The fault names a parameter that has just been changed, and nothing else had gone wrong."""
    fault = scene.incident.fault
    for event in reversed(_changes(scene)):
        for name in event["values"]:
            if fault and name in fault["reason"] and scene.start == fault["time"] < event["time"] + BEFORE:
                return Cause(f"a changed parameter: {_change(event, name)}. The fault names it")
    return None


def changed_parameter(scene: Scene) -> Cause | None:
    for event in reversed(_changes(scene)):
        if event["time"] > scene.start - BEFORE:
            changes = ", ".join(_change(event, name) for name in event["values"])
            return Cause(f"a changed parameter: {changes}. No other cause shows")
    return None


def _changes(scene: Scene) -> list[dict[str, Any]]:
    return [event for event in scene.events if event.get("values") and event["time"] <= scene.start]


def _change(event: dict[str, Any], name: str) -> str:
    value, previous = event["values"][name], event.get("previous", {}).get(name)
    if previous is None:
        return f"{name} was set to {value:.3g} at {event['time']:.2f} s"
    verb = "lowered" if value < previous else "raised"
    return f"{name} was {verb} from {previous:.3g} to {value:.3g} at {event['time']:.2f} s"
