"""`rollwalk teleop`: driving from the keyboard or a gamepad.

A terminal reports no key releases, so a key counts as held for as long as it repeats. The robot therefore
brakes when the operator lets go, and also when the terminal's connection is lost.

Whatever says "stop" sends `hold`, so no program takes over afterwards. The operator may drive on under that hold,
and hands the robot back with `resume`.
"""

from __future__ import annotations

import argparse
import curses
import math
import sys
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from time import monotonic, sleep
from typing import Any

from ..client import Client, NoReply, RequestError
from ..client.client import PRIORITIES
from ..core.errors import InputError
from ..core.settings.schema import Parameter
from . import connection
from .gamepad import DEAD_MAN, Controls, Gamepad
from .status_text import printable, status_lines

HOLD = 0.7  # s: just over the usual delay before a key repeats
PERIOD = 0.05  # s between twists, and between screens
SPEED_STEP = 0.25  # m/s
POSTURE_STEP = (0.01, 0.02, 0.02)  # m, rad, rad
POSTURE_LEAD = 5  # steps by which the posture asked for may be ahead of the one in force
_SPEED = Parameter("--speed", "Speed to start with", 0.5, unit="m/s", range=(0.05, 4.0))
_TURN = Parameter("--turn", "Rate of turning", 0.6, unit="rad/s", range=(0.05, 3.0))
_PRIORITY = Parameter("--priority", "Priority over other clients", 50, "int", range=PRIORITIES)

_ARROWS = {curses.KEY_UP: "w", curses.KEY_DOWN: "s", curses.KEY_LEFT: "a", curses.KEY_RIGHT: "d"}
_DIRECTIONS: dict[str, tuple[float, float, float]] = {
    "w": (1, 0, 0),
    "s": (-1, 0, 0),
    "j": (0, 1, 0),
    "l": (0, -1, 0),
    "a": (0, 0, 1),
    "d": (0, 0, -1),
}
# What undoes a stop is no letter, so that no word typed into the wrong window can set the robot going.
_REQUESTS = {" ": "estop", "u": "stand", "n": "sit", "%": "reset", "!": "recover", "#": "resume"}
_POSTURES = {
    "t": (1, 0, 0),
    "g": (-1, 0, 0),
    "i": (0, 1, 0),
    "k": (0, -1, 0),
    ".": (0, 0, 1),
    ",": (0, 0, -1),
}
# The key that each button of a gamepad stands for, while its dead-man button is held.
_BUTTONS = {"y": "u", "a": "n", "start": "%", "back": "!", "x": "0", "dpup": "t", "dpdown": "g"}
_HELP = (
    "SPACE estop   u stand up   n sit down   % reset   ! recover from a fall",
    "x brake, and hold against programs   # resume them   q hold and quit",
    "Keep down: w s (or arrows) forward, back   a d turn   j l sideways",
    "Trunk: t g up, down   i k nose down, up   , . lean left, right   0 level",
)
_PAD_HELP = "Gamepad: B estop. Hold LB: sticks drive   Y stand   A sit   RB + right stick tilts"
_PAD_HOLD_HELP = "Pressing or releasing LB holds against programs. RB + Start, without LB, resumes them"
_SOURCE = "teleop"


def configure(parser: argparse.ArgumentParser) -> None:
    for option in (_SPEED, _TURN, _PRIORITY):
        default = f"{option.default:g} {option.unit}".strip()
        parser.add_argument(
            option.name, type=float, default=option.default, help=f"{option.description} ({default})"
        )
    parser.add_argument("--gamepad", action="store_true", help="take a gamepad too; it needs no terminal")
    connection.add_arguments(parser)
    parser.epilog = ". ".join([*_HELP, _PAD_HELP, _PAD_HOLD_HELP]).replace("%", "%%")


def run(args: argparse.Namespace) -> int:
    settings = _SPEED.check(args.speed), _TURN.check(args.turn), _PRIORITY.check(args.priority)
    terminal = sys.stdin.isatty() and sys.stdout.isatty()
    if not (terminal or args.gamepad):
        raise InputError("teleop needs a terminal, or --gamepad; from a script, use `rollwalk ctl twist`")
    with ExitStack() as stack:
        gamepad = stack.enter_context(closing(Gamepad())) if args.gamepad else None
        pilot = Pilot(stack.enter_context(connection.connect(args)), *settings, gamepad)
        try:
            if terminal:
                curses.wrapper(_loop, pilot)
            else:
                _loop_without_screen(pilot)
        except curses.error as error:
            raise InputError(f"cannot use this terminal ({error}); check $TERM") from None
        finally:
            pilot.let_go()
            print(printable(pilot.message) or "held: no program can drive until `rollwalk ctl resume`")
    return 0


