"""The parts of a well that can be choked or shut off, each apart from the others."""

from dataclasses import dataclass, field
from typing import Literal

ZoneAction = Literal["valve", "shut_off"]
Basis = Literal["layers", "completions", "valve"]
OPEN = 1.0
"""The opening that leaves a zone as the deck has it."""
SHUT_FACTOR = 1e-9
"""A shut zone's connections keep this share of their factors.

Shutting them outright would shut the well with its last zone, and would hide from the adjoint what
opening them again would earn.
"""


@dataclass(frozen=True)
class Zone:
    """Two zones are equal if they have the same connections, whatever is done with them."""

    well: str
    number: int
    """It counts from 1 in each well."""
    basis: Basis
    members: tuple[int, ...]
    """Its layers, its completion's number in COMPLUMP, or its valve's segment."""
    action: ZoneAction = field(default="valve", compare=False)
    cost: float = field(default=0.0, compare=False)

    @property
    def label(self) -> str:
        """Its name in targets, which cannot be mistaken for a well's."""
        return f"{self.well} zone {self.number}"

    @property
    def extent(self) -> str:
        first, last = self.members[0], self.members[-1]
        if self.basis == "layers":
            return f"layer {first}" if first == last else f"layers {first} to {last}"
        return f"completion {first}" if self.basis == "completions" else f"valve in segment {first}"
