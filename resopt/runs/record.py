"""A stored run, with all that is needed to report on it."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import groupby

import numpy as np
from pydantic import TypeAdapter

from resopt.common.arrays import Floats, Vectors
from resopt.common.wording import capitalized
from resopt.decisions.actions import Action, actions_at
from resopt.decisions.space import DecisionSpace
from resopt.decisions.targets.uniform import UniformSchedules
from resopt.domain.development import Development
from resopt.domain.schedule import ShutIn, Target
from resopt.errors import InputError
from resopt.problem.constraints.kinds import Constraints
from resopt.runs.baselines import BASE, baselines_of
from resopt.runs.candidates import Candidate, best_of, gather
from resopt.runs.comparison import Comparison, Outcome, outcome_of
from resopt.runs.constraint_status import binds, statuses
from resopt.runs.crossflow import crossflow_warnings
from resopt.runs.lifetime import describe_limits, loss_warnings, reopened_warnings
from resopt.runs.plan import (
    ADDED_STAGES,
    MEND,
    SIMPLIFY,
    TIDY,
    searched_plan,
)
from resopt.runs.pressure import pressure_warnings
from resopt.runs.results import (
    ADJOINT,
    BLACK_BOX,
    FAST_MODEL,
    ConstraintStatus,
    HeldOutGain,
    LimitWorth,
    RealizationResult,
    Stage,
)
from resopt.runs.setup import Setup, load_setup
from resopt.runs.shortcuts import as_searched, load_shortcuts, shortcut_warnings
from resopt.runs.simulation import SHORT_STEPS, WITHOUT_INVESTMENT, Simulation, one_of_each
from resopt.runs.store import BASE_STATE, NO_TAIL, Store, oil_map_name
from resopt.runs.verdict import Verdict, load_verdict
from resopt.runs.warnings import (
    UNFINISHED,
    base_warnings,
    passed_limit_warnings,
    search_warnings,
    shut_in_warnings,
    switch_warnings,
    unfair_gain_warnings,
)
from resopt.simulators.grid_output import active_numbers

_CONSTRAINTS = TypeAdapter(Constraints)


@dataclass(frozen=True)
class Easing:
    """A binding limit with a model's price, and a schedule that would test that price."""

    worth: LimitWorth
    step: float
    """How far the limit is eased, in its unit."""
    targets: tuple[Target, ...]
    """The plan's, moved to use that room. They are empty if no schedule can test the price."""


EASINGS: TypeAdapter[tuple[Easing, ...] | None] = TypeAdapter(tuple[Easing, ...] | None)


def shadow_prices_fact(number: int) -> str:
    return f"limit worths {number}"


def binding_limits_fact(number: int) -> str:
    return f"binding limits {number}"


def constraints_fact(number: int) -> str:
    return f"constraints {number}"


def store_constraints(store: Store, number: int, constraints: Constraints) -> None:
    store.set_facts(
        **{constraints_fact(number): _CONSTRAINTS.dump_python(constraints, mode="json")}
    )


