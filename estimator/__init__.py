"""State, contact and terrain estimation."""
