"""Lock-free rings in POSIX shared memory."""
