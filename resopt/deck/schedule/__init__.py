"""The SCHEDULE section as events, each with its day and its wells or groups."""
