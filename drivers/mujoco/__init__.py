"""The simulated robot: MuJoCo behind the driver interface."""

from .driver import MujocoDriver
from .simulation import Simulation
from .truth import TRUTH, euler_angles, twists

__all__ = ["TRUTH", "MujocoDriver", "Simulation", "euler_angles", "twists"]
