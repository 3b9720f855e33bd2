"""The gait scheduler and the wheel and base trajectory optimisers."""
