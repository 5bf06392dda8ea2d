"""What the user is told of shut-in limits, and of a schedule that ends in a loss."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from resopt.common.arrays import Vectors
from resopt.common.wording import listed
from resopt.domain.shut_in_limits import ShutInLimits, by_kind
from resopt.problem.economics.break_even import wells_beyond
from resopt.problem.economics.valuation import CashFlow, Valuation

LEAST_LOSS = 1e-3
"""A loss below this share of the turnover is not worth a warning."""
STEPS_TO_SHUT = 3
"""Flow shuts a well after one step beyond a limit, and a workover may take two more."""


def describe_limits(limits: Sequence[ShutInLimits], valuation: Valuation) -> tuple[str, ...]:
    """Give a sentence for each set of wells that have the same limits."""
    wells: dict[tuple[float | None, str], list[str]] = defaultdict(list)
    seen = set()
    of_producers, of_injectors = by_kind(limits)
    for each in of_producers:
        changed_on = each.start_day if each.well in seen else None
        wells[changed_on, " or ".join(each.in_words(valuation.units))].append(each.well)
        seen.add(each.well)
    sentences = []
    for (day, condition), names in sorted(wells.items(), key=lambda item: item[0][0] or 0):
        since = "" if day is None else f", from {valuation.dates_in_words([day])[0]}"
        rule = f"shut at {condition}" if condition else "no limit"
        sentences.append(f"{listed(names)}: {rule}{since}")
    pressures: dict[str, list[str]] = defaultdict(list)
    for each in of_injectors:
        pressures[each.well].append(f"{each.highest_bhp:g}")
    if cut := [f"{well} {' then '.join(values)}" for well, values in pressures.items()]:
        unit = valuation.units.pressure
        sentences.append(f"injection is cut at these BHPs, in {unit}: {listed(cut)}")
    return tuple(sentences)


def loss_warnings(valuation: Valuation, flow: CashFlow) -> list[str]:
    if valuation.economics.economic_limit:
        return []
    days = np.unique(flow.end_days)
    running = np.sum([cash for stream, cash in flow.cash.items() if stream.vector], axis=0)
    by_day = np.bincount(days.searchsorted(flow.end_days), running * flow.discount)
    earned = np.append(0, by_day.cumsum())
    peak = int(earned.argmax())
    loss = earned[peak] - earned[-1]
    if loss <= LEAST_LOSS * flow.turnover or not loss:
        return []
    (date,) = valuation.dates_in_words([days[peak - 1].round() if peak else valuation.start_day])
    return [
        f"The plan loses {loss:,.0f} {valuation.economics.currency}, discounted, from {date} to "
        "its end. To end production when the cash has peaked, set economic_limit = true under "
        "[economics]."
    ]


def reopened_warnings(limits: Sequence[ShutInLimits], runs: Sequence[Vectors]) -> list[str]:
    """`runs` are the simulations that had these limits."""
    wells = [well for run in runs for well in wells_beyond(limits, run, STEPS_TO_SHUT)]
    if not wells:
        return []
    return [
        f"Under reactive control these wells go on flowing beyond their shut-in limits: "
        f"{listed(list(dict.fromkeys(wells)))}. A later WCONPROD, WELOPEN or WTEST of the deck "
        "opens a well again, so an operator could earn more than that baseline."
    ]
