"""Scenarios, run in lockstep and scored on ground truth."""
