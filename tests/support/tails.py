"""A field's whole life in plain Flow, on a deck that is extended without resopt's code."""

import re

import numpy as np

from tests.support.helpers import run_flow
from tests.support.layered_field import keyword

TINY_CONTROLS = keyword("WCONINJE", "I1 WATER OPEN RATE 60 1* 400") + keyword(
    "WCONPROD", "'P*' OPEN LRAT 3* 30 1* 100"
)


def extended(deck, controls, water_cut, step=91, years=20):
    """Write a copy that runs on under these controls, and shuts each producer at the water cut."""
    text = re.split(r"(?m)^END\s*$", deck.read_text())[0]
    limits = keyword("WECON", f"'P*' 2* {water_cut} 2* WELL")
    copy = deck.with_stem("LONGER")
    copy.write_text(f"{text}\n{controls}{limits}TSTEP\n {round(years * 365 / step)}*{step} /\n")
    return copy


def forecast_and_tail(deck, prices, end_day, start_day=0.0, run=run_flow):
    """Give the NPV up to `end_day`, and what running on adds until the discounted cash peaks."""
    summary = run(deck, deck.parent)
    days = summary.numpy_vector("TIME")
    totals = {key: summary.numpy_vector(key) for key in prices}
    cash = sum(price * np.diff(totals[key], prepend=0) for key, price in prices.items())
    earned = np.cumsum(cash * (days > start_day) / 1.08 ** ((days - start_day) / 365.25))
    forecast = np.interp(end_day, days, earned)
    return forecast, earned[days >= end_day].max() - forecast
