"""Iterated local search, on anything that has neighbours."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")

KICKS = 2
"""A climb that has ended starts again this many moves from the best."""


def local_search(
    start: Item,
    neighbours: Callable[[Item], list[Item]],
    merit: Callable[[Item], float],
    rng: np.random.Generator,
) -> Iterator[Item]:
    """Yield each item before its merit is asked for, and take the first move that gains."""
    best = centre = start
    while True:
        yield centre
        near = neighbours(centre)
        for index in rng.permutation(len(near)):
            yield near[index]
            if merit(near[index]) > merit(centre):
                centre = near[index]
                break
        else:
            best = centre = max(best, centre, key=merit)
            for _ in range(KICKS):
                near = neighbours(centre) or [centre]
                centre = near[rng.integers(len(near))]
