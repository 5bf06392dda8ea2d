"""Turns the best schedule into a plan with round numbers and few changes."""
