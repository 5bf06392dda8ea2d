"""The jobs that need a deck but no search."""
