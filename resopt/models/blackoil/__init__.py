"""The adjoint: gradients from the states that the simulator wrote. See docs/adjoint-equations.md.

Inside it, pressures are in bar, volumes in m3, times in days and viscosities in cP.
"""


class NoGradientError(Exception):
    """The adjoint cannot lead a search on this deck. Its text says why, and calls it "it"."""
