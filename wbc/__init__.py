"""The hierarchical whole-body controller."""

from .stage import WholeBodyController

__all__ = ["WholeBodyController"]
