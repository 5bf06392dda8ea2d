"""The ways in which a search's simulations may be quicker than plain Flow on the whole deck.

They change the NPV a little. A search therefore compares only runs with shortcuts, and what is
delivered is run again without them. That whole run takes the schedule's number in the store.
"""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace

from resopt.runs.candidates import Candidate
from resopt.runs.store import SHORTCUT_CHECK, Simulation, Store, shortcut_number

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
    by_key = {(each.number, each.realization): each for each in simulations}
    searched = []
    for (number, realization), simulation in sorted(by_key.items()):
        if number <= SHORTCUT_CHECK:
            continue
        other = by_key.get((shortcut_number(number), realization)) if shortcuts else None
        searched.append(replace(other, number=number) if other else simulation)
    return searched


def count_confirmations(simulations: Iterable[Simulation]) -> int:
    """Count the whole runs that this folder has made of schedules that first took shortcuts."""
    by_key = {(each.number, each.realization): each for each in simulations}
    return sum(
        not by_key[shortcut_number(number), realization].is_reused
        for number, realization in by_key
        if number < SHORTCUT_CHECK
    )


def is_contradicted(simulations: Iterable[Simulation], turnover: float) -> bool:
    """Whether a whole run differs from the same with shortcuts by more than time steps can."""
    by_key = {(each.number, each.realization): each for each in simulations}
    for (number, realization), whole in by_key.items():
        quick = by_key.get((shortcut_number(number), realization)) if number > 0 else None
        if quick and quick.forecast_npv is not None and whole.forecast_npv is not None:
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
