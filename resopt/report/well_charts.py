"""Small charts of each well over time, base against best.

The page draws them as SVG, since Matplotlib would take seconds for every dozen wells.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from resopt.arrays import Floats, Vectors
from resopt.problem.constraints.kinds import produces
from resopt.problem.well_vectors import with_derived
from resopt.report.heatmaps import control_label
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
    """Of a well or a group, on the first realization."""
    units, boundaries = record.setup.valuation.units, record.setup.space.boundaries
    edges = np.linspace(boundaries[0], boundaries[-1], SAMPLES + 1)
    days, rate = (edges[:-1] + edges[1:]) / 2, f"{units.liquid}/{units.time}"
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
        runs = record.base_vectors[0], record.best_vectors[0]
        lines = np.array([_sampled(run, keyword, name, days) for run in runs])
        if np.nan_to_num(lines).any():
            write = "{:.0%}".format if keyword == "WWCT" else brief
            charts.append(_chart(title, lines, keyword != "WBHP", write))
    return charts


def _target_charts(record: Record, name: str, days: Floats) -> Iterator[Chart]:
    space, units = record.space, record.setup.valuation.units
    for control in dict.fromkeys(v.control for v in space.variables if v.name == name):
        lines = np.full((2, len(days)), np.nan)
        for index, variable in enumerate(space.variables):
            if (variable.name, variable.control) == (name, control):
                fraction = None if record.best.point is None else float(record.best.point[index])
                for line, own in zip(lines, (None, fraction), strict=True):
                    for target in variable.edits(own):
                        line[(days >= target.start_day) & (days < target.end_day)] = target.value
        if not np.isnan(lines).all():
            title = f"Target: {control_label(control, units)}"
            yield _chart(title, lines, not control.endswith("hp"), brief)


def _sampled(vectors: Vectors, keyword: str, well: str, days: Floats) -> Floats:
    if (complete := with_derived(vectors, [key := f"{keyword}:{well}"])) is None:
        return np.full(len(days), np.nan)
    values = complete[key]
    if keyword in ("WWCT", "WGOR", "WBHP"):
        values = np.where(
            values > 0 if keyword == "WBHP" else produces(well, vectors), values, np.nan
        )
    return values.take(vectors["DAYS"].searchsorted(days), mode="clip")


def _chart(title: str, lines: Floats, from_zero: bool, write: Callable[[float], str]) -> Chart:
    low, high = 0.0 if from_zero else float(np.nanmin(lines)), float(np.nanmax(lines))
    base, best = map(_path, HEIGHT * (high - lines) / (high - low or 1))
    return Chart(title, write(low), write(high), base, best)


def _path(heights: Floats) -> str:
    """Steps, with a gap where there is no value."""
    heights = np.nan_to_num(heights.round(), nan=-1).astype(int)
    ends, parts = [*(np.flatnonzero(np.diff(heights)) + 1), len(heights)], []
    for start, end in zip([0, *ends], ends, strict=False):
        if (height := heights[start]) >= 0:
            is_joined = start and heights[start - 1] >= 0
            parts.append(f"V{height}H{end}" if is_joined else f"M{start} {height}H{end}")
    return "".join(parts)
