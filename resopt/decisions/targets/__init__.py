"""The variables: each well's and group's targets, their intervals and their ranges."""
