"""Builds the fast model of a deck, and turns it into an NPV over the search's variables."""
