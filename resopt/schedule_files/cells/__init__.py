"""Reads the number, the date or the day in one cell."""
