"""A drawn trial, as plain data. Places are in the world frame; times count from when the robot is active."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

SAMPLE = 0.1  # s between samples of the ground truth. Every time in a trial is a multiple of it
Twist = tuple[float, float, float]  # vx, vy and wz in the heading frame; m/s and rad/s
Options = dict[str, Any]
STOP: Twist = (0.0, 0.0, 0.0)


class Feature(NamedTuple):
    """An obstacle of the simulator, with a name for reports and the rectangle that it covers."""

    name: str
    obstacle: Options
    x: float  # of the rectangle's centre, m
    y: float
    yaw: float  # rad
    length: float  # along that yaw, m
    width: float

    def distance(self, x: float, y: float) -> float:
        """From a point to the rectangle, m; zero inside it."""
        cos, sin, dx, dy = math.cos(self.yaw), math.sin(self.yaw), x - self.x, y - self.y
        along, across = abs(cos * dx + sin * dy) - self.length / 2, abs(cos * dy - sin * dx) - self.width / 2
        return math.hypot(max(along, 0.0), max(across, 0.0))


@dataclass(frozen=True)
class Trial:
    kind: str
    seed: int
    duration: float  # s
    options: Options  # the simulator's, but for the features and the events
    features: tuple[Feature, ...]
    twists: tuple[tuple[float, Twist], ...]  # when each begins, the first at 0; it holds until the next
    events: dict[str, list[Options]] = field(default_factory=dict)  # a scenario's `pushes` and the like
    gait: str = "auto"
    max_tilt: float | None = None  # rad: more is a failure, even with no fall
    retreat: float | None = None  # when the operator backs away, s. The trial ends once the robot has

    @property
    def world(self) -> Options:
        """All of the simulator's options, but for the events."""
        obstacles = [*(feature.obstacle for feature in self.features), *self.options.get("obstacles", ())]
        return self.options | ({"obstacles": obstacles} if obstacles else {})

    def twist_at(self, time: float) -> Twist:
        return next((twist for at, twist in reversed(self.twists) if at <= time + 1e-6), STOP)

    def until(self, end: float) -> "Trial":
        """The same trial, ending sooner."""
        return self.between(0.0, end)

    def between(self, start: float, end: float) -> "Trial":
        """The twists of a span, and the events that begin in it, on a clock that starts with it."""
        later = ((round(at - start, 3), twist) for at, twist in self.twists if start + 1e-6 < at < end)
        events = {
            key: [
                event | {"at": round(event["at"] - start, 3)} for event in own if start <= event["at"] < end
            ]
            for key, own in self.events.items()
        }
        retreats = self.retreat is not None and start <= self.retreat < end
        return replace(
            self,
            duration=round(min(end, self.duration) - start, 3),
            twists=((0.0, self.twist_at(start)), *later),
            events={key: own for key, own in events.items() if own},
            retreat=round(self.retreat - start, 3) if retreats and self.retreat is not None else None,
        )


def rounded(value: Any) -> Any:
    """Numbers, and lists and tables of them, to three decimals: a scenario file then reads well."""
    if isinstance(value, dict):
        return {key: rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(map(rounded, value))
    return round(float(value), 3) + 0.0 if isinstance(value, float) else value
