"""The CEC test suites: repeated runs, and their statistics."""
