"""Which schedule is delivered: the simplest that keeps nearly all of the gain."""

from collections.abc import Sequence

from resopt.decisions.roundness import burden
from resopt.decisions.space import DecisionSpace
from resopt.runs.candidates import Candidate, best_of
from resopt.runs.store import Store

KEPT_SHARE = 0.999
DEVELOP, UNIFORM, SIMPLIFY = "develop", "uniform", "simplify"
"""The stages that `auto` has before and after its search on rates."""


def least_npv(best_npv: float, base_npv: float, promised_npv: float) -> float:
    """Give what a simpler schedule must earn."""
    least = best_npv - (1 - KEPT_SHARE) * abs(best_npv - base_npv)
    return max(least, promised_npv) if promised_npv <= best_npv else least


def promised_npv(store: Store, candidates: Sequence[Candidate]) -> float:
    """A plan never earns less than the start, the uniform schedule or an earlier delivery."""
    numbers = {*(store.fact("promised") or ()), uniform_number(store)}
    npvs = (c.npv for c in candidates if c.number in numbers and c.is_deliverable)
    return max(npvs, default=-float("inf"))


def uniform_number(store: Store) -> int | None:
    return (store.fact(UNIFORM) or {}).get("number")


def simplest(space: DecisionSpace, candidates: Sequence[Candidate], promised: float) -> Candidate:
    if not (best := best_of(candidates)).is_deliverable:
        return best
    least = least_npv(best.npv, candidates[0].npv, promised)
    good = (c for c in candidates if c.is_deliverable and c.npv >= least)
    return min(good, key=lambda candidate: (burden(space, candidate.point), -candidate.npv))
