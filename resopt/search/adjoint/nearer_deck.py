"""Undoes the changes at a peak that the gradient says earn next to nothing.

A climb follows even a slight slope, such as that of choking a well whose group makes up for it.
The simulator may take far more for such a change than the slope promised.
"""

from collections.abc import Collection

import numpy as np

from resopt.common.arrays import Floats
from resopt.models.linearization import Linearization

SHARE_OF_GAIN = 0.05
"""The changes that are undone are together predicted to earn at most this share of the gain."""
LEAST_MOVE = 0.05
"""A return over less than this share of the range is not worth a simulation."""


def nearer_deck(at_peak: Collection[Linearization], of_deck: Floats, gain: float) -> Floats | None:
    """Give the peak with its least useful targets back at the deck's, or None if it has none.

    at_peak: one for each realization.
    gain: what the peak earns over the base case.
    """
    point = next(iter(at_peak)).point
    moves = of_deck - point
    losses = -np.mean([each.slopes[0] for each in at_peak], axis=0) * moves
    binds = np.any([each.binds for each in at_peak], axis=0)
    changed = np.flatnonzero(binds & (np.abs(moves) > LEAST_MOVE))
    cheapest_first = changed[np.argsort(losses[changed], kind="stable")]
    undone = cheapest_first[losses[cheapest_first].clip(0).cumsum() <= SHARE_OF_GAIN * gain]
    if not len(undone):
        return None
    nearer = point.copy()
    nearer[undone] = of_deck[undone]
    return nearer
