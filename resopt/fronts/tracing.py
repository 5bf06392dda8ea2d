"""Finds a front's points. Each is a run under a limit on the total, and builds on the last."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from resopt.config.models import ConstraintEntry, StreamEntry
from resopt.errors import InputError
from resopt.problem.streams import fault_of_total, split_key
from resopt.runs.constraint_status import describe_infeasible
from resopt.runs.identity import claim
from resopt.runs.record import load_record
from resopt.runs.results import InfeasibleError, Result
from resopt.runs.store import open_for_reading, open_for_run
from resopt.search.optimization import run_optimization
from resopt.search.request import Request

if TYPE_CHECKING:
    from resopt.simulators.cluster.connection import Cluster

FRONT_FACT = "front"
DOMINANCE = 20
"""Turnovers that the total is worth, in the run that finds how high it can go."""
WITHIN_REACH = 0.98
"""Of the way to an extreme, which itself leaves a search no room."""
SAME_TOTAL = 1e-3
ATTEMPTS = 3
"""For a point. After a limit that no schedule meets, the next is half as far."""


@dataclass(frozen=True)
class _Point:
    result: Result
    value: float
    first: float
    """The total when optimization starts."""
    turnover: float


def trace_front(
    request: Request,
    against: str,
    count: int,
    maximize: bool,
    cluster: "Cluster | None",
    on_run: Callable[[Path], None],
) -> None:
    """The request's budget is that of the whole front. `on_run` gets each finished folder."""
    if fault := fault_of_total(against):
        raise InputError(f"--against: {fault}")
    if set(against) & set("*?"):
        raise InputError(f"--against: '{against}' is a pattern. Name one well.")
    key = ":".join(filter(None, split_key(against)))
    with open_for_run(request.out) as store:
        options = {"--against": key, "--points": count, "--maximize": maximize or None}
        claim(store, {"the command": "pareto", **options})
        tracer = _Tracer(request, key, count, maximize, cluster, on_run)
        points = tracer.front(lambda: store.set_checkpoint("begun", {}))
        rows = [
            {
                "npv": point.result.best_npv,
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
        self.request, self.key, self.count = request, key, count
        self.sign, self.cluster, self.on_run = 1 if maximize else -1, cluster, on_run
        # The first run has no start, and gets two shares.
        shares, least = count + 1 + maximize, 3 * request.least_budget
        if (budget := request.budget_from_now().simulations) < shares * least:
            raise InputError(
                f"--budget {budget} is too small for {count} points. Give {shares * least} or more."
            )
        self.share, self.last = budget // shares, request.start

    def front(self, on_begun: Callable[[], None]) -> list[_Point]:
        free = self._run("point1", "with no limit")
        on_begun()
        if not free.result.feasible:
            raise InfeasibleError(describe_infeasible(free.result), free.result)
        points, end = [free], self._extreme(free)
        for number in range(2, self.count + 1):
            start, left = points[-1].value, self.count - number + 1
            if abs(end - start) <= SAME_TOTAL * abs(start):
                break
            # Nothing at all is no plan, so a falling front stops a step short of it.
            limit = start + (end - start) / (left + (self.sign < 0 and end == free.first))
            for attempt in range(ATTEMPTS):
                point = self._limited(f"point{number}{'_nearer' * attempt}", limit)
                if point.result.feasible:
                    points.append(point)
                    break
                end, limit = limit, (start + limit) / 2
        return self._undominated(points)

    def _extreme(self, free: _Point) -> float:
        if self.sign < 0:
            return free.first
        price = DOMINANCE * free.turnover / (abs(free.value - free.first) or 1.0)
        highest = self._run("highest", f"for the highest {self.key}", price=price).value
        return free.value + WITHIN_REACH * max(highest - free.value, 0.0)

    def _undominated(self, points: list[_Point]) -> list[_Point]:
        """A tighter limit may lead to a higher peak, from which the looser one is tried again."""
        kept = [points[-1]]
        for index in range(len(points) - 2, -1, -1):
            point, tighter = points[index], kept[-1]
            if point.result.best_npv <= tighter.result.best_npv:
                self.last = tighter.result.folder
                name = f"{point.result.folder.name}_again"
                point = self._limited(name, point.value) if index else self._run(name, "again")
            is_apart = self.sign * (tighter.value - point.value) > 0
            if point.result.best_npv > tighter.result.best_npv:
                kept = [*kept, point] if is_apart else [*kept[:-1], point]
        if len(kept) < self.count:
            self.request.on_message(
                f"Warning: the front has {len(kept)} of the {self.count} points. Under the other "
                f"limits on {self.key}, no schedule was feasible or it earned no more."
            )
        return kept

    def _limited(self, name: str, limit: float) -> _Point:
        side, limit = "min" if self.sign > 0 else "max", float(f"{limit:.4g}")
        entry = ConstraintEntry.model_validate({"vector": self.key, side: limit})
        return self._run(name, f"with a {side} of {limit:,.10g} on {self.key}", (entry,))

    def _run(
        self, name: str, purpose: str, limits: tuple[ConstraintEntry, ...] = (), price: float = 0.0
    ) -> _Point:
        """Even with no price, a stream makes every simulation keep the total."""
        request, values, is_first = self.request, self.request.config.values, name == "point1"
        streams = (*values.economics.streams, StreamEntry(vector=self.key, price=price))
        economics = values.economics.model_copy(update={"streams": streams})
        update = {"economics": economics, "constraints": (*values.constraints, *limits)}
        request.on_message(f"Searching {request.out / name}, {purpose}")

        def say(message: str) -> None:
            if is_first or message.startswith("Warning"):
                request.on_message(message)

        own = replace(
            request,
            config=replace(request.config, values=values.model_copy(update=update)),
            budget=self.share * (1 + is_first),
            out=request.out / name,
            start=self.last,
            is_brief=not is_first,
            on_message=say,
            is_part=True,
        )
        result, self.last = run_optimization(own, self.cluster), own.out
        self.on_run(result.folder)
        with open_for_reading(result.folder) as store:
            record = load_record(store)
        day, weights = record.setup.valuation.start_day, record.setup.objective.weights
        ends = [np.interp([day, np.inf], run["DAYS"], run[self.key]) for run in record.best_vectors]
        first, value = np.dot(weights, ends).tolist()
        return _Point(result, value, first, record.base_flow.turnover)
