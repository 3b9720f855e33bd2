"""Whose twist is in force."""

from collections import OrderedDict
from typing import NamedTuple

from .requests import MAX_PRIORITY

REMOTE_PRIORITY = MAX_PRIORITY + 1
LIFETIME = 0.5  # s of control time
CLASH_SHOWN = 2.0  # s after the last sign of it
_CEILING = 100.0  # m/s and rad/s: far past any robot's limits, and far short of an overflow


class Twist(NamedTuple):
    velocity: tuple[float, ...]  # vx, vy, wz
    source: str
    priority: int
    until: float


def name_of(source: str) -> str:
    return source or "an unnamed source"


class Twists:
    """The newest twist of each priority. The highest that has not lapsed is in force."""

    def __init__(self) -> None:
        self._offers: list[Twist] = []  # in rising priority
        # By priority: each source, or connection of an unnamed one, and when its twist lapses; oldest first.
        self._senders: dict[int, OrderedDict[str | bytes, float]] = {}
        self._clashes: dict[int, tuple[str, float]] = {}  # by priority: what to say, and until when

    @property
    def in_force(self) -> Twist | None:
        return self._offers[-1] if self._offers else None

    def offer(
        self, velocity: tuple[float, ...], source: str, priority: int, now: float, connection: bytes = b""
    ) -> None:
        """Take a twist. It replaces any of the same priority, and a client's own last one."""
        excess = max(1.0, *(abs(v) / _CEILING for v in velocity))
        twist = Twist(tuple(v / excess for v in velocity), source, priority, now + LIFETIME)
        self._note_sender(source or connection, priority, now)
        own = [t for t in self._offers if source and t.source == source and t.priority != REMOTE_PRIORITY]
        kept = [t for t in self._offers if t.priority != priority and t not in own]
        self._offers = sorted([*kept, twist], key=lambda t: t.priority)
        self.expire(now)

    def clashes(self, now: float, priority: int | None = None) -> list[str]:
        """Warnings of sources that take turns at one priority: this one, or by default any."""
        return [text for p, (text, until) in self._clashes.items() if now < until and priority in (None, p)]

    def expire(self, now: float) -> bool:
        """Drop lapsed twists, and say whether the one in force was among them."""
        if not self._offers or now < self._offers[-1].until:
            return False
        self._offers = [twist for twist in self._offers if now < twist.until]
        return True

    def clear(self) -> None:
        self._offers, self._senders, self._clashes = [], {}, {}

    def _note_sender(self, sender: str | bytes, priority: int, now: float) -> None:
        """A clash is a sender that comes back after another has replaced it. A hand-over is none."""
        recent = self._senders.setdefault(priority, OrderedDict())
        while recent and next(iter(recent.values())) <= now:
            recent.popitem(last=False)
        if sender in recent and (other := next(reversed(recent))) != sender:
            first, second = sorted(name_of(s if isinstance(s, str) else "") for s in (sender, other))
            text = f"{first} and {second} both send twists at priority {priority}, so they mix: stop one, or raise it"
            self._clashes[priority] = text, now + CLASH_SHOWN
        recent.pop(sender, None)
        recent[sender] = now + LIFETIME
