"""New starting points for gradient ascent, made by disturbing and mixing the best peaks so far.

A waterflood has many peaks, which differ in when each well is favoured. So the moves act on whole
wells and whole intervals.
"""

from collections.abc import Sequence

import numpy as np

from resopt.common.arrays import Floats, Indices

LEADERS = 4
"""Starts come from this many of the best peaks. More would widen the search, but thin it."""
LEAST_WEIGHT = 0.01
"""It leaves a settled well a small chance of being disturbed."""
MOST_WELLS_MOVED = 3
"""Moving more wells at once reaches further peaks, but keeps less of the leader."""
DONORS = 3 * LEADERS
"""Mixing draws on more peaks than the leaders, which tend to be alike."""
SOFTENING = 0.15
"""Every start is drawn this far towards the middle, where wells are not held at their limits.

Much further would lose what made the peak good.
"""


def hop(
    rng: np.random.Generator, peaks: Sequence[Floats], wells: Indices, intervals: Indices
) -> Floats:
    """Return a new start from `peaks`, sorted best first.

    `wells` and `intervals` give each variable's well and interval.
    """
    leaders = peaks[:LEADERS]
    point = leaders[min(rng.geometric(0.5), len(leaders)) - 1].copy()
    # Wells that sit at one bound in all the leaders have little left to try.
    from_bounds = [np.abs(np.array(leaders) - bound).mean(axis=0) for bound in (0, 1)]
    unsettled = np.bincount(wells, np.minimum(*from_bounds))
    weights = (unsettled + LEAST_WEIGHT) / (unsettled + LEAST_WEIGHT).sum()
    count = min(int(rng.integers(1, MOST_WELLS_MOVED + 1)), len(weights))
    chosen = rng.choice(len(weights), count, False, weights)
    move = rng.integers(4)
    if move == 0:  # Put each target of the chosen wells at one of its bounds.
        inside = np.isin(wells, chosen)
        point[inside] = rng.integers(2, size=inside.sum())
    elif move == 1:  # Shuffle each chosen well's targets in time.
        for well in chosen:
            point[wells == well] = rng.permutation(point[wells == well])
    elif move == 2:  # Draw all targets of two neighbouring intervals anew.
        inside = np.abs(intervals - rng.choice(intervals) - 0.5) < 1
        point[inside] = rng.random(inside.sum())
    else:  # Take about half of the wells from another peak.
        other = peaks[int(rng.integers(min(len(peaks), DONORS)))]
        inside = rng.random(len(weights))[wells] < 0.5
        point[inside] = other[inside]
    return point + SOFTENING * (0.5 - point)
