"""The driver for home-built robots with MIT-mode actuators on CAN."""

from .driver import CanDriver

__all__ = ["CanDriver"]
