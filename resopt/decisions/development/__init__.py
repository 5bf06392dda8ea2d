"""The decisions about the wells themselves. Each kind has one file."""
