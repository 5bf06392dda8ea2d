"""Runs an algorithm that needs no gradient, on the simulator or on the fast model."""
