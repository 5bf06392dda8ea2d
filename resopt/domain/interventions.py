"""One thing to do in a field, such as drilling a well or shutting a zone."""

from dataclasses import dataclass
from typing import Literal, get_args

InterventionKind = Literal[
    "new_producer", "new_injector", "perforate", "shut_zone", "shut_well", "convert"
]
KINDS: tuple[InterventionKind, ...] = get_args(InterventionKind)
NEW_WELL_KINDS: tuple[InterventionKind, ...] = ("new_producer", "new_injector")

Cell = tuple[int, int, int]
"""I, J and K, from 1."""


@dataclass(frozen=True)
class Intervention:
    kind: InterventionKind
    well: str
    day: float
    cells: tuple[Cell, ...]
    """The cells that it connects or shuts. For a whole well, they are all its open ones."""
    like: str = ""
    """The deck's well whose limits a new or converted well takes."""
    water_rate: float = 0.0
    """The most that a converted well's model injects, in deck units."""

    @property
    def is_new_well(self) -> bool:
        return self.kind in NEW_WELL_KINDS

    @property
    def column(self) -> tuple[int, int]:
        """That of its first cell."""
        return self.cells[0][:2]

    @property
    def layers(self) -> tuple[int, int]:
        """The first and the last."""
        layers = [k for _, _, k in self.cells]
        return min(layers), max(layers)
