"""Finds the day on which the field is best shut down, and what a simulation gives if it is.

A simulator's steps up to a report day do not depend on what comes after it. So one simulation to
the deck's end also gives, exactly, the results of shutting down on any of its report days. The same
holds for the days of a tail.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from resopt.common.arrays import Flags, Floats, Vectors
from resopt.decisions.space import DecisionSpace
from resopt.deck.summary_keys import WELL_STATUS
from resopt.problem.constraints.kinds import ENDS_AS_TOTAL, Constraints
from resopt.problem.economics.flowing import field_flows
from resopt.problem.economics.valuation import CAPITAL, OPERATION, Payment, Valuation
from resopt.simulators.steps import SHUT, Steps

RATE_OR_RATIO = re.compile(r"(?!.U)[FGWCRZ](\w{2,}R[FSH]?|WCT)")
OF_OPEN_WELLS = re.compile(r"W[BT]HP|[FGW]MCT.")
"""A shut field reports zero for both kinds of keyword. Its other vectors keep their values."""


@dataclass(frozen=True)
class ShutDownRule:
    valuation: Valuation
    days: tuple[float, ...]
    """The report days on which the field may be shut down, in order."""
    least_totals: tuple[tuple[str, float], ...] = ()
    """The totals that a constraint wants reached first."""

    def best_day(self, vectors: Vectors) -> float | None:
        """Give the day that leaves the highest NPV, or None if that is to run to the end."""
        valuation, edges = self.valuation, vectors["DAYS"]
        flow = valuation.cash_flow(vectors)
        steps = np.searchsorted(edges, flow.end_days) - 1
        of_volumes = np.sum([c for s, c in flow.cash.items() if s.vector and s != OPERATION], 0)
        cash = np.bincount(steps.clip(0), of_volumes * flow.discount, len(edges) - 1)
        first = Steps(vectors).edge_near(valuation.start_day)
        edges = np.append(valuation.start_day, edges[first + 1 :])
        fixed_costs = valuation.value_per_step(edges)[OPERATION.vector] * np.diff(edges)
        npvs = npvs_by_last_step(
            valuation,
            cash[first:].astype(float),
            fixed_costs,
            field_flows(vectors)[first:],
            edges,
        )
        allowed = edges_near(edges, self.days)
        end = steps_in_forecast(valuation, edges)
        for key, least in self.least_totals:
            npvs[:end][vectors[key][first : first + end] < least] = -np.inf
        best = int(np.argmax(npvs[[*allowed, -1]]))
        return self.days[best] if best < len(self.days) else None


def npvs_by_last_step(
    valuation: Valuation, cash: Floats, fixed_costs: Floats, flows: Flags, edges: Floats
) -> Floats:
    """Give the NPV of shutting down at each edge of the steps, from the first to the last.

    cash: What the wells earn in each step, discounted.
    fixed_costs: Those of each step, discounted, and negative.
    flows: Whether any well flows in each step.
    """
    economics = valuation.economics
    last_flow = np.maximum.accumulate(np.append(0, np.where(flows, np.arange(len(flows)) + 1, 0)))
    fixed = np.append(0, fixed_costs.cumsum())
    least_steps = 0 if economics.economic_limit else steps_in_forecast(valuation, edges)
    paid = fixed[last_flow.clip(least_steps)]
    earned = np.append(0, cash.cumsum())[last_flow]
    return np.asarray(
        earned + paid - economics.abandonment_cost * valuation.discount(edges)[last_flow]
    )


def steps_in_forecast(valuation: Valuation, edges: Floats) -> int:
    """Count the steps until the deck's last day."""
    return edges_near(edges, [valuation.tail.start_day])[0] if valuation.tail else len(edges) - 1


def edges_near(edges: Floats, days: Sequence[float]) -> list[int]:
    return [int(np.abs(edges - day).argmin()) for day in days]


def shut_down_rule(
    valuation: Valuation,
    report_days: Collection[float],
    space: DecisionSpace,
    constraints: Constraints,
    busy_until: Iterable[float],
) -> ShutDownRule:
    """The field goes on while a constraint wants it to flow, and until the days `busy_until`."""
    earliest = [valuation.start_day, *busy_until]
    least_totals = []
    for vector in constraints.vectors:
        if vector.side != "min" or vector.limit <= 0:
            continue
        if ENDS_AS_TOTAL.match(vector.name):
            least_totals.append((vector.name, vector.limit))
        elif RATE_OR_RATIO.fullmatch(vector.name.partition(":")[0]):
            earliest += [end_day for _, end_day in vector.spans]
    for linear in constraints.linear:
        if linear.side == "min" and linear.limit > 0:
            terms = (term for row in linear.rows for term in row.terms)
            earliest += [space.variables[t.variable].pieces[t.piece].end_day for t in terms]
    days = sorted(day for day in report_days if max(earliest) <= day < max(report_days))
    days += valuation.tail.days[:-1] if valuation.tail else ()
    return ShutDownRule(valuation, tuple(days), tuple(least_totals))


def shut_down_on(day: float | None, vectors: Vectors) -> Vectors:
    """Give the vectors of a field that is shut down on this day. None leaves them as they are."""
    if day is None:
        return vectors
    last = Steps(vectors).edge_near(day)
    changed = {"DAYS": vectors["DAYS"]}
    for key in vectors.keys() - {"DAYS"}:
        keyword = key.partition(":")[0]
        values = vectors[key].copy()
        if RATE_OR_RATIO.fullmatch(keyword) or OF_OPEN_WELLS.fullmatch(keyword):
            values[last + 1 :] = 0
        else:
            values[last + 1 :] = SHUT if keyword == WELL_STATUS else values[last]
        changed[key] = values
    return changed


def rows_until(day: float | None, vectors: Vectors) -> Vectors:
    """Leave out the rows after a shut-down on this day."""
    count = None if day is None else Steps(vectors).edge_near(day) + 1
    return {key: values[:count] for key, values in vectors.items()}


def payments_until(day: float | None, payments: Sequence[Payment]) -> list[Payment]:
    """Nothing is changed in a field that has been shut down. Its wells are always paid for."""
    return [each for each in payments if day is None or each.day < day or each.stream == CAPITAL]
