"""The gait scheduler: which twist is in force, and when each leg lifts."""
