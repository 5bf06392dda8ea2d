"""Writes targets and developments into a schedule, and verifies the result."""
