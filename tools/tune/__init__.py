"""The search that tunes the reflexes. `moments.py` finds what to tune on, and `search.py` moves the parameters."""

from .api import tune

__all__ = ["tune"]