@dataclass(frozen=True)
class Record:
    setup: Setup
    simulations: list[Simulation]
    candidates: list[Candidate]
    searched: list[Candidate]
    """The same schedules, each with the shortcuts that the search took for it."""
    comparison: Comparison
    verdict: Verdict | None
    """None until the checks have been made, and for a run that was stored without them."""
    short_steps: Outcome | None
    """The plan at shorter time steps, if it was run so."""
    without_investment: Outcome | None
    """The plan's targets without its drilling, conversions and work on zones, likewise."""
    simulation_counts: tuple[int, int]
    """Those within the budget, and the checks on top of it. Reused ones are in neither."""
    log_permeability: Floats
    """[j, i]: the mean of log10 PERMX down each column of cells; NaN where there is none."""
    model_search: Floats
    """The fast model's estimate for each point that a named algorithm tried on it."""
    is_finished: bool
    oil_maps: tuple[Floats, Floats] | None
    """[j, i]: the saturation at the end of the baseline and the plan, on the first realization."""
    priced: Candidate
    """The schedule that the limits' prices are for: the plan, before it was tidied or mended."""
    priced_limits: tuple[LimitWorth, ...]
    """The prices that a run bears out. A run that has no `estimated_limits` did not try them."""
    estimated_limits: tuple[Easing, ...] | None
    """They come from a model, in which a limit may bind that does not bind in the simulator."""
    constraints: Constraints
    """The constraints as they apply to the delivered development."""
    made: dict[str, str]
    """The `version` of resopt and the `date`, for a run that has them."""

    @property
    def plan(self) -> Outcome:
        return self.comparison.plan

    @property
    def best(self) -> Candidate:
        """The schedule that is delivered."""
        return self.plan.candidate

    @property
    def baseline(self) -> Outcome:
        return self.comparison.baseline

    @property
    def baseline_title(self) -> str:
        return capitalized(self.comparison.best.label)

    @property
    def base_outcome(self) -> Outcome:
        return self.comparison.outcomes[BASE]

    @property
    def base_vectors(self) -> list[Vectors]:
        return self.base_outcome.vectors

    @property
    def turnover(self) -> float:
        return self.base_outcome.forecast_flow.turnover

    @property
    def raw(self) -> Candidate:
        """The best before simplifying."""
        raw = best_of(each for each in self.searched if each.stage not in (SIMPLIFY, TIDY, MEND))
        return next(candidate for candidate in self.candidates if candidate.number == raw.number)

    def binds(self, limit: LimitWorth) -> bool:
        """Whether the delivered schedule's simulations show the limit holding anything back."""
        start_day = self.setup.valuation.start_day
        return binds(limit, self.constraint_statuses, self.plan.vectors, start_day)

    @property
    def shadow_prices(self) -> tuple[LimitWorth, ...]:
        return tuple(filter(self.binds, self.priced_limits))

    @property
    def unpriced_limits(self) -> list[LimitWorth]:
        """Those that bind, but whose estimated price no run bears out."""
        priced = {(each.name, each.source, each.limit) for each in self.priced_limits}
        limits = (each.worth for each in self.estimated_limits or ())
        return [e for e in limits if (e.name, e.source, e.limit) not in priced and self.binds(e)]

    @cached_property
    def like_with_like(self) -> bool:
        return not (unfair_gain_warnings(_shut_ins_of(self.base), _shut_ins_of(self.best)))

    def actions(self, candidate: Candidate) -> list[Action]:
        actions = actions_at(self.setup.space, candidate.point, candidate.development)
        last_day = candidate.shut_down_day
        return [action for action in actions if last_day is None or action.day < last_day]

    def count_changes(self, candidate: Candidate) -> int:
        return len(self.actions(candidate)) + (candidate.shut_down_day is not None)

    @property
    def shut_in_limits(self) -> tuple[str, ...]:
        """Those of reactive control, in words."""
        return describe_limits(self.setup.space.shut_in_limits or (), self.setup.valuation)

    @cached_property
    def space(self) -> DecisionSpace:
        """The variables, with only the days on which the delivered development has each well."""
        return self.setup.space.under(self.best.development)

    @property
    def development(self) -> Development | None:
        """The delivered development, or None if the run decides no wells."""
        developments = self.setup.space.developments
        return self.best.development or (developments.base if developments else None)

    def uniform_settings(self) -> tuple[str, ...]:
        if not (uniform := self.comparison.uniform):
            return ()
        space, point = self.setup.space, uniform.candidate.point
        point = space.base_point() if point is None else point
        return tuple(UniformSchedules(space).describe(point, self.setup.valuation.units))

    @property
    def base(self) -> Candidate:
        return self.candidates[0]

    @property
    def method(self) -> str:
        later = (SIMPLIFY, *ADDED_STAGES)
        searched = [c for c in self.candidates if c.stage not in later and not c.is_reactive]
        if any(candidate.stage == ADJOINT for candidate in searched):
            return ADJOINT
        return BLACK_BOX if searched[-1].model_npv is None else FAST_MODEL

    def life_npvs(self, candidate: Candidate) -> Floats:
        """Give its NPV with the tail on every realization, or NaN where it has none."""
        npvs = np.full(len(self.setup.realizations) or 1, np.nan)
        for each in one_of_each(self.simulations):
            if each.number == candidate.number and each.npv is not None:
                npvs[each.realization] = each.npv
        return npvs

    def realizations(self) -> list[RealizationResult]:
        weights, reactive = self.setup.objective.weights, self.comparison.reactive
        found = []
        valued = (each for each in one_of_each(self.simulations) if each.npv is not None)
        runs = {(each.number, each.realization): each for each in valued}
        for index, name in enumerate(self.setup.realizations):
            base, best = runs[0, index], runs.get((self.best.number, index))
            held_out = index >= len(weights)
            weight = 0.0 if held_out else weights[index]
            reacting = runs.get((reactive.candidate.number, index)) if reactive else None
            baseline = runs.get((self.baseline.candidate.number, index))
            has_tail = not self.comparison.lacks_tail
            found.append(
                RealizationResult(
                    name,
                    weight,
                    held_out,
                    base.forecast_npv or 0.0,
                    best.forecast_npv if best else None,
                    best.violation if best else None,
                    reactive_npv=reacting.forecast_npv if reacting else None,
                    baseline_npv=baseline.forecast_npv if baseline else None,
                    cessation_day=best.shut_down_day if best else None,
                    tail_npv=best.tail_npv if best and has_tail else None,
                    baseline_tail_npv=baseline.tail_npv if baseline and has_tail else None,
                )
            )
        return found

    def held_out_gain(self) -> HeldOutGain | None:
        held_out = slice(self.setup.objective.size, None)
        if not len(plan := self.life_npvs(self.best)[held_out]):
            return None
        gains = [
            HeldOutGain(each.label, gain, gain / (abs(npv) or 1.0))
            for each in self.comparison.baselines
            if each.state == "counts" or each.name == BASE
            for npv in [float(self.life_npvs(each.candidate)[held_out].mean())]
            if not np.isnan(gain := float(plan.mean()) - npv)
        ]
        return min(gains, key=lambda each: each.gain, default=None)

    def held_out_means(self) -> tuple[float | None, float | None]:
        """Give the held-out realizations' mean NPV under the base schedule, and under the best."""
        pairs = [(r.base_npv, r.best_npv) for r in self.realizations() if r.held_out]
        base, best = np.array(pairs or [(np.nan, np.nan)], dtype=float).mean(axis=0).tolist()
        return None if np.isnan(base) else base, None if np.isnan(best) else best

    def warnings(self) -> tuple[str, ...]:
        setup = self.setup
        in_base, in_best = _shut_ins_of(self.base), _shut_ins_of(self.best)
        is_base_best = self.best.number == 0
        shut_ins = {"the base case": in_base, "the best schedule": [] if is_base_best else in_best}
        runs = self.base_vectors, self.plan.vectors
        drained = pressure_warnings(setup.valuation, setup.bubble_points, setup.constraints, *runs)
        reactive = self.comparison.reactive
        reactive_runs = reactive.vectors if reactive and reactive.candidate.number else []
        decks = {"the plan": self.best, "the baseline": self.baseline.candidate}
        unfinished = [] if self.is_finished else [UNFINISHED]
        return (
            *unfinished,
            *(self.verdict.warnings if self.verdict else ()),
            *shortcut_warnings(self.best, self.searched, self.turnover),
            *unfair_gain_warnings(in_base, in_best),
            *([] if is_base_best else drained),
            *reopened_warnings(setup.space.shut_in_limits or (), reactive_runs),
            *passed_limit_warnings(each.audit for each in self.best.simulations),
            *switch_warnings({name: (s.audit for s in c.simulations) for name, c in decks.items()}),
            *setup.warnings,
            *self.base.simulations[0].audit.remarks,
            *crossflow_warnings(self.space.zones, setup.valuation, self.plan.vectors),
            *loss_warnings(setup.valuation, self.plan.flow),
            *base_warnings(setup.base_edits, self.simulations),
            *shut_in_warnings(setup.valuation, setup.space.boundaries[-1], shut_ins),
            *search_warnings(self.simulations),
        )

    @cached_property
    def constraint_statuses(self) -> tuple[ConstraintStatus, ...]:
        schedule = self.constraints, self.setup.space, self.best.point
        short_runs = self.short_steps.vectors if self.short_steps else []
        return tuple(statuses(*schedule, self.plan.vectors, short_runs))

    def feasible_npvs(self) -> Floats:
        """Give a number for each simulation: a feasible schedule's NPV at its last, or else NaN."""
        ends = np.cumsum([len(candidate.simulations) for candidate in self.candidates])
        npvs = np.full(ends[-1], np.nan)
        npvs[ends - 1] = [c.npv if c.is_deliverable else np.nan for c in self.candidates]
        return npvs

    def stages(self) -> tuple[Stage, ...]:
        stages = []
        leader = self.base
        for name, group in groupby(self.candidates, lambda candidate: candidate.stage):
            in_stage = list(group)
            best = best_of(in_stage)
            before = leader
            is_last = in_stage[-1] is self.candidates[-1]
            leader = self.best if is_last else best_of([leader, best])
            error = None
            if best.is_whole and best.npv and best.model_npv:
                error = best.model_npv / best.npv - 1
            runs = sum(len(candidate.simulations) for candidate in in_stage)
            gain = leader.npv - before.npv
            stages.append(Stage(name, runs, leader.forecast_npv, gain, error, leader.tail_npv))
        return tuple(stages)


