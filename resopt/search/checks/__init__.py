"""Puts a search's plan to the test before it is delivered, on top of the budget."""
