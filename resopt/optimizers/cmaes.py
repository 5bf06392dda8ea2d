"""CMA-ES from the `cma` package, restarted whenever it has converged."""

import warnings
from math import ceil, log

import numpy as np

from resopt.optimizers.search import BOUND, WIDTH, Search, Steps, clip

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # It warns on import when it cannot plot.
    import cma

FIRST_SPREAD = 0.2 * WIDTH
"""From the middle, two and a half deviations reach the bounds, so few points are out of the box."""
BATCH_MULTIPLE = 4
"""The package's default population is rounded up, so that two or four workers all stay busy."""


def cmaes(search: Search) -> Steps:
    rng = search.rng
    usual_size = BATCH_MULTIPLE * ceil((4 + int(3 * log(search.dimension))) / BATCH_MULTIPLE)
    options = {
        "bounds": [-BOUND, BOUND],
        "popsize": max(search.batch_size or usual_size, BATCH_MULTIPLE),
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": np.nan,
        "verbose": -9,
        "signals_filename": "",
    }
    centre = search.start
    while True:
        if centre is None:
            centre = rng.uniform(-BOUND, BOUND, search.dimension)
        # The package needs two dimensions; a spare one does no harm.
        padded = np.resize(centre, max(2, search.dimension))
        strategy = cma.CMAEvolutionStrategy(padded, FIRST_SPREAD, options)
        centre = None
        while not strategy.stop():
            points = strategy.ask()
            values = yield clip(np.array(points)[:, : search.dimension])
            worst = np.max(values, where=np.isfinite(values), initial=0.0)
            strategy.tell(points, np.minimum(values, 2 * worst + 1).tolist())
