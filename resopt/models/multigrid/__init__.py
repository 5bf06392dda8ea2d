"""The solver for symmetric pressure equations, which both models use."""
