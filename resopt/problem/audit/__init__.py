"""Checks in the simulator's output that the wells did what they were told."""
