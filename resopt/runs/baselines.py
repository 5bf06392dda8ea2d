"""Which schedules a plan is compared with, and which of them its gain is over."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from resopt.common.wording import counted
from resopt.decisions.targets.uniform import UniformSchedules
from resopt.domain.development import Development
from resopt.runs.candidates import Candidate, best_of
from resopt.runs.plan import REACTIVE, UNDRILLED, UNIFORM, uniform_number
from resopt.runs.results import BaselineState
from resopt.runs.setup import Setup
from resopt.runs.store import Store

BASE = "base"
TRIALS_PER_SETTING = 3
"""With fewer, a setting has not even been tried on both sides of its peak."""


@dataclass(frozen=True)
class Baseline:
    name: str
    """As in `Result.baseline`."""
    label: str
    """What it is called in a sentence."""
    candidate: Candidate
    state: BaselineState


def baselines_of(
    store: Store, setup: Setup, candidates: Sequence[Candidate], noise: Collection[int] = ()
) -> list[Baseline]:
    """Give all that were run, with the base case first. `noise` is as in a `Verdict`."""
    return [
        Baseline(name, label, candidate, _state_of(name, candidate, setup, noise))
        for name, label, candidate in _named(store, setup, candidates)
        if len(candidate.simulations) == setup.objective.size
    ]


def best_baseline(baselines: Sequence[Baseline]) -> Baseline:
    """Give the one that earns most of those that count, or else of the infeasible ones."""
    for state in ("counts", "infeasible"):
        if among := [each for each in baselines if each.state == state]:
            return max(among, key=lambda each: each.candidate.npv)
    return baselines[0]


def without_new_wells(setup: Setup) -> Development | None:
    """Give the base case's development with nothing drilled, or None if it drills nothing."""
    developments = setup.space.developments
    if not (developments and developments.base.openings):
        return None
    wells = tuple(each.well for each in developments.drilling.candidate_wells)
    return Development(undrilled=wells, places=developments.base.places)


def _named(
    store: Store, setup: Setup, candidates: Sequence[Candidate]
) -> Iterator[tuple[str, str, Candidate]]:
    by_number = {candidate.number: candidate for candidate in candidates}
    undrilled = without_new_wells(setup)
    yield (
        BASE,
        "all wells drilled as listed" if undrilled else "the deck's own schedule",
        by_number[0],
    )
    for candidate in candidates if undrilled else ():
        if (
            candidate.development == undrilled
            and candidate.point is None
            and not candidate.is_reactive
        ):
            yield UNDRILLED, "the field without the new wells", candidate
            break
    if reactive := by_number.get(store.fact(REACTIVE)):
        yield REACTIVE, "reactive control", reactive
    number = uniform_number(store)
    trials = [each for each in candidates if each.stage == UNIFORM]
    uniform = next((each for each in candidates if each.number == number), None)
    if uniform := uniform or (best_of(trials) if trials else None):
        yield UNIFORM, _uniform_label(setup, trials, by_number[0]), uniform


def _uniform_label(setup: Setup, trials: Sequence[Candidate], base: Candidate) -> str:
    is_from_model = any(each.model_npv is not None for each in trials or [base])
    if is_from_model or len(trials) >= TRIALS_PER_SETTING * len(UniformSchedules(setup.space).low):
        return "the best uniform schedule"
    return f"a uniform schedule from {counted(len(trials), 'trial')}"


def _state_of(
    name: str, candidate: Candidate, setup: Setup, noise: Collection[int]
) -> BaselineState:
    developments = setup.space.developments
    if not candidate.is_whole:
        return "failed"
    if name == UNDRILLED and developments and not developments.drilling.drills_required_wells(()):
        return "not allowed"
    if not candidate.is_feasible:
        return "infeasible"
    if not candidate.is_comparable:
        return "not followed"
    # Targets that control no well are the deck's own schedule, with the simulator's noise on top.
    return "noise" if candidate.number in noise or not candidate.is_sound else "counts"
