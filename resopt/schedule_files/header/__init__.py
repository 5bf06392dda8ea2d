"""Finds a schedule's table, and what each of its columns holds."""
