"""The robot model."""

from .model import Robot

__all__ = ["Robot"]
