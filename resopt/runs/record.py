"""A stored run, with all that is needed to report on it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np
from pydantic import TypeAdapter

from resopt.common.arrays import Floats, Vectors
from resopt.decisions.actions import Action, actions_at
from resopt.decisions.space import DecisionSpace
from resopt.decisions.targets.uniform import UniformSchedules
from resopt.domain.development import Development
from resopt.domain.schedule import ShutIn
from resopt.errors import InputError
from resopt.problem.constraints.kinds import Constraints
from resopt.problem.economics.payments import payments_at
from resopt.problem.economics.shut_down import payments_until, shut_down_on
from resopt.problem.economics.valuation import (
    FLUID_STREAMS,
    CashFlow,
    Valuation,
    weighted_mean,
)
from resopt.runs.candidates import Candidate, best_of, gather
from resopt.runs.constraint_status import binds, statuses
from resopt.runs.crossflow import crossflow_warnings
from resopt.runs.lifetime import describe_limits, loss_warnings, reopened_warnings
from resopt.runs.plan import REACTIVE, SIMPLIFY, promised_npv, simplest, uniform_number
from resopt.runs.pressure import pressure_warnings
from resopt.runs.results import (
    ADJOINT,
    BLACK_BOX,
    FAST_MODEL,
    ConstraintStatus,
    LimitWorth,
    RealizationResult,
    Stage,
    Volume,
)
from resopt.runs.setup import Setup, load_setup
from resopt.runs.shortcuts import as_searched, load_shortcuts, shortcut_warnings
from resopt.runs.store import BASE_STATE, Simulation, Store, oil_map_name
from resopt.runs.warnings import (
    UNFINISHED,
    base_warnings,
    passed_limit_warnings,
    search_warnings,
    shut_in_warnings,
    unfair_gain_warnings,
)
from resopt.simulators.grid_output import active_numbers

NOISE = 1e-8


_CONSTRAINTS = TypeAdapter(Constraints)


def shadow_prices_fact(number: int) -> str:
    return f"limit worths {number}"


def constraints_fact(number: int) -> str:
    return f"constraints {number}"


def store_constraints(store: Store, number: int, constraints: Constraints) -> None:
    store.set_facts(
        **{constraints_fact(number): _CONSTRAINTS.dump_python(constraints, mode="json")}
    )


class Baseline(NamedTuple):
    name: str
    """A key of BASELINES."""
    candidate: Candidate
    vectors: list[Vectors]


@dataclass(frozen=True)
class Record:
    setup: Setup
    simulations: list[Simulation]
    candidates: list[Candidate]
    searched: list[Candidate]
    """The same schedules, each with the shortcuts that the search took for it."""
    best: Candidate
    """The one that is delivered."""
    uniform: Candidate | None
    reactive: Candidate | None
    """It is the base case itself if reactive control would shut nothing."""
    base_vectors: list[Vectors]
    best_vectors: list[Vectors]
    uniform_vectors: list[Vectors]
    reactive_vectors: list[Vectors]
    """These four lists have the vectors of each optimized realization, with its shut-down."""
    log_permeability: Floats
    """[j, i]: the mean of log10 PERMX down each column of cells; NaN where there is none."""
    model_search: Floats
    """The fast model's estimate for each point that a named algorithm tried on it."""
    is_finished: bool
    oil_maps: tuple[Floats, Floats] | None
    """[j, i]: the saturation at the end of the base and of the best, on the first realization."""
    estimated_shadow_prices: tuple[LimitWorth, ...] | None
    """They come from a model, in which a limit may bind that does not bind in the simulator."""
    constraints: Constraints
    """The constraints as they apply to the delivered development."""
    made: dict[str, str]
    """The `version` of resopt and the `date`, for a run that has them."""

    @property
    def raw(self) -> Candidate:
        """The best before simplifying."""
        raw = best_of(candidate for candidate in self.searched if candidate.stage != SIMPLIFY)
        return next(candidate for candidate in self.candidates if candidate.number == raw.number)

    @property
    def shadow_prices(self) -> tuple[LimitWorth, ...]:
        """The shadow prices of the limits that bind in the delivered schedule's simulations."""
        reached = self.constraint_statuses()
        start_day = self.setup.valuation.start_day
        return tuple(
            price
            for price in self.estimated_shadow_prices or ()
            if binds(price, reached, self.best_vectors, start_day)
        )

    @cached_property
    def has_doubtful_base(self) -> bool:
        return bool(unfair_gain_warnings(_shut_ins_of(self.base), _shut_ins_of(self.best)))

    def actions(self, candidate: Candidate) -> list[Action]:
        actions = actions_at(self.setup.space, candidate.point, candidate.development)
        last_day = candidate.shut_down_day
        return [action for action in actions if last_day is None or action.day < last_day]

    def cash_flows(
        self, candidate: Candidate, runs: list[Vectors], valuation: Valuation | None = None
    ) -> list[CashFlow]:
        """Give the cash flow on each realization, at the run's prices or at these."""
        valuation = valuation or self.setup.valuation
        payments = payments_at(self.setup.space, candidate.point, candidate.development)
        return [
            valuation.cash_flow(vectors, payments_until(simulation.shut_down_day, payments))
            for simulation, vectors in zip(candidate.simulations, runs, strict=True)
        ]

    @cached_property
    def baseline(self) -> Baseline:
        """The baseline that earns most, of those that meet the constraints."""
        base = Baseline("base", self.base, self.base_vectors)
        found = [base]
        if self.reactive:
            found.append(Baseline("reactive", self.reactive, self.reactive_vectors))
        if self.uniform:
            found.append(Baseline("uniform", self.uniform, self.uniform_vectors))
        comparable = (each for each in found if each.candidate.is_comparable)
        return max(comparable, key=lambda each: each.candidate.npv, default=base)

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
        if not self.uniform:
            return ()
        space, point = self.setup.space, self.uniform.point
        point = space.base_point() if point is None else point
        return tuple(UniformSchedules(space).describe(point, self.setup.valuation.units))

    @property
    def base(self) -> Candidate:
        return self.candidates[0]

    @property
    def method(self) -> str:
        searched = [c for c in self.candidates if c.stage != SIMPLIFY and not c.is_reactive]
        if any(candidate.stage == ADJOINT for candidate in searched):
            return ADJOINT
        return BLACK_BOX if searched[-1].model_npv is None else FAST_MODEL

    @cached_property
    def base_flow(self) -> CashFlow:
        return self._mean_flow(self.base, self.base_vectors)

    @cached_property
    def best_flow(self) -> CashFlow:
        return self._mean_flow(self.best, self.best_vectors)

    @cached_property
    def uniform_flow(self) -> CashFlow | None:
        return self._mean_flow(self.uniform, self.uniform_vectors) if self.uniform else None

    @cached_property
    def reactive_flow(self) -> CashFlow | None:
        return self._mean_flow(self.reactive, self.reactive_vectors) if self.reactive else None

    def _mean_flow(self, candidate: Candidate, runs: list[Vectors]) -> CashFlow:
        return weighted_mean(self.cash_flows(candidate, runs), self.setup.objective.weights)

    def realizations(self) -> list[RealizationResult]:
        weights = self.setup.objective.weights
        found = []
        runs = {(s.number, s.realization): s for s in self.simulations if s.npv is not None}
        for index, name in enumerate(self.setup.realizations):
            base, best = runs[0, index], runs.get((self.best.number, index))
            held_out = index >= len(weights)
            weight = 0.0 if held_out else weights[index]
            reactive = runs.get((self.reactive.number, index)) if self.reactive else None
            baseline = runs.get((self.baseline.candidate.number, index))
            found.append(
                RealizationResult(
                    name,
                    weight,
                    held_out,
                    base.npv or 0.0,
                    best.npv if best else None,
                    best.violation if best else None,
                    reactive_npv=reactive.npv if reactive else None,
                    baseline_npv=baseline.npv if baseline else None,
                    cessation_day=best.shut_down_day if best else None,
                )
            )
        return found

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
        runs = self.base_vectors, self.best_vectors
        drained = pressure_warnings(setup.valuation, setup.bubble_points, setup.constraints, *runs)
        reactive_runs = self.reactive_vectors if self.reactive and self.reactive.number else []
        unfinished = [] if self.is_finished else [UNFINISHED]
        return (
            *unfinished,
            *shortcut_warnings(self.best, self.searched, self.base_flow.turnover),
            *unfair_gain_warnings(in_base, in_best),
            *([] if is_base_best else drained),
            *reopened_warnings(setup.space.shut_in_limits or (), reactive_runs),
            *passed_limit_warnings(each.audit for each in self.best.simulations),
            *setup.warnings,
            *self.base.simulations[0].audit.remarks,
            *crossflow_warnings(self.space.zones, setup.valuation, self.best_vectors),
            *loss_warnings(setup.valuation, self.best_flow),
            *base_warnings(setup.base_edits, self.simulations),
            *shut_in_warnings(setup.valuation, setup.space.boundaries[-1], shut_ins),
            *search_warnings(self.simulations),
        )

    def constraint_statuses(self) -> tuple[ConstraintStatus, ...]:
        setup = self.setup
        return tuple(statuses(self.constraints, setup.space, self.best.point, self.best_vectors))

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
            stages.append(Stage(name, runs, leader.npv, leader.npv - before.npv, error))
        return tuple(stages)

    def volumes(self) -> tuple[Volume, ...]:
        volumes = (
            Volume(
                stream.name,
                stream.unit(self.setup.valuation.units),
                float(self.base_flow.volumes[stream].sum()),
                float(self.best_flow.volumes[stream].sum()),
                float(self.uniform_flow.volumes[stream].sum()) if self.uniform_flow else None,
                float(self.reactive_flow.volumes[stream].sum()) if self.reactive_flow else None,
            )
            for stream in (*FLUID_STREAMS, *self.setup.valuation.priced)
        )
        return tuple(v for v in volumes if v.base or v.best or not v.name.startswith("gas"))


