"""The CEC 2017 and 2022 functions, from minionpy."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np

from resopt.common.arrays import Floats
from resopt.errors import InputError, suggest


@dataclass(frozen=True)
class Suite:
    name: str
    optima: tuple[int, ...]
    """The lowest value of each function, which the CEC reports call its bias."""
    dimensions: tuple[int, ...]
    usual_dimension: int
    history_functions: tuple[int, ...]
    """The search-history figure shows these, so they must exist in two dimensions."""

    @property
    def functions(self) -> tuple[int, ...]:
        return tuple(range(1, len(self.optima) + 1))

    def function(self, number: int, dimension: int) -> Callable[[Floats], Floats]:
        import minionpy

        evaluate = getattr(minionpy, f"{self.name.upper()}Functions")(number, dimension)
        return lambda points: np.array(evaluate(points.tolist()))


CEC2022_OPTIMA = (300, 400, 600, 800, 900, 1800, 2000, 2200, 2300, 2400, 2600, 2700)
SUITES = {
    "cec2017": Suite(
        "cec2017", tuple(range(100, 3001, 100)), (10, 30, 50, 100), 30, (1, 7, 9, 23, 25)
    ),
    "cec2022": Suite("cec2022", CEC2022_OPTIMA, (10, 20), 20, (1, 2, 4, 9, 11)),
}


def find_suite(name: str) -> Suite:
    if name.lower() not in SUITES:
        raise InputError(f"There is no suite '{name}'. {suggest(name, SUITES)}")
    if find_spec("minionpy") is None:
        raise InputError("The CEC suites need the `benchmark` extra. Run: pip install minionpy")
    return SUITES[name.lower()]
