"""Deck in, summary vectors out, here or on a cluster."""