def _shut_ins_of(candidate: Candidate) -> list[ShutIn]:
    return [shut_in for each in candidate.simulations for shut_in in each.audit.shut_ins]


def _log_permeability(state: Vectors) -> Floats:
    if {"GRIDHEAD", "PORV", "PERMX"} - state.keys():
        return np.full((1, 1), np.nan)
    layers = np.ma.log10(np.append(state["PERMX"], 0.0)[active_numbers(state)])
    return np.asarray(layers.mean(axis=0).filled(np.nan))


def _without_noise(vectors: Vectors) -> Vectors:
    """Zero the tiny rates that a solver leaves in a phase or a well that does not flow."""
    return {key: np.where(np.abs(values) < NOISE, 0.0, values) for key, values in vectors.items()}


def _vectors_of(store: Store, candidate: Candidate) -> list[Vectors]:
    return [
        shut_down_on(
            each.shut_down_day, _without_noise(store.vectors(each.number, each.realization))
        )
        for each in candidate.simulations
    ]


def _delivered(
    store: Store, setup: Setup, candidates: list[Candidate], searched: list[Candidate]
) -> Candidate:
    """A schedule that has only run with shortcuts is delivered only by an unfinished run."""

    def choice_of(among: list[Candidate]) -> Candidate:
        if not setup.simplifies:
            return best_of(among)
        return simplest(setup.space, among, promised_npv(store, among))

    unconfirmed = {each.number: each for each in candidates if each.takes_shortcuts}
    if unconfirmed and store.fact("finished") is False:
        leader = choice_of(searched).number
        if leader in unconfirmed:
            return unconfirmed[leader]
    return choice_of([each for each in candidates if each.number not in unconfirmed])


