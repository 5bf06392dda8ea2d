"""Finds a front's points. Each is a run under a limit on the total, and builds on the last."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from resopt.config.models import ConstraintEntry, StreamEntry
from resopt.errors import InputError
from resopt.problem.economics.streams import split_key, why_not_a_total
from resopt.report.conclusion import with_tail
from resopt.runs.constraint_status import describe_infeasible
from resopt.runs.identity import as_begun, claim
from resopt.runs.record import load_record
from resopt.runs.results import InfeasibleError, Result
from resopt.runs.store import open_for_reading, open_for_run
from resopt.runs.warnings import WarningMessage
from resopt.search.optimization import run_optimization
from resopt.search.request import Request

if TYPE_CHECKING:
    from resopt.simulators.cluster.connection import Cluster

FRONT_FACT = "front"
FIRST_POINT = "point1"
TOTAL_PRICE_IN_TURNOVERS = 20
"""The run that maximizes the total prices it at this many times the base case's turnover."""
SHARE_OF_RANGE = 0.98
"""A front goes this far towards the highest total. A limit at the very top leaves no room."""
SAME_TOTAL = 1e-3
"""Totals that differ by less than this share count as the same."""
ATTEMPTS = 3
"""The runs tried for one point. After a limit that no schedule meets, the next is half as far."""


@dataclass(frozen=True)
class _Point:
    result: Result
    value: float
    """The total at the end of the schedule."""
    initial_value: float
    """The total when optimization starts."""
    turnover: float
    """The base case's income plus its costs."""

    @property
    def npv(self) -> float:
        """With its tail."""
        return with_tail(self.result.best_npv, self.result.tail_npv)


def trace_front(
    request: Request,
    against: str,
    count: int,
    maximize: bool,
    cluster: "Cluster | None",
    on_run: Callable[[Path], None],
) -> None:
    """Find the front's points, and store them.

    The request's budget is for the whole front. `on_run` is given each finished run's folder.
    """
    if fault := why_not_a_total(against):
        raise InputError(f"--against: {fault}")
    if set(against) & set("*?"):
        raise InputError(f"--against: '{against}' is a pattern. Name one well.")
    key = ":".join(filter(None, split_key(against)))
    request = replace(request, config=as_begun(request.config, request.out / FIRST_POINT))
    with open_for_run(request.out) as store:
        options = {"--against": key, "--points": count, "--maximize": maximize or None}
        claim(store, {"the command": "pareto", **options})
        tracer = _Tracer(request, key, count, maximize, cluster, on_run)
        points = tracer.front(lambda: store.set_checkpoint("begun", {}))
        rows = [
            {
                "npv": point.result.best_npv,
                "tail_npv": point.result.tail_npv,
                "value": point.value,
                "best_deck": point.result.best_deck.relative_to(request.out).as_posix(),
                "folder": point.result.folder.name,
            }
            for point in sorted(points, key=lambda point: point.value)
        ]
        store.set_facts(**{FRONT_FACT: {"against": key, "points": rows}})


