"""The rows of actions.csv: each change of a limit, beside what its well does before and after."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from resopt.common.arrays import Floats, Vectors
from resopt.decisions.actions import Action
from resopt.deck.summary_keys import achieved_key
from resopt.domain.controls import CONTROLS
from resopt.domain.schedule import FIELD
from resopt.domain.zones import Zone
from resopt.problem.economics.valuation import Valuation
from resopt.simulators.steps import Steps

SHUT_DOWN = "shut_down"
"""The control in the row that ends production."""
SETTLING_DAYS = 90.0
"""A rate after a change is its mean over this long, since a well's first days are not typical."""
DIGITS = 4


@dataclass(frozen=True)
class WellRates:
    """Reads what the wells do, as the weighted mean over the realizations."""

    plan: Sequence[Vectors]
    weights: Sequence[float] = (1.0,)
    base: Sequence[Vectors] = ()
    """The deck's own schedule. It stands for "before" on the simulation's first day."""

    def around(self, action: Action, next_day: float) -> tuple[float, float]:
        """Give the rates before and after. `next_day` is that of the well's next change."""
        end_day = min(action.day + SETTLING_DAYS, next_day)
        after = [_mean(action, run, action.day, end_day) for run in self.plan]
        if Steps(self.plan[0]).edge_near(action.day):
            before = [_rates(action, run)[Steps(run).edge_near(action.day)] for run in self.plan]
        else:
            before = [_mean(action, run, action.day, end_day) for run in self.base]
        return self._rounded(before), self._rounded(after)

    def of_field_on(self, day: float) -> float:
        rows = (_surface_rates(run, "F", "")[Steps(run).edge_near(day)] for run in self.plan)
        return self._rounded(list(rows))

    def _rounded(self, rates: Sequence[float]) -> float:
        return float(f"{np.dot(self.weights, rates):.{DIGITS}g}") + 0.0 if rates else np.nan


def _mean(action: Action, vectors: Vectors, start_day: float, end_day: float) -> float:
    lengths = np.diff(vectors["DAYS"].clip(start_day, end_day))
    rates = _rates(action, vectors)[1:]
    mean = rates @ lengths / (lengths.sum() or np.nan)
    # The simulator leaves a trickle in a well whose target is zero.
    return 0.0 if mean < 10.0**-DIGITS * rates.max() else float(mean)


def _rates(action: Action, vectors: Vectors) -> Floats:
    """Give the rate that the control limits. For any other control, give the surface rate."""
    is_group = action.name.startswith("group ")
    name = action.name.split()[1] if is_group else action.name
    if not CONTROLS[action.control].is_rate:
        owner = "F" if is_group and name == FIELD else "G" if is_group else "W"
        return _surface_rates(vectors, owner, "" if owner == "F" else f":{name}")
    key = achieved_key(name, action.kind, action.control, is_group)
    return vectors.get(key or "", np.nan * vectors["DAYS"])


def _surface_rates(vectors: Vectors, owner: str, item: str) -> Floats:
    """Give the liquid produced, or else the gas produced, or else what is injected."""
    found = np.nan * vectors["DAYS"]
    for flows in (("OP", "WP"), ("GP",), ("WI",), ("GI",)):
        keys = [key for flow in flows if (key := f"{owner}{flow}R{item}") in vectors]
        if keys and (found := np.sum([vectors[key] for key in keys], axis=0)).any():
            break
    return found


def actions_table(
    actions: Sequence[Action], valuation: Valuation, rates: WellRates, shut_down_day: float | None
) -> pd.DataFrame:
    """`from` and `to` are NaN where there is no limit. Only actions on zones add a column."""
    rows: list[tuple[object, ...]] = []
    for action in actions:
        later = (each.day for each in actions if each.name == action.name and each.day > action.day)
        unit = valuation.units.of_control(action.control)
        change = action.day, action.name, action.control, action.before, action.after, unit
        rows.append((*change, *rates.around(action, min(later, default=np.inf))))
    zones = [action.zone for action in actions]
    if shut_down_day is not None:
        last_rate = rates.of_field_on(shut_down_day)
        rows.append((shut_down_day, FIELD, SHUT_DOWN, None, None, np.nan, last_rate, 0))
        zones.append(None)
    numbers = ["from", "to", "rate_before", "rate_after"]
    table = pd.DataFrame(
        rows, columns=["date", "well", "control", *numbers[:2], "unit", *numbers[2:]]
    )
    table = table.astype(dict.fromkeys(numbers, float))
    table["date"] = valuation.dates_of(table["date"].to_numpy(float))
    return with_zone_numbers(table.drop(columns=numbers[2:]), zones).join(table[numbers[2:]])


def with_zone_numbers(table: pd.DataFrame, zones: Sequence[Zone | None]) -> pd.DataFrame:
    """Add the column `zone` if any row has one."""
    if not any(zones):
        return table
    return table.assign(zone=pd.array([zone.number if zone else None for zone in zones], "Int64"))
