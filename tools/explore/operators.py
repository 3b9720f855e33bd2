"""Careless operators, and the disturbances that a robot meets while they drive it."""

import math

from numpy.random import Generator

from .trial import STOP, Options, Twist, rounded

PERIOD = 2.0  # s between an operator's twists
PAUSE = 3 * PERIOD  # s of zero twist: long enough to brake, and then to show creep


def careless_twists(
    random: Generator, duration: float, pauses: float = 0.0
) -> tuple[tuple[float, Twist], ...]:
    """A new twist every 2 s, with no regard for what lies ahead. `pauses` is the chance that one is a stop."""
    twists, time = [], 0.0
    while time < duration:
        stops = time > 0 and random.random() < pauses
        twists.append((time, STOP if stops else _twist(random)))
        time += PAUSE if stops else PERIOD
    return tuple(twists)


def _twist(random: Generator) -> Twist:
    forward = random.uniform(-0.4, 1.5)
    sideways = random.uniform(-0.4, 0.4) if random.random() < 0.5 else 0.0
    turn = random.uniform(-1.0, 1.0) if random.random() < 0.7 else 0.0
    return rounded((forward, sideways, turn))


def disturbances(random: Generator, duration: float) -> dict[str, list[Options]]:
    """A shove, a pull or a ride about every 12 s, as a scenario's events."""
    events: dict[str, list[Options]] = {}
    time = 0.0
    while (time := round(time + random.uniform(8.0, 16.0), 1)) < duration - PERIOD:
        key, event = (_shove, _pull, _ride)[int(random.integers(3))](random)
        events.setdefault(key, []).append(rounded({"at": time, **event}))
    return events


def shove(random: Generator, at: float, speed: float) -> Options:
    """A scenario's push that gives the robot this speed, m/s, in any direction."""
    return rounded({"at": round(at, 1), "duration": 0.1, "velocity": _level(random, speed)})


def _shove(random: Generator) -> tuple[str, Options]:
    return "pushes", {"duration": 0.1, "velocity": _level(random, random.uniform(0.3, 1.0))}


def _pull(random: Generator) -> tuple[str, Options]:
    """As from a leash: level, and of up to 30 % of the robot's weight."""
    force = [f"{share:.1f}%" for share in _level(random, random.uniform(10.0, 30.0))]
    return "pulls", {"duration": round(random.uniform(2.0, 5.0), 1), "force": force}


def _ride(random: Generator) -> tuple[str, Options]:
    """A passenger lift, up or down, or a tram."""
    size = random.uniform(0.5, 1.0)
    vertical = [0.0, 0.0, size if random.random() < 0.5 else -size]
    acceleration = vertical if random.random() < 0.5 else _level(random, size)
    return "rides", {"duration": 1.0, "acceleration": acceleration, "speed": random.uniform(0.8, 1.2)}


def _level(random: Generator, size: float) -> list[float]:
    """A horizontal vector of this size, in any direction."""
    angle = random.uniform(0.0, math.tau)
    return [size * math.cos(angle), size * math.sin(angle), 0.0]


def describe(twist: Twist) -> str:
    """The kind of a twist, in words such as "forward, turning"."""
    vx, vy, wz = twist
    parts = {"forward": vx > 0.1, "backward": vx < -0.1, "sideways": abs(vy) > 0.1, "turning": abs(wz) > 0.2}
    return ", ".join(word for word, present in parts.items() if present) or ("slow" if any(twist) else "zero")