class _Tracer:
    def __init__(
        self,
        request: Request,
        key: str,
        count: int,
        maximize: bool,
        cluster: "Cluster | None",
        on_run: Callable[[Path], None],
    ) -> None:
        self.request = request
        self.key = key
        self.count = count
        self.maximize = maximize
        self.cluster = cluster
        self.on_run = on_run
        # The first run has no earlier one to start from, so it gets two shares of the budget.
        shares = count + 1
        if maximize:
            shares += 1  # This one is for the run that finds the highest total.
        least_share = 3 * request.least_budget
        needed = shares * least_share
        budget = request.limits_from_now().simulations
        if budget < needed:
            raise InputError(
                f"--budget {budget} is too small for {count} points. Give {needed} or more."
            )
        self.budget_share = budget // shares
        self.next_start = request.start

    def front(self, on_begun: Callable[[], None]) -> list[_Point]:
        unlimited = self._run(FIRST_POINT, "with no limit")
        on_begun()
        if not unlimited.result.feasible:
            raise InfeasibleError(describe_infeasible(unlimited.result), unlimited.result)
        points = [unlimited]
        end = self._far_end(unlimited)
        for number in range(2, self.count + 1):
            start = points[-1].value
            if abs(end - start) <= SAME_TOTAL * abs(start):
                break
            steps_left = self.count - number + 1
            # Adding nothing to the total is no useful schedule, so the front stops a step short.
            if not self.maximize and end == unlimited.initial_value:
                steps_left += 1
            limit = start + (end - start) / steps_left
            name = f"point{number}"
            for _ in range(ATTEMPTS):
                point = self._run_with_limit(name, limit)
                if point.result.feasible:
                    points.append(point)
                    break
                end = limit
                limit = (start + limit) / 2
                name += "_nearer"
        return self._undominated(points)

    def _far_end(self, unlimited: _Point) -> float:
        """Return the total towards which the limits are tightened."""
        if not self.maximize:
            return unlimited.initial_value
        added = abs(unlimited.value - unlimited.initial_value)
        price = TOTAL_PRICE_IN_TURNOVERS * unlimited.turnover / (added or 1.0)
        highest = self._run("highest", f"for the highest {self.key}", price=price).value
        return unlimited.value + SHARE_OF_RANGE * max(highest - unlimited.value, 0.0)

    def _undominated(self, points: list[_Point]) -> list[_Point]:
        """Keep the points that no other beats in both the NPV and the total.

        A tighter limit may lead the search to a better local optimum. The run with the looser
        limit is then repeated, starting from that optimum.
        """
        kept = [points[-1]]
        for index in reversed(range(len(points) - 1)):
            point = points[index]
            tighter = kept[-1]
            if point.npv <= tighter.npv:
                self.next_start = tighter.result.folder
                name = f"{point.result.folder.name}_again"
                if index == 0:
                    point = self._run(name, "again")
                else:
                    point = self._run_with_limit(name, point.value)
            if point.npv > tighter.npv:
                if self._has_better_total(tighter, point):
                    kept.append(point)
                else:
                    kept[-1] = point
        if len(kept) < self.count:
            self.request.on_message(
                f"Warning: the front has {len(kept)} of the {self.count} points. Under the other "
                f"limits on {self.key}, no schedule was feasible or it earned no more."
            )
        return kept

    def _has_better_total(self, point: _Point, other: _Point) -> bool:
        return point.value > other.value if self.maximize else point.value < other.value

    def _run_with_limit(self, name: str, limit: float) -> _Point:
        side = "min" if self.maximize else "max"
        limit = float(f"{limit:.4g}")
        entry = ConstraintEntry.model_validate({"vector": self.key, side: limit})
        return self._run(name, f"with a {side} of {limit:,.10g} on {self.key}", (entry,))

    def _run(
        self, name: str, purpose: str, limits: tuple[ConstraintEntry, ...] = (), price: float = 0.0
    ) -> _Point:
        request = self.request
        values = request.config.values
        is_first = name == FIRST_POINT
        # Even at a price of zero, the stream makes every simulation store the total.
        streams = (*values.economics.streams, StreamEntry(vector=self.key, price=price))
        # The total is that of the deck's last day, so the run that prices it must end there.
        years = 0 if price else values.economics.tail_years
        economics = values.economics.model_copy(update={"streams": streams, "tail_years": years})
        update = {"economics": economics, "constraints": (*values.constraints, *limits)}
        request.on_message(f"Searching {request.out / name}, {purpose}")

        def say(message: str) -> None:
            if is_first or isinstance(message, WarningMessage):
                request.on_message(message)

        run_request = replace(
            request,
            config=replace(request.config, values=values.model_copy(update=update)),
            budget=2 * self.budget_share if is_first else self.budget_share,
            out=request.out / name,
            start=self.next_start,
            is_brief=not is_first,
            on_message=say,
            is_part=True,
        )
        result = run_optimization(run_request, self.cluster)
        self.next_start = run_request.out
        self.on_run(result.folder)
        with open_for_reading(result.folder) as store:
            record = load_record(store)
        start_and_end = [record.setup.valuation.start_day, np.inf]
        totals = [
            np.interp(start_and_end, run["DAYS"], run[self.key]) for run in record.plan.vectors
        ]
        initial_value, value = np.dot(record.setup.objective.weights, totals).tolist()
        return _Point(result, value, initial_value, record.turnover)
