"""Unitree Go2-W and B2-W over DDS."""
