"""Benchmarks of the solvers and of the real-time loop."""
