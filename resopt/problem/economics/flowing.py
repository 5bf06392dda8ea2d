"""Reads from a summary in which steps the field flows, and how many of its wells do."""

import re
from collections import defaultdict

import numpy as np

from resopt.common.arrays import Flags, Floats, Vectors
from resopt.deck.files.case import FIELD_TOTALS

WELL_RATE = re.compile(r"W(OP|WP|GP|WI|GI)R:(.+)")
NOISE_SHARE, NOISE_RATE = 1e-4, 1e-6
"""Flow leaves a rate in a well whose target is zero. It is below this share of the highest rate,
or below this rate itself."""


def above_noise(rates: Floats) -> Flags:
    return rates > max(NOISE_SHARE * rates.max(initial=0), NOISE_RATE)


def field_flows(vectors: Vectors) -> Flags:
    """For each step: whether any well produces or injects."""
    lengths = np.diff(vectors["DAYS"])
    lengths = np.where(lengths > 0, lengths, np.inf)
    rates = (np.diff(vectors[key]) / lengths for key in FIELD_TOTALS)
    return np.asarray(np.any(list(map(above_noise, rates)), axis=0))


def well_days(vectors: Vectors) -> Floats:
    """For each row of the summary: the days that the wells have flowed so far, added up."""
    by_flow: dict[str, dict[str, Floats]] = defaultdict(dict)
    for key, values in vectors.items():
        if found := WELL_RATE.fullmatch(key):
            by_flow[found[1]][found[2]] = values[1:]
    flows: dict[str, Flags] = {}
    for rates in by_flow.values():
        for well, flags in zip(rates, above_noise(np.array(list(rates.values()))), strict=True):
            flows[well] = flows.get(well, False) | flags
    lengths = np.diff(vectors["DAYS"])
    return np.append(0.0, np.cumsum(lengths * sum(flows.values())))
