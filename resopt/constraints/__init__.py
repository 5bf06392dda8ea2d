"""Limits that a schedule must meet besides its bounds."""
