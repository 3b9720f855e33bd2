"""Lock-free rings in POSIX shared memory, and the bell that wakes their readers."""

from .bell import Bell
from .ring import Follower, Latest, Ring

__all__ = ["Bell", "Follower", "Latest", "Ring"]
