"""Which sources of twists are ignored: all of them during a hold, and any that streamed on through a stop."""

from collections import OrderedDict
from enum import Enum, auto

from .twists import LIFETIME, Twist, name_of

MAX_HOLDERS = 8  # that are known by name


class Stream(Enum):
    FREE = auto()
    LATCHED = auto()  # it was running while the robot took no twists
    IGNORED = auto()  # and it has run on since the robot stood


class Sources:
    def __init__(self) -> None:
        self._holders: list[str] = []  # who has sent `hold` since the last `resume`
        self._driver: str | None = None  # the one source that may drive during this hold
        # Those whose last twist is neither zero nor lapsed, oldest first.
        self._streams: OrderedDict[tuple[str, int], tuple[Twist, Stream]] = OrderedDict()

    @property
    def held(self) -> bool:
        return bool(self._holders)

    def hold(self, source: str) -> None:
        self._driver = None
        if source not in self._holders and len(self._holders) < MAX_HOLDERS:
            self._holders.append(source)

    def resume(self) -> None:
        self._holders, self._driver = [], None

    def hand_to(self, source: str) -> bool:
        """Let one source drive while the hold stays. It may not overrule anyone else's hold."""
        if alone := self._holders == [source]:
            self._driver = source
        return alone or not self.held

    def latch(self) -> None:
        """The robot has stopped taking twists. Whatever is streaming now must send zero or pause."""
        for key, (twist, _) in self._streams.items():
            self._streams[key] = twist, Stream.LATCHED

    def note(self, twist: Twist, taking: bool) -> str | None:
        """Hear a twist. Returns why it is to be ignored, if it is. `taking`: the mode takes twists."""
        self._forget(twist.until - LIFETIME)
        key = twist.source, twist.priority
        _, stream = self._streams.pop(key, (twist, Stream.FREE))
        ignored = any(twist.velocity) and stream != Stream.FREE
        if any(twist.velocity):
            self._streams[key] = (
                twist,
                Stream.LATCHED if not taking else Stream.IGNORED if ignored else stream,
            )
        if self.held and twist.source != self._driver:
            return self.why_held()
        return _latched([twist]) if ignored else None

    def why_held(self) -> str:
        by = ", ".join(filter(None, self._holders))
        return f"held{' by ' + by if by else ''}: send resume"

    def why_latched(self, now: float) -> str | None:
        self._forget(now)
        latched = [twist for twist, stream in self._streams.values() if stream == Stream.IGNORED]
        return _latched(latched) if latched else None

    def clear(self) -> None:
        """Forget every stream, since the clock is new."""
        self._streams.clear()

    def _forget(self, now: float) -> None:
        while self._streams and next(iter(self._streams.values()))[0].until <= now:
            self._streams.popitem(last=False)


def _latched(twists: list[Twist]) -> str:
    names = ", ".join(name_of(twist.source) for twist in twists[:3])
    return f"{names} was streaming before the robot stood: it must send a zero twist, or pause for {LIFETIME:g} s"
