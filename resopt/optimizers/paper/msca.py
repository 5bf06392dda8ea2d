"""The self-adaptive sine cosine algorithm with opposition."""

from resopt.optimizers.operators import sine_cosine_step
from resopt.optimizers.population import initial_population
from resopt.optimizers.search import Search, Steps

JUMP_PROBABILITY = 0.1
"""The value is as in the code that circulates (docs/algorithms.md)."""


def msca(search: Search) -> Steps:
    agents = yield from initial_population(search)
    while True:
        points = agents.points
        if search.rng.random() < JUMP_PROBABILITY:
            # The opposite, k (L + U) - x, is -x in a box centred on zero.
            yield from agents.compete_with(-points)
        else:
            step = sine_cosine_step(search, points, 2 * (1 - search.progress))
            yield from agents.move_to(
                points + step + search.rng.random(points.shape) * (search.best - points)
            )
