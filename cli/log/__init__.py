"""Inspection and replay of logs."""
