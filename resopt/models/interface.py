"""What a search may expect of any model."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

from resopt.arrays import Floats, Vectors
from resopt.deck.model import Deck
from resopt.problem.realization import Realization

Support = Callable[[Deck, float, Iterable[str]], str | None]
"""Takes a deck, the start of optimization and the constrained summary keys.

It gives the reason why the model cannot stand in for the simulator, or None. It is apart from the
model, so that asking compiles nothing.
"""


class Model(Protocol):
    """The objective over all optimized realizations, at a point of the unit box."""

    def npv(self, point: Floats | None) -> float:
        """None is the deck's own schedule."""

    def npv_and_gradient(self, point: Floats) -> tuple[float, Floats]: ...

    def released(self, point: Floats) -> Floats:
        """Move each target that never controls its well, and so has no gradient, until it does."""


@dataclass(frozen=True)
class BaseCase:
    """What the simulator showed of one realization, from which a model is built."""

    realization: Realization
    vectors: Vectors
    state: Vectors
    """The grid, and its state at the start of optimization."""
    capital: float = 0.0
    """The discounted cost of the realization's wells."""
    look_ahead: float | None = None
    """What another development's model was fitted with, if the vectors are of that one."""


class ModelRejectedError(Exception):
    """The message says why the search goes on without the model."""
