"""Which schedule is delivered: the simplest that keeps nearly all of the gain."""

from collections.abc import Sequence

from resopt.decisions.space import DecisionSpace
from resopt.decisions.targets.roundness import complexity
from resopt.runs.candidates import Candidate, best_of
from resopt.runs.setup import Setup
from resopt.runs.store import Store

SHARE_TO_GIVE_UP = 0.001
"""A plan may give up this share of the best schedule's gain, in return for being simpler."""
START = "start"
"""The stage of a schedule that the user gives to build on."""
DEVELOP, UNIFORM, SIMPLIFY = "develop", "uniform", "simplify"
"""The stages that `auto` has before and after its search on rates."""
REACTIVE, WITH_LIMITS = "reactive", "with limits"
"""The stages of the deck's own rates under reactive control, and of the plan's."""
UNDRILLED, TIDY, MEND = ADDED_STAGES = "undrilled", "tidy", "mend"
"""The stages that follow the search, on top of its budget."""


def least_npv(best_npv: float, base_npv: float, promised_npv: float) -> float:
    """Give what a simpler schedule must earn."""
    least = best_npv - SHARE_TO_GIVE_UP * abs(best_npv - base_npv)
    return max(least, promised_npv) if promised_npv <= best_npv else least


def promised_npv(store: Store, candidates: Sequence[Candidate]) -> float:
    """A plan never earns less than the start, a baseline or an earlier delivery."""
    numbers = {*(store.fact("promised") or ()), uniform_number(store), store.fact(REACTIVE)}
    npvs = (c.npv for c in candidates if c.number in numbers and c.is_deliverable)
    return max(npvs, default=-float("inf"))


def searched_plan(store: Store, setup: Setup, candidates: Sequence[Candidate]) -> Candidate:
    """Give the schedule that the search would deliver, before any check."""
    promised = store.fact("promised") or ()
    among = [c for c in candidates if c.stage not in (TIDY, MEND) or c.number in promised]
    if not setup.simplifies:
        return best_of(among)
    return simplest(setup.space, among, promised_npv(store, among))


def uniform_number(store: Store) -> int | None:
    return (store.fact(UNIFORM) or {}).get("number")


def simplest(space: DecisionSpace, candidates: Sequence[Candidate], promised: float) -> Candidate:
    best = best_of(candidates)
    if not best.is_deliverable:
        return best
    least = least_npv(best.npv, candidates[0].npv, promised)
    good = (c for c in candidates if c.is_deliverable and c.npv >= least)

    def effort(candidate: Candidate) -> float:
        """Watching the shut-in limits counts as one change."""
        return complexity(space, candidate.point) + (1 if candidate.is_reactive else 0)

    return min(good, key=lambda candidate: (effort(candidate), -candidate.npv))
