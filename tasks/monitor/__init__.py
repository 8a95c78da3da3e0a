"""The parts of the monitor flow."""