def _shut_ins_of(candidate: Candidate) -> list[ShutIn]:
    runs = candidate.simulations
    return [shut_in for run in runs for shut_in in run.audit.shut_ins_until(run.shut_down_day)]


def _log_permeability(state: Vectors) -> Floats:
    if {"GRIDHEAD", "PORV", "PERMX"} - state.keys():
        return np.full((1, 1), np.nan)
    layers = np.ma.log10(np.append(state["PERMX"], 0.0)[active_numbers(state)])
    return np.asarray(layers.mean(axis=0).filled(np.nan))


def _delivered(
    store: Store, setup: Setup, candidates: list[Candidate], searched: list[Candidate]
) -> Candidate:
    """A schedule that has only run with shortcuts is delivered only by an unfinished run."""
    unconfirmed = {each.number: each for each in candidates if each.takes_shortcuts}
    if unconfirmed and store.fact("finished") is False:
        leader = searched_plan(store, setup, searched).number
        if leader in unconfirmed:
            return unconfirmed[leader]
    return searched_plan(store, setup, [c for c in candidates if c.number not in unconfirmed])


def _check_of(store: Store, setup: Setup, fidelity: str, number: int) -> Outcome | None:
    checks = gather(store.simulations(fidelity), setup.objective)
    found = next((each for each in checks if each.number == number and each.is_whole), None)
    return outcome_of(store, setup, found) if found else None


