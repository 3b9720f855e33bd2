"""Exploration: worlds and operators drawn by seed, to find falls and broken promises."""

from .api import explore
from .kinds import KINDS, draw_trial
from .outcome import Failure, Outcome
from .pilot import ControllerPilot, Pilot
from .player import play
from .summary import Exploration, Tally
from .trial import Trial

__all__ = [
    "KINDS",
    "ControllerPilot",
    "Exploration",
    "Failure",
    "Outcome",
    "Pilot",
    "Tally",
    "Trial",
    "draw_trial",
    "explore",
    "play",
]