class Pilot:
    """Turns keys and sticks into requests."""

    def __init__(
        self, client: Client, speed: float, turn: float, priority: int, gamepad: Gamepad | None = None
    ) -> None:
        self.speed, self.turn = speed, turn
        self.gaits = list(client.robot()["gaits"])[:9]
        self.message = ""  # the last failure
        self._client, self._priority = client, priority
        self.gamepad = gamepad
        self._direction: tuple[float, ...] | None = None  # while a key or the dead-man button is held
        self._release = 0.0
        self._pad_drives = self._gripped = False
        self._hold_owed = False  # a hold has had no reply yet
        self._posture = [0.0, 0.0, 0.0]  # as last asked for
        self._posture_time = -math.inf

    def press(self, keys: list[str], now: float) -> None:
        """Act on the keys typed since the last call. An estop among them cancels the rest."""
        for key in " " if " " in keys else keys:
            self.message = ""
            if key == "x":
                self._take_from_gamepad()
                self._hold()
            elif key == "r":
                self.message = "to clear a stop, press %"
            elif key in _DIRECTIONS:
                x, y, turn = _DIRECTIONS[key]
                if self._direction is None:
                    self._take_over()
                # Only the last key pressed repeats, so a turn keeps the travel.
                if turn and self._direction and not self._pad_drives:
                    x, y, _ = self._direction
                self._direction, self._release = (x, y, turn), now + HOLD
                self._take_from_gamepad()
            elif key in _REQUESTS:
                self._direction = None
                self._take_from_gamepad()
                self._send(op=_REQUESTS[key], **({"source": _SOURCE} if key == " " else {}))
            elif key in _POSTURES:
                self._move_trunk(_POSTURES[key], now)
            elif key == "0":
                self._posture, self._posture_time = [0.0, 0.0, 0.0], now
                self._send(op="posture")
            elif key in "+=-":
                self.speed = min(
                    max(self.speed + (-SPEED_STEP if key == "-" else SPEED_STEP), SPEED_STEP), 4.0
                )
            elif key in "123456789"[: len(self.gaits)]:
                self._send(op="gait", name=self.gaits[int(key) - 1])

    def tick(self, keys: list[str], now: float) -> None:
        """One period: the keys, then the gamepad, then the twist. An estop from either cancels the rest."""
        controls = self.gamepad.read() if self.gamepad else Controls()
        if controls.stop or " " in keys:
            self.press([" "], now)
            return
        self.press(keys, now)
        gripped, self._gripped = self._gripped, controls.held
        if controls.held != gripped or DEAD_MAN in controls.pressed or controls.unplugged or self._hold_owed:
            self._pad_drives = False
            self._hold()
        elif controls.shifted and "start" in controls.pressed and not controls.held:
            self.press(["#"], now)
        if self.gamepad and self.gamepad.armed and controls.held and not self._hold_owed:
            self._follow(controls, now)
        self.drive(now)

    def let_go(self) -> None:
        """Leave the robot held."""
        self.message = ""
        self._hold()

    def drive(self, now: float) -> None:
        """Send the held twist, or one zero twist on release. Otherwise other clients may drive."""
        if self._direction is None:
            return
        if now >= self._release:
            self._direction = None
        x, y, turn = self._direction or (0, 0, 0)
        twist = {"vx": x * self.speed, "vy": y * self.speed, "wz": turn * self.turn}
        if not self._send(op="twist", **twist, source=_SOURCE, priority=self._priority):
            self._direction = None

    def lines(self) -> list[str]:
        """What to show."""
        try:
            status = status_lines(self._client.status())
        except (NoReply, RequestError) as error:
            status = [str(error)]
        pad = [_PAD_HELP, _PAD_HOLD_HELP, self.gamepad.state] if self.gamepad else []
        gaits = "  ".join(f"{number} {name}" for number, name in enumerate(self.gaits, 1))
        return [*_HELP, f"+ - speed: {self.speed:.2f} m/s   {gaits}", *pad, self.message, *status]

    def _follow(self, controls: Controls, now: float) -> None:
        """The gamepad, while its dead-man button is held."""
        if not self._pad_drives:
            self.message = ""
            self._take_over()
        self._direction, self._release, self._pad_drives = controls.direction, now + HOLD, True
        if any(controls.tilt):
            self._move_trunk((0.0, *controls.tilt), now)
        for button in controls.pressed:
            if button in _BUTTONS:
                self.press([_BUTTONS[button]], now)
            elif button in ("dpleft", "dpright") and (status := self._send(op="status")):
                gait = status["gait_requested"]
                index = self.gaits.index(gait) if gait in self.gaits else 0
                step = 1 if button == "dpright" else -1
                self._send(op="gait", name=self.gaits[(index + step) % len(self.gaits)])

    def _hold(self) -> None:
        """It is sent again in each period until the daemon answers. One that knows no `hold` gets a zero twist."""
        self._direction = None
        try:
            refused = not self._client.request({"op": "hold", "source": _SOURCE})["ok"]
        except NoReply as error:
            self._hold_owed, self.message = True, f"The robot is NOT held: {error}"
            return
        if self._hold_owed:
            self._hold_owed, self.message = False, ""
        if refused:
            self._send(op="twist", source=_SOURCE, priority=self._priority)
            self.message = "The robot is NOT held: the daemon refused, so it only got a zero twist"

    def _take_over(self) -> None:
        """Drive under a hold of our own. Anyone else's stays in force, and `limited_by` says so."""
        with suppress(NoReply):
            self._client.request({"op": "resume", "source": _SOURCE})

    def _take_from_gamepad(self) -> None:
        """After a change of mode, or a key that drives, a stick that is still pushed must not move the robot."""
        self._pad_drives = False
        if self.gamepad:
            self.gamepad.armed = False

    def _move_trunk(self, steps: Sequence[float], now: float) -> None:
        """Steps count from the posture in force, so they neither wind up at a limit nor outlive a `sit`."""
        if not (status := self._send(op="status")):
            return
        in_force = [status["posture"][name] for name in ("height", "pitch", "roll")]
        start = self._posture if now < self._posture_time + HOLD else in_force
        self._posture = [
            min(max(value + count * step, held - POSTURE_LEAD * step), held + POSTURE_LEAD * step)
            for value, count, step, held in zip(start, steps, POSTURE_STEP, in_force)
        ]
        self._posture_time = now
        height, pitch, roll = self._posture
        self._send(op="posture", height=height, pitch=pitch, roll=roll)

    def _send(self, **request: Any) -> dict[str, Any] | None:
        try:
            return self._client.call(request)
        except (NoReply, RequestError) as error:
            preface = "The robot is NOT stopped: " if request["op"] == "estop" else ""
            self.message = f"{preface}{request['op']} failed: {error}"
            return None


