"""Reads the schedules that people type, as CSV or as workbooks."""
