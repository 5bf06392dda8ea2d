"""What a search for opportunities has found, as its store keeps it for the report."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pydantic import TypeAdapter

from resopt.common.arrays import Vectors
from resopt.deck.wells.well_heads import WellHead
from resopt.domain.interventions import InterventionKind
from resopt.errors import InputError, ResoptError
from resopt.runs.store import Store, open_for_reading

FINDINGS, MAPS = "findings", "maps"
FAULTS = "faults"
"""Among the maps: [segment, end, axis], in I and J. Each other map has a new well's role as key."""


@dataclass(frozen=True)
class Confirmation:
    gain: float
    """Net of the cost, and the mean over the realizations."""
    gains: tuple[float, ...]
    """On each realization."""
    share_paying: float
    cost: float
    """Discounted."""
    deck: str
    """Relative to the folder."""
    oil: float
    """The field's further oil, in deck units."""
    oil_by_well: tuple[tuple[str, float], ...]
    doubts: tuple[str, ...]
    tail_gain: float = 0.0
    """The part of `gain` that is earned after the deck's last day."""


@dataclass(frozen=True)
class Opportunity:
    kind: InterventionKind
    well: str
    column: tuple[int, int]
    layers: tuple[int, int]
    date: str
    words: str
    predicted_gain: float
    role: str = ""
    """That of a new well."""
    confirmation: Confirmation | None = None
    toml: str = ""


@dataclass(frozen=True)
class Together:
    words: tuple[str, ...]
    sum_of_gains: float
    confirmation: Confirmation


@dataclass(frozen=True)
class Findings:
    deck_name: str
    realizations: tuple[str, ...]
    currency: str
    oil_unit: str
    base_npv: float
    base_deck: str
    noise: float
    """Another choice of time steps could move a gain by about this much."""
    opportunities: tuple[Opportunity, ...]
    """The confirmed ones come first, and the best first among both."""
    simulated: tuple[tuple[InterventionKind, float, float], ...]
    """The predicted and the confirmed gain of each, even if it is too near a better one."""
    not_counted: tuple[str, ...]
    together: Together | None
    wells: tuple[WellHead, ...]
    left_out: tuple[str, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    simulations: int
    is_finished: bool

    @property
    def confirmed(self) -> list[tuple[Opportunity, Confirmation]]:
        return [(each, each.confirmation) for each in self.opportunities if each.confirmation]


_FINDINGS = TypeAdapter(Findings)


def store_findings(store: Store, findings: Findings, maps: Vectors) -> None:
    store.set_checkpoint(MAPS, maps)
    store.set_facts(**{FINDINGS: _FINDINGS.dump_python(findings, mode="json")})


def load_findings(store: Store) -> Findings:
    if (stored := store.fact(FINDINGS)) is None:
        raise InputError(
            f"{store.folder} has no finished base case. Run the same `resopt opportunities` again."
        )
    return _FINDINGS.validate_python(stored)


def findings_in(folder: Path) -> Findings:
    with open_for_reading(folder) as store:
        return load_findings(store)


def has_findings(folder: Path) -> bool:
    with suppress(ResoptError):
        return bool(findings_in(folder))
    return False
