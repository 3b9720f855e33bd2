"""Actuator drivers and their plug-in interface."""

from .interface import Command, Driver, Sensors

__all__ = ["Command", "Driver", "Sensors"]
