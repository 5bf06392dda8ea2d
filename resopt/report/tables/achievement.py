"""What the wells achieved of their targets, and what held them back."""

from collections.abc import Sequence
from math import ceil

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from resopt.common.arrays import Floats, Vectors
from resopt.decisions.space import DecisionSpace
from resopt.deck.summary_keys import CONTROL_MODE, THP_MODE
from resopt.domain.units import Units
from resopt.report.figures.drawing import BAD_COLOUR, BASE_COLOUR, BEST_COLOUR, new_figure
from resopt.report.figures.heatmaps import control_label, grid_of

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
WELL_CONTROL = ["well", "kind", "control"]
VARIABLE = [*WELL_CONTROL, "interval"]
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
    for index, variable in enumerate(space.target_variables):
        names = variable.name, variable.kind, variable.control, variable.interval
        for piece in variable.pieces:
            target = piece.base if point is None else piece.value_at(float(point[index]))
            period = piece.start_day, piece.end_day
            rows.append((*names, variable.achieved_key, *period, target, piece.high - piece.low))
    table = pd.DataFrame(rows, columns=[*VARIABLE, "vector", "start", "end", "target", "range"])
    return table.astype({"target": float}).dropna(subset="target")


def _sums(targets: pd.DataFrame, vectors: Vectors, weight: float) -> pd.DataFrame:
    """Compare each target with the simulator's steps that fall in its period, and add them up."""
    targets = targets[targets["vector"].isin(list(vectors))]
    edges = vectors["DAYS"]
    middles = (edges[:-1] + edges[1:]) / 2
    unknown = np.full(len(edges), np.nan)
    starts, ends = targets[["start"]].to_numpy(), targets[["end"]].to_numpy()
    row, step = np.nonzero((middles > starts) & (middles < ends))

    def in_steps(keys: "pd.Series[str]") -> "pd.Series[float]":
        values = np.reshape([vectors.get(key, unknown) for key in keys], (-1, len(edges)))
        return pd.Series(values[row, step + 1], dtype=float)

    steps = targets.iloc[row].reset_index()
    days = weight * np.diff(edges)[step]
    achieved = in_steps(targets["vector"])
    modes = in_steps(f"{CONTROL_MODE}:" + targets["well"])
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


def mean_achievements(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Return each group's mean `target` and `achieved`, and the share of time that it is `held`.

    `rows` is the table that `achievements` returns.
    """
    rows = rows.assign(held_days=rows["days"].where(rows["held_by"] != "", 0))
    sums = rows.groupby(keys, sort=False)[[*SUMS, "held_days"]].sum()
    means = sums.drop(columns="days").div(sums["days"], axis=0)
    return means.rename(columns=lambda name: name.removesuffix("_days"))


def held_and_free(rows: pd.DataFrame, units: Units) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the wells that were held at a limit, longest first, and the other wells."""
    held_rows = rows[rows["held_by"] != ""]
    days_by_limit = held_rows.groupby([*WELL_CONTROL, "held_by"], sort=False)["days"].sum()
    longest_first = days_by_limit.sort_values(ascending=False, kind="stable").reset_index()
    main_limits = longest_first.drop_duplicates(WELL_CONTROL)
    means = mean_achievements(rows, WELL_CONTROL).reset_index()
    wells = means.merge(main_limits, how="left", on=WELL_CONTROL)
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


def achievement_plot(achievement_rows: pd.DataFrame, space: DecisionSpace, units: Units) -> Figure:
    means = mean_achievements(achievement_rows, VARIABLE).reset_index()
    panels = means.groupby(["kind", "control"], sort=False)
    columns = min(len(panels), MOST_COLUMNS)
    rows = ceil(len(panels) / columns)
    figure = new_figure(8 if columns > 1 else 5, 0.4 + 3.2 * rows)
    for index, (_, panel) in enumerate(panels, start=1):
        kind, control = panel.iloc[0][["kind", "control"]]
        axes = figure.add_subplot(rows, columns, index, xlabel="Target", ylabel="Achieved")
        axes.set_title(f"{kind.capitalize()}s: {control_label(control, units)}", fontsize=10)
        grid = grid_of(space, None, kind, control)
        ends = [min(grid.low, *panel["achieved"]), max(grid.high, *panel["achieved"])]
        axes.plot(ends, ends, color=BASE_COLOUR, linewidth=0.8)
        free = panel[panel["held"] == 0]
        held = panel[panel["held"] > 0]
        marks = axes.plot(free["target"], free["achieved"], "o", color=BEST_COLOUR, alpha=0.6)
        marks += axes.plot(held["target"], held["achieved"], "v", color=BAD_COLOUR, alpha=0.7)
        axes.locator_params(nbins=4)
        axes.grid(alpha=0.3)
    labels = ["A well on target for an interval", "Held at a limit for some of it"]
    figure.legend(marks, labels, loc="outside lower center", ncols=columns, frameon=False)
    return figure
