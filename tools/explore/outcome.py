"""What came of a trial."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...core.records import Array
from .trial import SAMPLE, Options

# Each kind of failure, and the number of the promise that it breaks.
PROMISE_OF = {"fall": 1, "tilt": 1, "trapped": 1, "runaway": 2, "creep": 3, "repowered": 3, "silent": 4}
PROMISES = {
    1: "It gives up upright",
    2: "It can always be stopped",
    3: "It never moves unasked",
    4: "It says why it does not follow",
}


@dataclass
class Failure:
    kind: str  # a key of `PROMISE_OF`
    time: float  # s
    text: str
    check: Options | None = None  # a scenario's check that it fails; a fall fails any scenario
    feature: str = ""  # the nearest one, or "open ground"
    twist: str = ""  # the kind of twist that was asked for
    states: tuple[str, ...] = ()  # of the behaviour in the last 2 s, in the order in which they came
    scenario: str | None = None  # the file that repeats it

    @property
    def promise(self) -> int:
        return PROMISE_OF[self.kind]

    @property
    def cause(self) -> str:
        """The text with `#` for each figure, which like failures then share."""
        return re.sub(r"(?<![\w.])-?\d+(\.\d+)?", "#", self.text)


@dataclass
class Track:
    """The ground truth, and what the pilot said of itself. Row `i` is of the time `i * SAMPLE`."""

    poses: Array  # (n, 4) x, y, z and unwrapped yaw of the base in the world; m, rad
    tilts: Array  # (n,) the trunk's greatest angle from upright since the row before, rad
    explained: list[bool]  # whether `limited_by` gave a reason
    states: list[tuple[str, ...]]  # of the behaviour, since the row before

    def twists(self) -> Array:
        """(n - 1, 3) the true twist between each row and the next, in the heading frame."""
        dx, dy, _, turn = np.diff(self.poses, axis=0).T
        yaw = self.poses[:-1, 3] + turn / 2
        cos, sin = np.cos(yaw), np.sin(yaw)
        return np.column_stack([cos * dx + sin * dy, cos * dy - sin * dx, turn]) / SAMPLE

    def distance(self) -> float:
        """Level length of the path through the positions of every second, m. Shaking adds nothing."""
        points = np.vstack([self.poses[:: row_of(1.0), :2], self.poses[-1, :2]])
        return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())


def row_of(time: float) -> int:
    return round(time / SAMPLE)


@dataclass
class Outcome:
    kind: str
    seed: int
    seconds: float  # driven, up to any fall
    distance: float  # m
    tilt: float  # the greatest, rad
    failures: list[Failure]  # earliest first
    track: Track = field(repr=False, compare=False)
    robot: str = ""

    @property
    def fall(self) -> Failure | None:
        return next((failure for failure in self.failures if failure.kind == "fall"), None)

    @property
    def passed(self) -> bool:
        return not self.failures

    @property
    def label(self) -> str:
        return f"{self.robot} {self.kind} seed={self.seed}".strip()
