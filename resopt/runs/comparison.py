"""The plan against its baselines. The terminal, result.json and the report all read this."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from resopt.common.arrays import Vectors
from resopt.problem.economics.field_life import FieldLife
from resopt.problem.economics.payments import payments_at
from resopt.problem.economics.valuation import (
    FLUID_STREAMS,
    CashFlow,
    Stream,
    Valuation,
    weighted_mean,
)
from resopt.runs.baselines import Baseline, best_baseline
from resopt.runs.candidates import Candidate
from resopt.runs.plan import REACTIVE, UNIFORM
from resopt.runs.results import BaselineResult, Volume
from resopt.runs.setup import Setup
from resopt.runs.store import Store

NOISE = 1e-8


@dataclass(frozen=True)
class Outcome:
    """What the simulator made of one schedule, on each optimized realization."""

    setup: Setup
    candidate: Candidate
    lives: list[FieldLife]

    @cached_property
    def vectors(self) -> list[Vectors]:
        """Those of the deck's own days, with any shut-down."""
        return [life.forecast for life in self.lives]

    @cached_property
    def with_tails(self) -> list[Vectors]:
        return [life.with_tail for life in self.lives]

    @property
    def forecast_flow(self) -> CashFlow:
        return self._mean_flows[0]

    @property
    def flow(self) -> CashFlow:
        """With the tail."""
        return self._mean_flows[1]

    def npv_at(self, valuation: Valuation) -> float:
        """Give the objective, with the tail, of the same volumes at other prices."""
        npvs = [with_tail.npv for _, with_tail in self._cash_flows(valuation)]
        return self.setup.objective.value(np.array(npvs))

    def volume(self, stream: Stream) -> float:
        return float(self.forecast_flow.volumes[stream].sum())

    def tail_volume(self, stream: Stream) -> float:
        return float(self.flow.volumes[stream].sum()) - self.volume(stream)

    @cached_property
    def _mean_flows(self) -> list[CashFlow]:
        flows = zip(*self._cash_flows(self.setup.valuation), strict=True)
        return [weighted_mean(each, self.setup.objective.weights) for each in flows]

    def _cash_flows(self, valuation: Valuation) -> list[tuple[CashFlow, CashFlow]]:
        payments = payments_at(self.setup.space, self.candidate.point, self.candidate.development)
        return [life.cash_flows(valuation, payments) for life in self.lives]


def outcome_of(store: Store, setup: Setup, candidate: Candidate) -> Outcome:
    lives = [
        FieldLife(
            _without_noise(store.vectors(*each.key)),
            _without_noise(store.tail(*each.key)),
            each.shut_down_day,
            each.tail_end_day,
        )
        for each in candidate.simulations
    ]
    return Outcome(setup, candidate, lives)


def _without_noise(vectors: Vectors) -> Vectors:
    """Zero the tiny rates that a solver leaves in a phase or a well that does not flow."""
    return {key: np.where(np.abs(values) < NOISE, 0.0, values) for key, values in vectors.items()}


@dataclass(frozen=True)
class Comparison:
    plan: Outcome
    baselines: Sequence[Baseline]
    outcomes: dict[str, Outcome]
    """By the baseline's name. One that failed has none."""
    lacks_tail: bool
    """A tail was wanted, and could not be run."""

    @cached_property
    def best(self) -> Baseline:
        """The baseline that the gain is over."""
        return best_baseline(self.baselines)

    @property
    def baseline(self) -> Outcome:
        return self.outcomes[self.best.name]

    @property
    def gain(self) -> float:
        return self.plan.candidate.npv - self.baseline.candidate.npv

    def labelled(self) -> list[tuple[str, str, Outcome]]:
        """Give the name, the label and the outcome of each baseline that has one."""
        whole = (each for each in self.baselines if each.name in self.outcomes)
        return [(each.name, each.label, self.outcomes[each.name]) for each in whole]

    @property
    def reactive(self) -> Outcome | None:
        return self.outcomes.get(REACTIVE)

    @property
    def uniform(self) -> Outcome | None:
        """None unless it meets the constraints. One that leads only by noise is left out too."""
        found = next((each for each in self.baselines if each.name == UNIFORM), None)
        if not (found and found.candidate.is_comparable):
            return None
        leads = found.state == "noise" and found.candidate.npv > self.plan.candidate.npv
        return None if leads else self.outcomes[UNIFORM]

    def tail_npv(self, candidate: Candidate) -> float | None:
        return None if self.lacks_tail else candidate.tail_npv

    def results(self) -> tuple[BaselineResult, ...]:
        return tuple(
            BaselineResult(
                each.name,
                each.label,
                each.state,
                each.candidate.forecast_npv if each.candidate.is_whole else None,
                self.tail_npv(each.candidate) if each.candidate.is_whole else None,
                each.candidate.takes_shortcuts,
            )
            for each in self.baselines
        )

    def volumes(self) -> tuple[Volume, ...]:
        valuation = self.plan.setup.valuation
        base = self.outcomes[self.baselines[0].name]
        volumes = (
            Volume(
                stream.name,
                stream.unit(valuation.units),
                base.volume(stream),
                self.plan.volume(stream),
                self.uniform.volume(stream) if self.uniform else None,
                self.reactive.volume(stream) if self.reactive else None,
                self.baseline.volume(stream),
                self.plan.tail_volume(stream),
                self.baseline.tail_volume(stream),
            )
            for stream in (*FLUID_STREAMS, *valuation.priced)
        )
        return tuple(v for v in volumes if v.base or v.best or not v.name.startswith("gas"))