def _simulation_counts(store: Store, simulations: list[Simulation]) -> tuple[int, int]:
    run = [each for each in simulations if not each.is_reused]
    searching = sum(each.stage not in ADDED_STAGES for each in run)
    # A baseline that comes near the plan is run on the whole deck, even if the budget is spent.
    within = min(searching, store.fact("budget") or searching)
    return within, len(run) - within + store.count_checks()


def load_record(store: Store) -> Record:
    simulations = store.simulations()
    setup = load_setup(store) if simulations else None
    if not setup or sum(s.is_base for s in simulations) < (len(setup.realizations) or 1):
        raise InputError(f"{store.folder} has no finished base case. Run `resopt optimize` first.")
    candidates = gather(simulations, setup.objective)
    searched = gather(as_searched(simulations, load_shortcuts(store)), setup.objective)
    verdict, of_search = load_verdict(store), _delivered(store, setup, candidates, searched)
    by_number = {candidate.number: candidate for candidate in candidates}
    best = by_number[verdict.plan] if verdict else of_search
    priced = of_search if best.stage in (TIDY, MEND) else best
    baselines = baselines_of(store, setup, candidates, verdict.noise if verdict else ())
    outcome = cache(lambda number: outcome_of(store, setup, by_number[number]))
    outcomes = {b.name: outcome(b.candidate.number) for b in baselines if b.candidate.is_whole}
    comparison = Comparison(outcome(best.number), baselines, outcomes, bool(store.fact(NO_TAIL)))
    compared = comparison.baseline.candidate, best
    before, after = (store.checkpoint(oil_map_name(each.number)) for each in compared)
    if any(each.simulations[0].shut_down_day is not None for each in compared):
        after = None  # A map is of the deck's last day, and would show oil that is never produced.
    return Record(
        setup,
        simulations,
        candidates,
        searched,
        comparison,
        verdict,
        _check_of(store, setup, SHORT_STEPS, best.number),
        _check_of(store, setup, WITHOUT_INVESTMENT, best.number),
        _simulation_counts(store, simulations),
        _log_permeability(store.checkpoint(BASE_STATE) or {}),
        np.array(store.series(setup.algorithm)),
        store.fact("finished") is not False,
        (before["saturation"], after["saturation"]) if before and after else None,
        priced,
        tuple(LimitWorth(**each) for each in store.fact(shadow_prices_fact(priced.number)) or ()),
        EASINGS.validate_python(store.fact(binding_limits_fact(priced.number))),
        _CONSTRAINTS.validate_python(
            store.fact(constraints_fact(best.number)) or setup.constraints
        ),
        store.fact("made") or {},
    )
