"""What the wells achieved of their targets, and what held them back."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from math import ceil

import numpy as np
from matplotlib.figure import Figure

from resopt.arrays import Vectors
from resopt.decisions.variable import Variable
from resopt.deck.summary_keys import CONTROL_MODE, WELL_KEYWORDS
from resopt.report.drawing import BAD_COLOUR, BASE_COLOUR, BEST_COLOUR, new_figure
from resopt.report.heatmaps import control_label
from resopt.report.tables import Cell, Table, amount
from resopt.runs.record import Record
from resopt.schedule import Control, Kind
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
SHARE_OF_RANGE = 0.001
"""A well is held when it misses its target by more than these two together."""
MOST_COLUMNS = 2


@dataclass
class Achievement:
    """One variable's sums over time, weighted over the realizations."""

    variable: Variable
    days: float = 0.0
    target: float = 0.0
    achieved: float = 0.0
    days_held: dict[str, float] = field(default_factory=lambda: defaultdict(float))

    def add(self, fraction: float | None, vectors: Vectors, weight: float) -> None:
        variable, edges = self.variable, vectors["DAYS"]
        achieved = vectors.get(f"{WELL_KEYWORDS[variable.kind, variable.control]}:{variable.well}")
        modes = vectors.get(f"{CONTROL_MODE}:{variable.well}", np.full(len(edges), 99))[1:]
        middles = (edges[:-1] + edges[1:]) / 2
        for piece in variable.pieces:
            target = piece.base if fraction is None else piece.value_at(fraction)
            if target is None or achieved is None:
                continue
            days = weight * np.diff(edges) * (middles > piece.start_day) * (middles < piece.end_day)
            self.days += days.sum()
            self.target += days.sum() * target
            self.achieved += float(days @ achieved[1:])
            allowed = SHARE_OF_TARGET * target + SHARE_OF_RANGE * (piece.high - piece.low)
            for step in np.flatnonzero(days * (np.abs(achieved[1:] - target) > allowed)):
                other = "group control" if modes[step] < 0 else "another limit"
                self.days_held[LIMIT_OF_MODE.get(int(modes[step]), other)] += days[step]


def achievements(record: Record) -> list[Achievement]:
    """Empty for a store that has no well vectors."""
    found, point = [Achievement(v) for v in record.setup.space.variables], record.best.point
    for vectors, weight in zip(record.best_vectors, record.setup.objective.weights, strict=True):
        for index, achievement in enumerate(found):
            achievement.add(None if point is None else float(point[index]), vectors, weight)
    return [achievement for achievement in found if achievement.days]


def wells_tables(found: list[Achievement], units: Units) -> tuple[Table, Table]:
    """The wells that were held at a limit, longest first, and the others."""
    by_well: dict[tuple[str, Kind, Control], list[Achievement]] = {}
    for each in found:
        variable = each.variable
        by_well.setdefault((variable.well, variable.kind, variable.control), []).append(each)
    held: list[tuple[float, list[Cell]]] = []
    free = []
    for (well, _, control), own in by_well.items():
        days = sum(a.days for a in own)
        days_held = sum((Counter(a.days_held) for a in own), Counter[str]())
        means = (sum(a.target for a in own) / days, sum(a.achieved for a in own) / days)
        row: list[Cell] = [well, control_label(control, units), *map(amount, means)]
        if share := days_held.total() / days:
            time = f"{share:.0%}" if share >= 0.01 else "under 1%"
            held.append((share, [*row, time, days_held.most_common(1)[0][0]]))
        else:
            free.append(row)
    headings = ["Well", "Control", "Mean target", "Mean achieved"]
    rows = [row for _, row in sorted(held, key=lambda pair: -pair[0])]
    return Table([*headings, "Time held", "Held by"], rows), Table(headings, free)


def achievement_plot(found: list[Achievement], units: Units) -> Figure:
    slots = list(dict.fromkeys((a.variable.kind, a.variable.control) for a in found))
    columns = min(len(slots), MOST_COLUMNS)
    rows = ceil(len(slots) / columns)
    figure = new_figure(8 if columns > 1 else 5, 0.4 + 3.2 * rows)
    for index, (kind, control) in enumerate(slots, start=1):
        own = [a for a in found if (a.variable.kind, a.variable.control) == (kind, control)]
        targets, achieved = np.array([(a.target / a.days, a.achieved / a.days) for a in own]).T
        held = np.array([bool(a.days_held) for a in own])
        axes = figure.add_subplot(rows, columns, index, xlabel="Target", ylabel="Achieved")
        axes.set_title(f"{kind.capitalize()}s: {control_label(control, units)}", fontsize=10)
        bounds = [bound for a in own for p in a.variable.pieces for bound in (p.low, p.high)]
        ends = [min(*bounds, *achieved), max(*bounds, *achieved)]
        axes.plot(ends, ends, color=BASE_COLOUR, linewidth=0.8)
        marks = axes.plot(targets[~held], achieved[~held], "o", color=BEST_COLOUR, alpha=0.6)
        marks += axes.plot(targets[held], achieved[held], "v", color=BAD_COLOUR, alpha=0.7)
        axes.grid(alpha=0.3)
    labels = ["A well on target for an interval", "Held at a limit for some of it"]
    figure.legend(marks, labels, loc="outside lower center", ncols=columns, frameon=False)
    return figure
