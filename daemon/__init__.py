"""The two schedulers of the stages: the daemon and the lockstep controller."""