def load_record(store: Store) -> Record:
    simulations = store.simulations()
    setup = load_setup(store) if simulations else None
    if not setup or sum(s.number == 0 for s in simulations) < (len(setup.realizations) or 1):
        raise InputError(f"{store.folder} has no finished base case. Run `resopt optimize` first.")
    candidates = gather(simulations, setup.objective)
    searched = gather(as_searched(simulations, load_shortcuts(store)), setup.objective)
    best = _delivered(store, setup, candidates, searched)
    number = uniform_number(store)
    uniform = next((c for c in candidates if c.number == number), None)
    number = store.fact(REACTIVE)
    reactive = next((c for c in candidates if c.number == number and c.is_whole), None)
    base_vectors = _vectors_of(store, candidates[0])
    best_vectors = _vectors_of(store, best)
    uniform_vectors = _vectors_of(store, uniform) if uniform else []
    before, after = (store.checkpoint(oil_map_name(number)) for number in (0, best.number))
    if any(each.simulations[0].shut_down_day is not None for each in (candidates[0], best)):
        after = None  # A map is of the deck's last day, and would show oil that is never produced.
    shadow_prices = store.fact(shadow_prices_fact(best.number))
    return Record(
        setup,
        simulations,
        candidates,
        searched,
        best,
        uniform,
        reactive,
        base_vectors,
        best_vectors,
        uniform_vectors,
        _vectors_of(store, reactive) if reactive else [],
        _log_permeability(store.checkpoint(BASE_STATE) or {}),
        np.array(store.series(setup.algorithm)),
        store.fact("finished") is not False,
        (before["saturation"], after["saturation"]) if before and after else None,
        None if shadow_prices is None else tuple(LimitWorth(**each) for each in shadow_prices),
        _CONSTRAINTS.validate_python(
            store.fact(constraints_fact(best.number)) or setup.constraints
        ),
        store.fact("made") or {},
    )
