"""Spends a budget of simulations."""
