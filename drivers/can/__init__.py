"""MIT-mode actuators on CAN."""
