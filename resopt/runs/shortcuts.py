"""The ways in which a search's simulations may be quicker than plain Flow on the whole deck.

They change the NPV a little. A search therefore compares only runs with shortcuts, and what is
delivered is run again without them.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import asdict, dataclass

from resopt.runs.candidates import Candidate
from resopt.runs.simulation import Key, Simulation, one_of_each
from resopt.runs.store import Store

FACT = "shortcuts"
TOLERANCE = 0.002
"""The share of the turnover by which shortcuts may move the forecast's income and costs.

The simulator's own choice of time steps can move them nearly as far.
"""
CONTRADICTION = 0.03
"""A share of the turnover, or of a limit. A restart's other time steps move either by far less."""


@dataclass(frozen=True)
class Shortcuts:
    restarts: bool = False
    """A simulation begins from the base case's state at the start of optimization."""
    has_faster_solver: bool = False

    def __bool__(self) -> bool:
        return self.restarts or self.has_faster_solver


def load_shortcuts(store: Store) -> Shortcuts:
    return Shortcuts(**store.fact(FACT) or {})


def store_shortcuts(store: Store, shortcuts: Shortcuts) -> None:
    store.set_facts(**{FACT: asdict(shortcuts)})


def as_searched(simulations: Iterable[Simulation], shortcuts: Shortcuts) -> list[Simulation]:
    """Give the simulations as a search sees them: with shortcuts, where they were run both ways."""
    return one_of_each(simulations, prefers_shortcuts=bool(shortcuts))


def confirmed_pairs(simulations: Collection[Simulation]) -> list[tuple[Simulation, Simulation]]:
    """Give each run with shortcuts whose schedule has since run whole, and that whole run."""
    by_key = {each.key: each for each in simulations}
    return [
        (each, whole)
        for each in simulations
        if each.takes_shortcuts and each.number > 0
        if (whole := by_key.get(Key(each.number, each.realization)))
    ]


def count_confirmations(simulations: Collection[Simulation]) -> int:
    """Count the whole runs that this folder has made of schedules that first took shortcuts."""
    return sum(not whole.is_reused for _, whole in confirmed_pairs(simulations))


def is_contradicted(simulations: Collection[Simulation], turnover: float) -> bool:
    """Whether a whole run differs from the same with shortcuts by more than time steps can."""
    for quick, whole in confirmed_pairs(simulations):
        if quick.forecast_npv is not None and whole.forecast_npv is not None:
            share = abs(quick.forecast_npv - whole.forecast_npv) / (turnover or 1.0)
            if max(share, whole.violation - quick.violation) > CONTRADICTION:
                return True
    return False


def shortcut_warnings(best: Candidate, searched: Sequence[Candidate], turnover: float) -> list[str]:
    if best.takes_shortcuts:
        return [
            "This NPV is of a run with shortcuts, such as a restart from the end of history. The "
            "delivered deck is the whole one, and the finished run will give its NPV."
        ]
    leader = max(searched, key=lambda candidate: candidate.rank)
    if not (leader.takes_shortcuts and leader.is_deliverable):
        return []
    if best.is_deliverable and leader.npv - best.npv <= 2 * TOLERANCE * turnover:
        return []
    return [
        f"With its shortcuts the search reached {leader.npv:,.0f} within all limits, which the "
        "whole deck did not confirm. The result is the best of the whole runs. To search on those "
        "alone, set shortcuts = false under [simulator], and give this folder as --start."
    ]