def _loop(screen: curses.window, pilot: Pilot) -> None:
    with suppress(curses.error):  # not every terminal can
        curses.use_default_colors()
        curses.curs_set(0)
    while True:
        keys = _read_keys(screen)
        quitting = "q" in keys
        pilot.tick([key for key in keys if key == " " or not quitting], monotonic())
        if quitting:
            return
        screen.erase()
        height, width = screen.getmaxyx()
        for row, line in enumerate(pilot.lines()[:height]):
            with suppress(curses.error):  # the window may shrink at any time
                bold = line == pilot.message or line.startswith("mode")
                screen.addnstr(row, 0, printable(line), width, curses.A_BOLD if bold else 0)
        screen.refresh()


def _loop_without_screen(pilot: Pilot) -> None:
    """Until interrupted. It prints what changes."""
    shown = None
    while pilot.gamepad:
        pilot.tick([], monotonic())
        if (line := f"{pilot.gamepad.state}  {pilot.message}".strip()) != shown:
            print(printable(shown := line), flush=True)
        sleep(PERIOD)


def _read_keys(screen: curses.window) -> list[str]:
    """Wait a period for a key, and take all that have come."""
    keys = []
    screen.timeout(round(PERIOD * 1e3))
    while (code := screen.getch()) != -1:
        keys.append(_ARROWS.get(code) or chr(code).lower()[0])
        screen.timeout(0)
    return keys if sys.stdin.isatty() else ["q"]  # no longer a terminal, once it has hung up
