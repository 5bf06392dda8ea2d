"""A user's own generator function as an algorithm."""

import hashlib
import inspect
from collections.abc import Collection, Generator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from resopt.common.arrays import Floats
from resopt.errors import InputError
from resopt.optimizers.search import Algorithm, Search, Steps, clip

CONTRACT = "Write it as `def name(search):`, with `values = yield points` in a loop."


@dataclass(frozen=True)
class CustomAlgorithm:
    function: Algorithm
    name: str
    digest: str
    """The hash of its source. It keeps a changed function from resuming an earlier one's run."""

    def __call__(self, search: Search) -> Steps:
        steps = self.function(search)
        with suppress(StopIteration):
            points = next(steps)
            while True:
                values = yield self._checked(points, search.dimension)
                points = steps.send(values)

    def _checked(self, yielded: object, dimension: int) -> Floats:
        try:
            points = np.array(yielded, dtype=float, ndmin=2)
        except (TypeError, ValueError):
            points = np.full((1, dimension), np.nan)
        if points.shape[1:] != (dimension,) or not len(points) or np.isnan(points).any():
            raise InputError(
                f"The algorithm {self.name} yielded {repr(yielded)[:80]}. Yield an array with one "
                f"or more rows, each of search.dimension ({dimension}) numbers, none of them NaN."
            )
        return clip(points)


def custom_algorithm(function: Algorithm, taken: Collection[str]) -> CustomAlgorithm:
    """`taken` are the names that it may not have. Raises InputError if it is no algorithm."""
    inner: object = function
    while isinstance(inner, partial):
        inner = inner.func
    if not callable(function):
        raise InputError(
            f"algorithm is of type {type(function).__name__}. Give a name, or a generator "
            "function without calling it."
        )
    name = getattr(inner, "__name__", type(inner).__name__)
    trial = Search(1, 1, np.random.default_rng(0), np.zeros(1))
    try:
        inspect.signature(function).bind(trial)
    except (TypeError, ValueError) as error:
        raise InputError(f"The algorithm {name} must take one argument. {CONTRACT}") from error
    if not (inspect.isgeneratorfunction(function) or isinstance(function(trial), Generator)):
        raise InputError(f"The algorithm {name} is not a generator function. {CONTRACT}")
    source = name
    with suppress(OSError, TypeError):  # A function typed at a prompt has none.
        source = inspect.getsource(inner)  # type: ignore[arg-type]
    digest = hashlib.sha256(source.encode()).hexdigest()
    return CustomAlgorithm(function, f"own {name}" if name in taken else name, digest)
