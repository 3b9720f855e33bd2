"""The light client of the control socket."""
