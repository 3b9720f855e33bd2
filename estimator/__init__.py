"""State, contact and terrain estimation."""

from .stage import Estimator

__all__ = ["Estimator"]
