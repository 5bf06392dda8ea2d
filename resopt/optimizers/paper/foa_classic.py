"""Pan's fruit-fly optimizer, in which a coordinate is one over a distance."""

import numpy as np

from resopt.optimizers.population import SIZE
from resopt.optimizers.search import Search, Steps, clip

FLIGHT = 10.0
"""Flights are ten times as wide as the start, so the distances soon span many scales."""


def foa_classic(search: Search) -> Steps:
    axes = search.rng.uniform(-1, 1, (2, 1, search.dimension))
    record = None
    while True:
        flies = axes + search.rng.uniform(-FLIGHT, FLIGHT, (2, SIZE, 1))
        values = yield clip(1 / np.hypot(*flies))
        if record is None or values.min() < record:
            axes, record = flies[:, [values.argmin()]], values.min()
