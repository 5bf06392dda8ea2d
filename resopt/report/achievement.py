"""What the wells achieved of their targets, and what held them back."""

from collections.abc import Sequence
from math import ceil

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from resopt.arrays import Floats, Vectors
from resopt.decisions.space import DecisionSpace
from resopt.deck.summary_keys import CONTROL_MODE, THP_MODE
from resopt.report.drawing import BAD_COLOUR, BASE_COLOUR, BEST_COLOUR, new_figure
from resopt.report.heatmaps import control_label, grid_of
from resopt.units import Units

LIMIT_OF_MODE = {
    0: "closed",
    1: "oil rate limit",
    2: "water rate limit",
    3: "gas rate limit",
    4: "liquid rate limit",
    5: "reservoir rate limit",
    6: "THP limit",
    7: "BHP limit",
}
SHARE_OF_TARGET = 0.01
"""A well is held when it misses by more than this, which is well above a solver's tolerance."""
SHARE_OF_RANGE = 0.001
"""This much more is allowed, so that a target of zero is not missed by rounding alone."""
MOST_COLUMNS = 2
"""More panels than this are too narrow to read on the report's page."""
SLOT = ["well", "kind", "control"]
VARIABLE = [*SLOT, "interval"]
SUMS = ["days", "target_days", "achieved_days"]


def achievements(
    space: DecisionSpace, point: Floats | None, runs: Sequence[Vectors], weights: Sequence[float]
) -> pd.DataFrame:
    """Return a row for each variable and each limit that held it, weighted over the realizations.

    `held_by` is empty for the time on target. `target_days` and `achieved_days` are integrals
    over the row's `days`. A well whose vectors were not stored has no rows.
    """
    targets = _targets(space, point)
    sums = [_sums(targets, vectors, weight) for vectors, weight in zip(runs, weights, strict=True)]
    return pd.concat(sums).groupby([*VARIABLE, "held_by"], sort=False).sum().reset_index()


def _targets(space: DecisionSpace, point: Floats | None) -> pd.DataFrame:
    rows = []
    for index, v in enumerate(space.variables):
        names = v.name, v.kind, v.control, v.interval
        for p in v.pieces:
            target = p.base if point is None else p.value_at(float(point[index]))
            rows.append((*names, v.achieved_key, p.start_day, p.end_day, target, p.high - p.low))
    table = pd.DataFrame(rows, columns=[*VARIABLE, "vector", "start", "end", "target", "range"])
    return table.astype({"target": float}).dropna(subset="target")


def _sums(targets: pd.DataFrame, vectors: Vectors, weight: float) -> pd.DataFrame:
    """Compare each target with the simulator's steps that fall in its period, and add them up."""
    targets, edges = targets[targets["vector"].isin(list(vectors))], vectors["DAYS"]
    middles, unknown = (edges[:-1] + edges[1:]) / 2, np.full(len(edges), np.nan)
    starts, ends = targets[["start"]].to_numpy(), targets[["end"]].to_numpy()
    row, step = np.nonzero((middles > starts) & (middles < ends))

    def in_steps(keys: "pd.Series[str]") -> "pd.Series[float]":
        values = np.reshape([vectors.get(key, unknown) for key in keys], (-1, len(edges)))
        return pd.Series(values[row, step + 1], dtype=float)

    steps, days = targets.iloc[row].reset_index(), weight * np.diff(edges)[step]
    achieved, modes = in_steps(targets["vector"]), in_steps(f"{CONTROL_MODE}:" + targets["well"])
    # Flow 2026.4 meets a new THP from a UDQ, but goes on reporting the old one.
    achieved = achieved.mask((steps["control"] == "thp") & (modes == THP_MODE), steps["target"])
    allowed = SHARE_OF_TARGET * steps["target"] + SHARE_OF_RANGE * steps["range"]
    limits = modes.map(LIMIT_OF_MODE).fillna("another limit").mask(modes < 0, "group control")
    steps = steps.assign(
        held_by=limits.where((achieved - steps["target"]).abs() > allowed, ""),
        days=days,
        target_days=days * steps["target"],
        achieved_days=days * achieved,
    )
    return steps[days > 0].groupby([*VARIABLE, "held_by"], sort=False)[SUMS].sum()


def mean_achievements(found: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Return each group's mean `target` and `achieved`, and the share of time that it is `held`."""
    found = found.assign(held_days=found["days"].where(found["held_by"] != "", 0))
    sums = found.groupby(keys, sort=False)[[*SUMS, "held_days"]].sum()
    means = sums.drop(columns="days").div(sums["days"], axis=0)
    return means.rename(columns=lambda name: name.removesuffix("_days"))


def held_and_free(found: pd.DataFrame, units: Units) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the wells that were held at a limit, longest first, and the other wells."""
    limits = found[found["held_by"] != ""].groupby([*SLOT, "held_by"], sort=False)["days"].sum()
    longest = limits.sort_values(ascending=False, kind="stable").reset_index().drop_duplicates(SLOT)
    wells = mean_achievements(found, SLOT).reset_index().merge(longest, how="left", on=SLOT)
    table = pd.DataFrame(
        {
            "Well": wells["well"],
            "Control": [control_label(control, units) for control in wells["control"]],
            "Mean target": wells["target"],
            "Mean achieved": wells["achieved"],
            "Time held": wells["held"],
            "Held by": wells["held_by"],
        }
    )
    is_held = wells["held"] > 0
    held = table[is_held].sort_values("Time held", ascending=False, kind="stable")
    return held, table[~is_held].drop(columns=["Time held", "Held by"])


def achievement_plot(found: pd.DataFrame, space: DecisionSpace, units: Units) -> Figure:
    means = mean_achievements(found, VARIABLE).reset_index()
    panels = means.groupby(["kind", "control"], sort=False)
    columns = min(len(panels), MOST_COLUMNS)
    rows = ceil(len(panels) / columns)
    figure = new_figure(8 if columns > 1 else 5, 0.4 + 3.2 * rows)
    for index, (_, own) in enumerate(panels, start=1):
        kind, control = own.iloc[0][["kind", "control"]]
        axes = figure.add_subplot(rows, columns, index, xlabel="Target", ylabel="Achieved")
        axes.set_title(f"{kind.capitalize()}s: {control_label(control, units)}", fontsize=10)
        grid = grid_of(space, None, kind, control)
        ends = [min(grid.low, *own["achieved"]), max(grid.high, *own["achieved"])]
        axes.plot(ends, ends, color=BASE_COLOUR, linewidth=0.8)
        free, held = own[own["held"] == 0], own[own["held"] > 0]
        marks = axes.plot(free["target"], free["achieved"], "o", color=BEST_COLOUR, alpha=0.6)
        marks += axes.plot(held["target"], held["achieved"], "v", color=BAD_COLOUR, alpha=0.7)
        axes.locator_params(nbins=4)
        axes.grid(alpha=0.3)
    labels = ["A well on target for an interval", "Held at a limit for some of it"]
    figure.legend(marks, labels, loc="outside lower center", ncols=columns, frameon=False)
    return figure
