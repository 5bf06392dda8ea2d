"""Reads a deck, follows its wells, and writes edits into it."""
