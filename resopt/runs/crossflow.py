"""Tells the user if a plan moves much fluid from one zone of a well to another."""

from collections.abc import Sequence

import numpy as np

from resopt.common.arrays import Vectors
from resopt.common.wording import listed
from resopt.domain.zones import Zone
from resopt.problem.economics.valuation import Valuation
from resopt.problem.zone_rates import zone_key

LIQUID_FLOWS = ("OP", "WP", "WI")
LEAST_SHARE = 0.01
"""A well is named if its crossflow is above this share of the liquid that the field moves."""


def crossflow_warnings(
    zones: Sequence[Zone], valuation: Valuation, runs: Sequence[Vectors]
) -> list[str]:
    wells = dict.fromkeys(zone.well for zone in zones)
    named = [
        well
        for well in wells
        if max(_share(well, zones, valuation, run) for run in runs) > LEAST_SHARE
    ]
    if not named:
        return []
    return [
        f"In the plan, fluid crosses from zone to zone inside these wells: {listed(named)}. The "
        "NPV counts on that, even where a rate of 0 has closed a well at the surface. If a well "
        "cannot do that, set its crossflow to NO in WELSPECS, item 10."
    ]


def _share(well: str, zones: Sequence[Zone], valuation: Valuation, vectors: Vectors) -> float:
    """Give the liquid that flows backwards in the well's zones, over all that the field moves."""
    days = np.diff(vectors["DAYS"].clip(valuation.start_day))
    keys = (zone_key(flow, zone) for zone in zones if zone.well == well for flow in LIQUID_FLOWS)
    backwards = sum(-vectors[key][1:].clip(None, 0) @ days for key in keys if key in vectors)
    moved = sum(vectors[f"F{flow}R"][1:] @ days for flow in LIQUID_FLOWS)
    return float(backwards / moved) if moved else 0.0
