"""A stored run, with all that is needed to report on it."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby

import numpy as np
from pydantic import TypeAdapter

from resopt.common.arrays import Floats, Vectors
from resopt.decisions.actions import Action, actions_at
from resopt.decisions.space import DecisionSpace
from resopt.decisions.targets.uniform import UniformSchedules
from resopt.deck.parsing.bubble_point import BubblePoints
from resopt.deck.wells.well_heads import WellHead
from resopt.domain.development import Development
from resopt.domain.schedule import ShutIn
from resopt.errors import InputError
from resopt.problem.constraints.kinds import Constraints
from resopt.problem.economics.payments import payments_at
from resopt.problem.economics.valuation import (
    FLUID_STREAMS,
    CashFlow,
    Payment,
    Valuation,
    weighted_mean,
)
from resopt.problem.objective import Objective
from resopt.runs.candidates import Candidate, best_of, gather
from resopt.runs.constraint_status import binds, statuses
from resopt.runs.plan import SIMPLIFY, promised_npv, simplest, uniform_number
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


@dataclass(frozen=True)
class Setup:
    deck_name: str
    space: DecisionSpace
    valuation: Valuation
    algorithm: str
    seed: int
    simulator: str
    simulator_version: str
    assumptions: tuple[str, ...]
    well_heads: tuple[WellHead, ...]
    constraints: Constraints = field(default_factory=Constraints)
    objective: Objective = field(default_factory=Objective)
    realizations: tuple[str, ...] = ()
    """Their names, with the held-out ones last. It is empty for a lone deck."""
    warnings: tuple[str, ...] = ()
    """The warnings that cannot be worked out again from the stored simulations."""
    base_edits: tuple[str, ...] = ()
    """How the base case differs from the deck as it is."""
    simplifies: bool = False
    """Whether the run finds a uniform baseline, and delivers a plan in place of the raw best."""
    bubble_points: BubblePoints = ()


_SETUP = TypeAdapter(Setup)
_CONSTRAINTS = TypeAdapter(Constraints)


def setup_fact(setup: Setup) -> object:
    return _SETUP.dump_python(setup, mode="json", by_alias=True)


def shadow_prices_fact(number: int) -> str:
    return f"limit worths {number}"


def constraints_fact(number: int) -> str:
    return f"constraints {number}"


def store_constraints(store: Store, number: int, constraints: Constraints) -> None:
    store.set_facts(
        **{constraints_fact(number): _CONSTRAINTS.dump_python(constraints, mode="json")}
    )


def load_setup(store: Store) -> Setup:
    return _SETUP.validate_python(store.fact("setup"))


@dataclass(frozen=True)
class Record:
    setup: Setup
    simulations: list[Simulation]
    candidates: list[Candidate]
    best: Candidate
    """The one that is delivered."""
    uniform: Candidate | None
    base_vectors: list[Vectors]
    best_vectors: list[Vectors]
    uniform_vectors: list[Vectors]
    """These three lists have the summary vectors of each optimized realization."""
    log_permeability: Floats
    """[j, i]: the mean of log10 PERMX down each column of cells; NaN where there is none."""
    model_search: Floats
    """The fast model's estimate for each point that a named algorithm tried on it."""
    is_finished: bool
    oil_maps: tuple[Floats, Floats] | None
    """[j, i]: the saturation at the end of the base and of the best, on the first realization."""
    estimated_shadow_prices: tuple[LimitWorth, ...]
    """They come from a model, in which a limit may bind that does not bind in the simulator."""
    constraints: Constraints
    """The constraints as they apply to the delivered development."""
    made: dict[str, str]
    """The `version` of resopt and the `date`, for a run that has them."""

    @property
    def raw(self) -> Candidate:
        """The best before simplifying."""
        return best_of(candidate for candidate in self.candidates if candidate.stage != SIMPLIFY)

    @property
    def shadow_prices(self) -> tuple[LimitWorth, ...]:
        """The shadow prices of the limits that bind in the delivered schedule's simulations."""
        reached = self.constraint_statuses()
        start_day = self.setup.valuation.start_day
        return tuple(
            price
            for price in self.estimated_shadow_prices
            if binds(price, reached, self.best_vectors, start_day)
        )

    @cached_property
    def has_doubtful_base(self) -> bool:
        return bool(unfair_gain_warnings(_shut_ins_of(self.base), _shut_ins_of(self.best)))

    def actions(self, candidate: Candidate) -> list[Action]:
        return actions_at(self.setup.space, candidate.point, candidate.development)

    def payments(self, candidate: Candidate) -> list[Payment]:
        return payments_at(self.setup.space, candidate.point, candidate.development)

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
        if any(candidate.stage == ADJOINT for candidate in self.candidates):
            return ADJOINT
        searched = [candidate for candidate in self.candidates if candidate.stage != SIMPLIFY]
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

    def _mean_flow(self, candidate: Candidate, runs: list[Vectors]) -> CashFlow:
        payments = self.payments(candidate)
        flows = [self.setup.valuation.cash_flow(vectors, payments) for vectors in runs]
        return weighted_mean(flows, self.setup.objective.weights)

    def realizations(self) -> list[RealizationResult]:
        weights = self.setup.objective.weights
        found = []
        runs = {(s.number, s.realization): s for s in self.simulations if s.npv is not None}
        for index, name in enumerate(self.setup.realizations):
            base, best = runs[0, index], runs.get((self.best.number, index))
            held_out = index >= len(weights)
            outcome = (best.npv, best.violation) if best else (None, None)
            weight = 0.0 if held_out else weights[index]
            found.append(RealizationResult(name, weight, held_out, base.npv or 0.0, *outcome))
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
        unfinished = [] if self.is_finished else [UNFINISHED]
        return (
            *unfinished,
            *unfair_gain_warnings(in_base, in_best),
            *([] if is_base_best else drained),
            *passed_limit_warnings(each.audit for each in self.best.simulations),
            *setup.warnings,
            *self.base.simulations[0].audit.remarks,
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
    return [_without_noise(store.vectors(s.number, s.realization)) for s in candidate.simulations]


def load_record(store: Store) -> Record:
    simulations = store.simulations()
    setup = load_setup(store) if simulations else None
    if not setup or sum(s.number == 0 for s in simulations) < (len(setup.realizations) or 1):
        raise InputError(f"{store.folder} has no finished base case. Run `resopt optimize` first.")
    candidates = gather(simulations, setup.objective)
    best = best_of(candidates)
    if setup.simplifies:
        best = simplest(setup.space, candidates, promised_npv(store, candidates))
    number = uniform_number(store)
    uniform = next((c for c in candidates if c.number == number), None)
    base_vectors = _vectors_of(store, candidates[0])
    best_vectors = _vectors_of(store, best)
    uniform_vectors = _vectors_of(store, uniform) if uniform else []
    before, after = (store.checkpoint(oil_map_name(number)) for number in (0, best.number))
    shadow_prices = store.fact(shadow_prices_fact(best.number)) or ()
    return Record(
        setup,
        simulations,
        candidates,
        best,
        uniform,
        base_vectors,
        best_vectors,
        uniform_vectors,
        _log_permeability(store.checkpoint(BASE_STATE) or {}),
        np.array(store.series(setup.algorithm)),
        store.fact("finished") is not False,
        (before["saturation"], after["saturation"]) if before and after else None,
        tuple(LimitWorth(**price) for price in shadow_prices),
        _CONSTRAINTS.validate_python(
            store.fact(constraints_fact(best.number)) or setup.constraints
        ),
        store.fact("made") or {},
    )
