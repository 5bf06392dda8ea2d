"""VFPPROD and VFPINJ: how a well's BHP follows its rates and its THP. All is in deck units."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from resopt.arrays import Floats
from resopt.deck.model import Deck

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
"""Of an axis: the tables are linear between their nodes, so a small difference is exact."""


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

    def slopes(self, rates: Floats, thp: float, lift: float) -> tuple[float, Floats]:
        """Return the BHP's derivative in the THP, and in each component's rate."""
        # It is slow to load, and most commands never need it.
        from scipy.interpolate import RegularGridInterpolator

        at, by_rates = [thp], [np.zeros(3)]
        for above, below in (RATIOS[name] for name in self.ratios):
            at.append(float(above @ rates / divisor) if (divisor := below @ rates) > 0 else 0.0)
            by_rates.append((above - at[-1] * below) / divisor if divisor > 0 else np.zeros(3))
        at += [lift] * self.is_for_producers + [float(RATES[self.rate] @ rates)]
        by_rates += [np.zeros(3)] * self.is_for_producers + [RATES[self.rate]]
        varies = np.array([len(axis) > 1 for axis in self.axes])
        axes = [axis for axis in self.axes if len(axis) > 1]
        point, steps = np.array(at)[varies], NUDGE * np.array([np.ptp(axis) for axis in axes])
        table = RegularGridInterpolator(
            axes, self.bhp.squeeze(), bounds_error=False, fill_value=None
        )
        bhp = table(np.vstack([point, point + np.diag(steps)]))
        slopes = np.zeros(len(at))
        slopes[varies] = (bhp[1:] - bhp[0]) / steps
        return float(slopes[0]), slopes @ np.array(by_rates)


def read_lift_tables(deck: Deck) -> list[LiftTable]:
    """In order of time, since a later table replaces one of the same number."""
    steps, tables = deck.timeline.steps, []
    for keyword in ("VFPPROD", "VFPINJ"):
        blocks = [index for index, block in enumerate(deck.schedule) if block.keyword == keyword]
        for count, block in enumerate(blocks):
            day = next((step.start_day for step in steps if step.block > block), np.inf)
            records = list(deck.parsed.keywords[keyword, count])
            tables.append(_table(records, keyword == "VFPPROD", day))
    return tables


def _table(records: list[Any], is_for_producers: bool, day: float) -> LiftTable:
    header, count = records[0], 5 if is_for_producers else 2
    rate, *others = (np.array(record[0].get_raw_data_list()) for record in records[1 : 1 + count])
    bhp = np.zeros([len(axis) for axis in (*others, rate)])
    for record in records[1 + count :]:
        place = tuple(record[item].get_int(0) - 1 for item in range(count - 1))
        bhp[place] = record[count - 1].get_raw_data_list()
    rate_name, *ratios = (header[item].get_str(0) for item in range(2, count if count > 2 else 3))
    return LiftTable(
        header[0].get_int(0), is_for_producers, day, rate_name, tuple(ratios), (*others, rate), bhp
    )
