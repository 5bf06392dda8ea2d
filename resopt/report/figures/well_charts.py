"""Small charts of each well over time, the best baseline against the plan.

The page draws them as SVG, since Matplotlib would take seconds for every dozen wells.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from resopt.common.arrays import Floats, Vectors
from resopt.problem.constraints.kinds import produces
from resopt.problem.well_vectors import with_derived
from resopt.report.figures.heatmaps import control_label
from resopt.report.numbers import brief
from resopt.runs.record import Record

SAMPLES = 150
"""About one for each pixel of a chart's width."""
HEIGHT = 100


@dataclass(frozen=True)
class Chart:
    title: str
    low: str
    high: str
    base: str
    best: str
    """These two are SVG paths, in a box of SAMPLES by HEIGHT."""


def well_charts(record: Record, name: str) -> list[Chart]:
    """Return the charts of a well or a group, on the first realization."""
    units, days = record.setup.valuation.units, sampled_days(record)
    rate = f"{units.liquid}/{units.time}"
    titles = {
        "WOPR": f"Oil ({rate})",
        "WWCT": "Water cut",
        "WGOR": f"GOR ({units.gas}/{units.liquid})",
        "WWIR": f"Water injected ({rate})",
        "WGIR": f"Gas injected ({units.gas}/{units.time})",
        "WBHP": f"BHP ({units.pressure})",
    }
    charts = list(_target_charts(record, name, days))
    for keyword, title in titles.items():
        runs = record.baseline.vectors[0], record.plan.vectors[0]
        lines = np.array([_sampled(run, keyword, name, days) for run in runs])
        if np.nan_to_num(lines).any():
            write = "{:.0%}".format if keyword == "WWCT" else brief
            charts.append(chart_of(title, lines, write, from_zero=keyword != "WBHP"))
    return charts


def sampled_days(record: Record) -> Floats:
    boundaries = record.setup.space.boundaries
    edges = np.linspace(boundaries[0], boundaries[-1], SAMPLES + 1)
    return (edges[:-1] + edges[1:]) / 2


def _target_charts(record: Record, name: str, days: Floats) -> Iterator[Chart]:
    space, units = record.space, record.setup.valuation.units
    for control in dict.fromkeys(v.control for v in space.variables if v.name == name):
        lines = np.full((2, len(days)), np.nan)
        for index, variable in enumerate(space.variables):
            if (variable.name, variable.control) == (name, control):
                points = record.baseline.candidate.point, record.best.point
                for line, point in zip(lines, points, strict=True):
                    fraction = None if point is None else float(point[index])
                    for target in variable.edits(fraction):
                        line[(days >= target.start_day) & (days < target.end_day)] = target.value
        if not np.isnan(lines).all():
            title = f"Target: {control_label(control, units)}"
            yield chart_of(title, lines, brief, from_zero=not control.endswith("hp"))


def _sampled(vectors: Vectors, keyword: str, well: str, days: Floats) -> Floats:
    key = f"{keyword}:{well}"
    complete = with_derived(vectors, [key])
    if complete is None:
        return np.full(len(days), np.nan)
    values = complete[key]
    if keyword == "WBHP":
        values = np.where(values > 0, values, np.nan)
    elif keyword in ("WWCT", "WGOR"):
        values = np.where(produces(well, vectors), values, np.nan)
    return values.take(vectors["DAYS"].searchsorted(days), mode="clip")


def chart_of(title: str, lines: Floats, write: Callable[[float], str], from_zero: bool) -> Chart:
    low = float(np.nanmin(lines, initial=0.0 if from_zero else np.inf))
    high = float(np.nanmax(lines))
    base, best = map(_path, HEIGHT * (high - lines) / (high - low or 1))
    return Chart(title, write(low), write(high), base, best)


def _path(heights: Floats) -> str:
    """Return the SVG path of a step line, with a gap where there is no value."""
    heights = np.nan_to_num(heights.round(), nan=-1).astype(int)
    ends = [*(np.flatnonzero(np.diff(heights)) + 1), len(heights)]
    parts = []
    for start, end in zip([0, *ends], ends, strict=False):
        height = heights[start]
        if height >= 0:
            is_joined = start > 0 and heights[start - 1] >= 0
            parts.append(f"V{height}H{end}" if is_joined else f"M{start} {height}H{end}")
    return "".join(parts)
