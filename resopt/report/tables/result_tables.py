"""The tables of a result, for the terminal and the report."""

from collections.abc import Sequence
from math import nan

import numpy as np
import pandas as pd

from resopt.common.wording import capitalized
from resopt.domain.controls import LARGEST_FRACTION
from resopt.report.conclusion import gain_share, has_tail, with_tail
from resopt.report.numbers import brief, change, signed_brief
from resopt.runs.results import (
    ConstraintStatus,
    DecidedWell,
    Evaluation,
    LimitWorth,
    RealizationResult,
    Result,
    Stage,
)

SOURCES = {"constraint": "a constraint", "range": "the target's range", "deck": "the deck"}
TITLES = {
    "the deck's own schedule": "The deck's own",
    "all wells drilled as listed": "All wells, as listed",
    "the field without the new wells": "No new wells",
    "reactive control": "Reactive control",
    "the best uniform schedule": "Best uniform",
}
"""Short forms of the baselines' labels."""
SHORTCUTS_NOTE = "* Run only with the search's shortcuts, so plain Flow would differ a little."
MOST_SLACK_ROWS = 8
"""A limit on every well gives a row for each, which would push the gain off a terminal's screen."""


def totals_table(evaluation: Evaluation) -> pd.DataFrame:
    rows = [(f"{key} ({evaluation.units[key]})", total) for key, total in evaluation.totals.items()]
    if evaluation.tail_npv:
        rows[:0] = [
            ("Tail", evaluation.tail_npv),
            ("NPV with its tail", evaluation.npv + evaluation.tail_npv),
        ]
    return pd.DataFrame([("NPV", evaluation.npv), *rows], columns=["", "Value"])


def schedules_table(result: Result) -> pd.DataFrame:
    """List the baselines and the plan, each with its objective and with what the plan adds."""
    rows = []
    for each in result.baselines:
        if each.state in ("counts", "not allowed") or each.name == result.baseline:
            gain = with_tail(result.best_npv, result.tail_npv) - with_tail(each.npv, each.tail_npv)
            remark = gain_share(result, each) or signed_brief(gain)
            remark += "" if each.state != "infeasible" else ", infeasible"
        else:
            remark = each.state
        title = TITLES.get(each.label, each.name.capitalize()) + (
            "*" if each.takes_shortcuts else ""
        )
        rows.append((title, each.npv, each.tail_npv, with_tail(each.npv, each.tail_npv), remark))
    total = with_tail(result.best_npv, result.tail_npv)
    rows.append(("This plan", result.best_npv, result.tail_npv, total, ""))
    table = pd.DataFrame(rows, columns=["Schedule", "Forecast", "Tail", "Value", "Plan's gain"])
    table = table.astype(dict.fromkeys(("Forecast", "Tail", "Value"), float))
    return table if has_tail(result) else table.drop(columns=["Forecast", "Tail"])


def volumes_table(result: Result) -> pd.DataFrame:
    """Compare the plan's volumes with the best baseline's, for the field's life if it runs on."""
    rows = []
    for volume in result.volumes:
        label = capitalized(volume.name) + (f" ({volume.unit})" if volume.unit else "")
        baseline, best = volume.baseline + volume.baseline_tail, volume.best + volume.tail
        rows.append(
            (label, baseline, best, change(baseline, best), change(volume.baseline, volume.best))
        )
    table = pd.DataFrame(rows, columns=["", "Baseline", "Best", "Change", "In the forecast"])
    return table if has_tail(result) else table.drop(columns="In the forecast")


def stages_table(stages: Sequence[Stage]) -> pd.DataFrame:
    """List the stages, with the model's error if any of them used a model."""
    table = pd.DataFrame(
        [(s.name, s.simulations, s.best_npv + s.tail_npv, s.gain, s.model_error) for s in stages],
        columns=["Stage", "Simulations", "Simulated NPV", "Gain", "Model's error"],
    )
    return table if table["Model's error"].notna().any() else table.drop(columns="Model's error")


def constraints_table(statuses: Sequence[ConstraintStatus]) -> pd.DataFrame:
    """List the constraints that bind or are violated, then the slack ones nearest their limits."""
    tight = [status for status in statuses if status.state != "slack"]
    slack = [status for status in statuses if status.state == "slack"]
    slack.sort(key=lambda status: abs(status.reached - status.limit) / (abs(status.limit) or 1))
    rows = [
        (
            s.name,
            f"{s.side} {s.limit:,.10g} {s.unit}".rstrip(),
            s.reached,
            s.reached_at_short_steps,
            s.day,
            s.state,
        )
        for s in tight + slack[:MOST_SLACK_ROWS]
    ]
    if hidden := len(slack[MOST_SLACK_ROWS:]):
        rows.append((f"{hidden} more, in result.json", "", nan, None, nan, "slack"))
    short = "At short steps"
    table = pd.DataFrame(rows, columns=["Constraint", "Limit", "Reached", short, "On day", "State"])
    return table.astype({short: float}) if table[short].notna().any() else table.drop(columns=short)


def shadow_prices_table(shadow_prices: Sequence[LimitWorth]) -> pd.DataFrame:
    """Return a row of text for each limit. The one that earns most if eased by 1% comes first."""
    rows = []
    for price in sorted(shadow_prices, key=lambda price: -price.npv_per_unit * abs(price.limit)):
        # A whole unit is too large a step for a limit such as a water cut.
        step = 1 if abs(price.limit) > LARGEST_FRACTION else 0.01
        rows.append(
            (
                price.name,
                SOURCES[price.source],
                f"{brief(price.limit)} {price.unit}".rstrip(),
                f"{price.easing * step:+g} {price.unit}".rstrip(),
                brief(float(f"{price.npv_per_unit * step:.3g}")),
            )
        )
    return pd.DataFrame(rows, columns=["Limit", "Set by", "At", "Eased by", "Would earn"])


def decided_wells_table(wells: Sequence[DecidedWell]) -> pd.DataFrame:
    table = pd.DataFrame(
        [
            (w.well, "yes" if w.drilled else "no", w.open_day, w.i, w.j, w.conversion_day)
            for w in wells
        ],
        columns=["Well", "Drilled", "Opens on day", "I", "J", "Converted on day"],
    )
    return table.dropna(axis="columns", how="all")


def realizations_table(
    realizations: Sequence[RealizationResult], like_with_like: bool = True
) -> pd.DataFrame:
    """List the realizations. One that is held out has no weight, and one that failed no NPV.

    The gain and the change are from the run's best baseline, with the tails.
    """
    table = pd.DataFrame(
        [(r.name, nan if r.held_out else r.weight, r.base_npv, r.best_npv) for r in realizations],
        columns=["Realization", "Weight", "Base NPV", "Best NPV"],
    ).astype({"Best NPV": float})
    if any(r.reactive_npv is not None for r in realizations):
        table.insert(
            3, "Reactive NPV", pd.Series([r.reactive_npv for r in realizations], dtype=float)
        )
    baselines = np.array([with_tail(r.baseline_npv, r.baseline_tail_npv) for r in realizations])
    plans = np.array([with_tail(r.best_npv, r.tail_npv) for r in realizations])
    if any(r.tail_npv or r.baseline_tail_npv for r in realizations):
        table["Gain with tail"] = plans - baselines
    if like_with_like:
        table["Change"] = list(map(change, baselines, plans))
    if any(r.cessation_day is not None for r in realizations):
        table["Ends on day"] = pd.Series([r.cessation_day for r in realizations], dtype=float)
    violations = [realization.violation for realization in realizations]
    if any(violations):
        table["Violation"] = pd.Series(violations, dtype=float)
    return table
