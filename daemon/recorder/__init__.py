"""The flight recorder: the recent past of every ring, written to MCAP on request and on faults."""
