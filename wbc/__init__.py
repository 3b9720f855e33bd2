"""The hierarchical whole-body controller."""
