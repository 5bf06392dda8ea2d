"""The benchmark of the search. It uses resopt's public names alone, so any release can run it."""
