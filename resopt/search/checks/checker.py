"""Runs the simulations that check a plan, all on the whole deck."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from math import ceil
from statistics import median
from typing import Any

import numpy as np

from resopt.common.arrays import Floats
from resopt.domain.development import Development
from resopt.domain.schedule import Target
from resopt.problem.realization import Realization
from resopt.runs.candidates import Candidate, gather
from resopt.runs.plan import ADDED_STAGES
from resopt.runs.simulation import SHORT_STEPS, WHOLE, Simulation
from resopt.search.evaluator import Evaluator
from resopt.search.simulator_inputs import SimulatorInputs
from resopt.simulators.runner import SimulatorInput

QUICK_SECONDS = 30.0
"""Where a simulation takes less, the checks cost no time that a user would miss."""
PARTS, TAIL_PARTS, MOST_SHORT_STEPS = 9, 3, 250
"""A quarter's step becomes ten days. Many steps are cut into fewer parts, but at least two."""
WITH_GRADIENT = f"{SHORT_STEPS} with gradient"

Schedule = tuple[Floats | None, Development | None]


@dataclass(frozen=True)
class Checker:
    evaluator: Evaluator

    @property
    def seconds(self) -> float:
        """Of a usual simulation of the whole deck. Stored times decide, so a resumed run agrees."""
        whole = (each for each in self.evaluator.done.values() if each.fidelity == WHOLE)
        return median(each.seconds for each in whole if each.stage not in ADDED_STAGES)

    @property
    def is_quick(self) -> bool:
        return self.seconds <= QUICK_SECONDS

    @cached_property
    def report_days(self) -> list[float]:
        """Those of the forecast, from the start of optimization on."""
        first = self.evaluator.problem.realizations[0]
        return sorted(day for day in first.all_report_days if day >= first.valuation.start_day)

    @cached_property
    def parts(self) -> int:
        """Into how many steps a usual report step is cut."""
        return int(np.clip(MOST_SHORT_STEPS // (len(self.report_days) - 1), 2, PARTS))

    @property
    def short_step_days(self) -> float:
        return float(np.diff(self.report_days).mean()) / self.parts

    def candidates(self) -> list[Candidate]:
        """Give each schedule as it last ran, where the evaluator gives it as it was searched."""
        return gather(self.evaluator.store.simulations(), self.evaluator.problem.objective)

    def at_short_steps(
        self, candidates: Sequence[Candidate], with_gradient: bool = False
    ) -> list[Candidate]:
        fidelity = WITH_GRADIENT if with_gradient else SHORT_STEPS

        def input_of(pending: Simulation) -> SimulatorInput:
            timeout = self.evaluator.timeout_for(pending.realization, self.parts)
            return self._short_inputs.of_schedule(pending, timeout, with_gradient, confirms=True)

        return self._checked(fidelity, candidates, input_of)

    def variant(self, fidelity: str, candidate: Candidate, schedule: Schedule) -> Candidate:
        """Run another schedule under the candidate's number, as a check of this name."""
        point, development = schedule
        changed = (replace(s, point=point, development=development) for s in candidate.simulations)
        (checked,) = self._checked(
            fidelity, [replace(candidate, simulations=tuple(changed))], self._input
        )
        return checked

    def with_targets(
        self, fidelity: str, candidate: Candidate, variants: Sequence[Sequence[Target]]
    ) -> list[Candidate]:
        """Run the candidate with each set of targets, which may lie outside the search's ranges."""
        problem = self.evaluator.problem.under(candidate.development, candidate.is_reactive)

        def input_of(pending: Simulation) -> SimulatorInput:
            realization = problem.realizations[pending.realization].without_states()
            timeout = self.evaluator.timeout_for(pending.realization)
            return realization.input_for(variants[pending.number], timeout, pending.audit.kept_shut)

        numbered = [
            replace(
                candidate, simulations=tuple(replace(s, number=n) for s in candidate.simulations)
            )
            for n in range(len(variants))
        ]
        return self._checked(fidelity, numbered, input_of)

    def added(self, stage: str, like: Candidate, schedules: Sequence[Schedule]) -> list[Candidate]:
        """Run schedules that may be delivered, unless they have been. `like` lends its shut-ins."""
        evaluator = self.evaluator
        number = evaluator.store.last_number()
        batch = []
        for point, development in schedules:
            if not self._known(like, point, development):
                number += 1
                changes = {"stage": stage, "point": point, "development": development}
                batch += [_pending(each, number=number, **changes) for each in like.simulations]
        evaluator.run_added(batch)
        evaluator.run_whole(self._known(like, *schedule)[0] for schedule in schedules)
        return [self._known(like, *schedule)[0] for schedule in schedules]

    def _known(
        self, like: Candidate, point: Floats | None, development: Development | None
    ) -> list[Candidate]:
        return [
            each
            for each in self.candidates()
            if (each.development, each.is_reactive) == (development, like.is_reactive)
            and len(each.simulations) == self.evaluator.problem.objective.size
            and (each.point is None) == (point is None)
            and (point is None or each.point is None or np.array_equal(each.point, point))
        ]

    def _checked(
        self,
        fidelity: str,
        candidates: Sequence[Candidate],
        input_of: Callable[[Simulation], SimulatorInput],
    ) -> list[Candidate]:
        evaluator, objective = self.evaluator, self.evaluator.problem.objective
        distinct = {candidate.number: candidate for candidate in candidates}
        batch = [_pending(each) for c in distinct.values() for each in c.simulations]
        done = gather(evaluator.run_checks(fidelity, batch, input_of), objective)
        by_number = {candidate.number: candidate for candidate in done}
        return [by_number[candidate.number] for candidate in candidates]

    def _input(self, pending: Simulation) -> SimulatorInput:
        timeout = self.evaluator.timeout_for(pending.realization)
        return self.evaluator.inputs.of_schedule(pending, timeout, False, confirms=True)

    @cached_property
    def _short_inputs(self) -> SimulatorInputs:
        evaluator, length = self.evaluator, self.short_step_days
        days = _divided(self.report_days, lambda step: ceil(round(step / length, 1)))

        def shortened(realization: Realization) -> Realization:
            if tail := realization.valuation.tail:
                tail = replace(tail, days=_divided(tail.days, lambda _: TAIL_PARTS))
            return replace(
                realization.with_tail(tail), report_days=realization.report_days | set(days)
            )

        problem = evaluator.problem.with_realizations(shortened)
        return SimulatorInputs(problem, evaluator.store, evaluator.inputs.shortcuts)


def _pending(simulation: Simulation, **changes: Any) -> Simulation:
    audit = simulation.audit.to_repeat()
    return replace(
        simulation, model_npv=None, audit=audit, is_reused=False, fidelity=WHOLE, **changes
    )


def _divided(days: Sequence[float], parts_of: Callable[[float], int]) -> tuple[float, ...]:
    """Cut each step into nearly equal parts, of whole days or else of whole seconds."""
    inner = (
        round(start + round(per_day * (end - start) * part / parts) / per_day, 9)
        for start, end in pairwise(days)
        for parts in [parts_of(end - start)]
        for per_day in [1 if end - start >= 2 * parts else 86400]
        for part in range(1, parts)
    )
    return tuple(sorted({*days, *inner}))
