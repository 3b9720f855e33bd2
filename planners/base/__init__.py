"""The base trajectory optimiser: an SQP with the ZMP constraint."""
