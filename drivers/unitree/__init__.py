"""The driver for Unitree's Go2-W and B2-W, over DDS."""

from .driver import UnitreeDriver

__all__ = ["UnitreeDriver"]
