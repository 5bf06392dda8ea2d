"""Plain Flow's NPV of a field that stops early, worked out without resopt's code."""

import numpy as np

from tests.support.helpers import metric_prices, run_flow

TINY_PRICES = metric_prices(80, 15, 10)
"""Those of the tiny deck's configuration."""
TINY_BREAK_EVEN = 80 / (80 + 15 + 10)


def economics(config, lines):
    return config.replace("[economics]\n", f"[economics]\n{lines}\n")


def earned_by_step(summary, prices, fixed=0.0):
    """Give the day on which each step ends, and the discounted cash up to that day."""
    days = summary.numpy_vector("TIME")
    cash = -fixed * np.diff(days, prepend=0)
    for key, price in prices.items():
        cash = cash + price * np.diff(summary.numpy_vector(key), prepend=0)
    return days, np.cumsum(cash * discount(days))


def discount(days):
    return 1.08 ** (-np.asarray(days, dtype=float) / 365.25)


def peak_of(summary, prices, fixed=0.0, abandonment=0.0, every=90):
    """Give the best report day to stop on, and the NPV of stopping there."""
    days, earned = earned_by_step(summary, prices, fixed)
    npvs = np.where(days % every == 0, earned - abandonment * discount(days), -np.inf)
    return days[npvs.argmax()], npvs.max()


def delivered_npv(deck, last_day, prices=TINY_PRICES, fixed=0.0, abandonment=0.0, run=run_flow):
    """Run a delivered deck, and check that nothing flows after its last day."""
    summary = run(deck, deck.parent)
    days, earned = earned_by_step(summary, prices, fixed)
    if last_day is None:
        last_day = days[-1]
    else:
        assert days[-1] > last_day
    for key in prices:
        assert not np.diff(summary.numpy_vector(key), prepend=0)[days > last_day].any()
    return np.interp(last_day, [0, *days], [0, *earned]) - abandonment * discount(last_day)
