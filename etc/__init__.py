"""Parameters, gaits, robots and scenarios, as data."""
