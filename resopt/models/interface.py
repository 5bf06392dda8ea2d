"""What a model that stands in for the simulator is built from."""

from dataclasses import dataclass

from resopt.common.arrays import Vectors
from resopt.problem.realization import Realization


@dataclass(frozen=True)
class BaseCase:
    """What the simulator showed of one realization."""

    realization: Realization
    vectors: Vectors
    state: Vectors
    """The grid, and its state at the start of optimization."""
    capital: float = 0.0
    """The discounted cost of the realization's wells."""
    look_ahead: float | None = None
    """If `vectors` come from another development, the look-ahead that was fitted to that one."""
    shut_down_days: tuple[float, ...] = ()
    """The days on which the field may be shut down."""


class ModelRejectedError(Exception):
    """The message says why the search goes on without the model."""
