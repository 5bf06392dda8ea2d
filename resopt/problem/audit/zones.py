"""Checks that a zone does not flow while it is shut."""

from collections.abc import Iterator, Sequence

import numpy as np

from resopt.deck.model import Deck
from resopt.domain.schedule import Target
from resopt.problem.economics.flowing import NOISE_RATE, NOISE_SHARE
from resopt.problem.zone_rates import zone_key
from resopt.simulators.steps import FLOWS, Steps


def flows_from_shut_zones(deck: Deck, openings: Sequence[Target], steps: Steps) -> Iterator[str]:
    for target in openings:
        if target.value or not target.zone:
            continue
        for flow in FLOWS:
            rates = steps.vectors.get(zone_key(flow, target.zone))
            if rates is None:
                continue
            noise = max(NOISE_SHARE * steps.vectors[f"F{flow}R"].max(), 100 * NOISE_RATE)
            flows = (np.abs(rates[1:]) > noise) & steps.during(target.start_day, target.end_day)
            if flows.any():
                day = float(f"{steps.edges[np.argmax(flows) + 1]:.6g}")
                yield f"{target.well} flows on {deck.timeline.describe(day)}, although it is shut"
