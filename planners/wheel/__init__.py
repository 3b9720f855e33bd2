"""The wheel trajectory optimiser: one QP for each wheel."""
