"""The gait scheduler and the wheel and base trajectory optimisers."""

from .base.stage import BasePlanner
from .gait.stage import GaitScheduler
from .wheel.stage import WheelPlanner

__all__ = ["BasePlanner", "GaitScheduler", "WheelPlanner"]
