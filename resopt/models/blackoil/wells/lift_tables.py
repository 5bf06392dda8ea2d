"""VFPPROD and VFPINJ: how a well's BHP follows its rates and its THP. All is in deck units."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from resopt.common.arrays import Floats
from resopt.deck.model import Deck
from resopt.deck.schedule.events import LIFT_TABLES, Event
from resopt.deck.wells.lift_tables import axis_of

WATER, OIL, GAS = np.eye(3)
RATES = {"OIL": OIL, "LIQ": OIL + WATER, "GAS": GAS, "WAT": WATER}
RATIOS = {
    "WOR": (WATER, OIL),
    "WCT": (WATER, OIL + WATER),
    "WGR": (WATER, GAS),
    "GOR": (GAS, OIL),
    "GLR": (GAS, OIL + WATER),
    "OGR": (OIL, GAS),
}
NUDGE = 1e-6
"""The step of the finite differences, as a share of an axis.

The tables are linear between their nodes, so a small step gives the exact slope.
"""


class LiftSlopes(NamedTuple):
    """The BHP and its derivatives."""

    bhp: float
    by_thp: float
    by_rates: Floats
    """For each component."""
    by_lift: float


@dataclass(frozen=True)
class LiftTable:
    number: int
    is_for_producers: bool
    first_day: float
    rate: str
    ratios: tuple[str, ...]
    axes: tuple[Floats, ...]
    """THP, for producers the two ratios and the lift, and the rate."""
    bhp: Floats

    def linearized(self, rates: Floats, thp: float, lift: float) -> LiftSlopes:
        # It is slow to load, and most commands never need it.
        from scipy.interpolate import RegularGridInterpolator

        # For each axis: where the well stands on it, and the derivatives of that in the rates.
        at = [thp]
        by_rates = [np.zeros(3)]
        for name in self.ratios:
            numerator, denominator = RATIOS[name]
            divisor = denominator @ rates
            if divisor > 0:
                ratio = float(numerator @ rates / divisor)
                at.append(ratio)
                by_rates.append((numerator - ratio * denominator) / divisor)
            else:
                at.append(0.0)
                by_rates.append(np.zeros(3))
        if self.is_for_producers:
            at.append(lift)
            by_rates.append(np.zeros(3))
        at.append(float(RATES[self.rate] @ rates))
        by_rates.append(RATES[self.rate])
        varies = np.array([len(axis) > 1 for axis in self.axes])
        axes = [axis for axis in self.axes if len(axis) > 1]
        point = np.array(at)[varies]
        steps = NUDGE * np.array([np.ptp(axis) for axis in axes])
        table = RegularGridInterpolator(
            axes, self.bhp.squeeze(), bounds_error=False, fill_value=None
        )
        bhp = table(np.vstack([point, point + np.diag(steps)]))
        slopes = np.zeros(len(at))
        slopes[varies] = (bhp[1:] - bhp[0]) / steps
        by_lift = float(slopes[-2]) if self.is_for_producers else 0.0
        return LiftSlopes(float(bhp[0]), float(slopes[0]), slopes @ np.array(by_rates), by_lift)


def read_lift_tables(deck: Deck) -> list[LiftTable]:
    """Give the tables in order of time, since a later table replaces one of the same number."""
    return [_table(event) for event in deck.events if event.keyword in LIFT_TABLES]


def _table(event: Event) -> LiftTable:
    is_for_producers = event.keyword == "VFPPROD"
    count = 5 if is_for_producers else 2
    rate, *others = (np.array(axis_of(event, number)) for number in range(count))
    bhp = np.zeros([len(axis) for axis in (*others, rate)])
    for row in np.array(event.later_records[count:], dtype=float):
        bhp[tuple(row[: count - 1].astype(int) - 1)] = row[count - 1 :]
    ratios: tuple[str, ...] = ()
    if is_for_producers:
        ratios = (event.name_in("WFR").upper(), event.name_in("GFR").upper())
    rate_name = event.name_in("RATE_TYPE").upper()
    number = int(event.number_in("TABLE"))
    return LiftTable(number, is_for_producers, event.day, rate_name, ratios, (*others, rate), bhp)
