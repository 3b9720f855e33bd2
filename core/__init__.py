"""What every stage shares: robot model, records, parameters and the QP call."""
