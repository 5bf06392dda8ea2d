"""Constraints on targets and on summary vectors."""
