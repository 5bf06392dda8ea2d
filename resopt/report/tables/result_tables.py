"""The tables of a result, for the terminal and the report."""

from collections.abc import Sequence
from math import nan

import numpy as np
import pandas as pd

from resopt.domain.controls import LARGEST_FRACTION
from resopt.report.numbers import brief, change
from resopt.runs.results import (
    ConstraintStatus,
    DecidedWell,
    Evaluation,
    LimitWorth,
    RealizationResult,
    Stage,
    Volume,
)

SOURCES = {"constraint": "a constraint", "range": "the target's range", "deck": "the deck"}
MOST_SLACK_ROWS = 8
"""A limit on every well gives a row for each, which would push the gain off a terminal's screen."""


def totals_table(evaluation: Evaluation) -> pd.DataFrame:
    rows = [(f"{key} ({evaluation.units[key]})", total) for key, total in evaluation.totals.items()]
    return pd.DataFrame([("NPV", evaluation.npv), *rows], columns=["", "Value"])


def gain_table(
    objective: str,
    npvs: tuple[float, float | None, float | None, float],
    baseline: str,
    volumes: Sequence[Volume],
    realizations: Sequence[RealizationResult],
    has_doubtful_base: bool = False,
) -> pd.DataFrame:
    """Compare the schedules' objectives and volumes.

    `npvs` are those of the base, reactive, uniform and best schedules. The change is from the
    column of `baseline`.
    """
    rows: list[tuple[str | float | None, ...]] = [(objective, *npvs)]
    held_out = [(r.base_npv, r.reactive_npv, None, r.best_npv) for r in realizations if r.held_out]
    if held_out and all(row[-1] is not None for row in held_out):
        rows.append(("Mean NPV, held out", *np.array(held_out, dtype=float).mean(axis=0)))
    for volume in volumes:
        label = volume.name[0].upper() + volume.name[1:]
        if volume.unit:
            label += f" ({volume.unit})"
        rows.append((label, volume.base, volume.reactive, volume.uniform, volume.best))
    table = pd.DataFrame(rows, columns=["", "Base", "Reactive", "Uniform", "Best"])
    table = table.dropna(axis="columns", how="all")
    if has_doubtful_base:
        return table
    return table.assign(Change=list(map(change, table[baseline.capitalize()], table["Best"])))


def stages_table(stages: Sequence[Stage]) -> pd.DataFrame:
    """List the stages, with the model's error if any of them used a model."""
    table = pd.DataFrame(
        [(s.name, s.simulations, s.best_npv, s.gain, s.model_error) for s in stages],
        columns=["Stage", "Simulations", "Simulated NPV", "Gain", "Model's error"],
    )
    return table if table["Model's error"].notna().any() else table.drop(columns="Model's error")


def constraints_table(statuses: Sequence[ConstraintStatus]) -> pd.DataFrame:
    """List the constraints that bind or are violated, then the slack ones nearest their limits."""
    tight = [status for status in statuses if status.state != "slack"]
    slack = [status for status in statuses if status.state == "slack"]
    slack.sort(key=lambda status: abs(status.reached - status.limit) / (abs(status.limit) or 1))
    rows = [
        (s.name, f"{s.side} {s.limit:,.10g} {s.unit}".rstrip(), s.reached, s.day, s.state)
        for s in tight + slack[:MOST_SLACK_ROWS]
    ]
    if hidden := len(slack[MOST_SLACK_ROWS:]):
        rows.append((f"{hidden} more, in result.json", "", nan, nan, "slack"))
    return pd.DataFrame(rows, columns=["Constraint", "Limit", "Reached", "On day", "State"])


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
    realizations: Sequence[RealizationResult], has_doubtful_base: bool = False
) -> pd.DataFrame:
    """List the realizations. One that is held out has no weight, and one that failed no NPV.

    The change is from the run's best baseline.
    """
    table = pd.DataFrame(
        [(r.name, nan if r.held_out else r.weight, r.base_npv, r.best_npv) for r in realizations],
        columns=["Realization", "Weight", "Base NPV", "Best NPV"],
    ).astype({"Best NPV": float})
    if any(r.reactive_npv is not None for r in realizations):
        table.insert(
            3, "Reactive NPV", pd.Series([r.reactive_npv for r in realizations], dtype=float)
        )
    if not has_doubtful_base:
        baselines = pd.Series([r.baseline_npv for r in realizations], dtype=float)
        table["Change"] = list(map(change, baselines, table["Best NPV"]))
    if any(r.cessation_day is not None for r in realizations):
        table["Ends on day"] = pd.Series([r.cessation_day for r in realizations], dtype=float)
    violations = [realization.violation for realization in realizations]
    if any(violations):
        table["Violation"] = pd.Series(violations, dtype=float)
    return table
