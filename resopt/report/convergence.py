"""How the NPV rose with the simulations."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from resopt.report.drawing import BAD_COLOUR, BASE_COLOUR, BEST_COLOUR, label_in_scale, new_figure
from resopt.study.record import Record


def convergence(record: Record) -> Figure:
    npvs = record.simulated_npvs()
    runs = np.arange(1, len(npvs) + 1)
    figure = new_figure(8, 4.2)
    axes = figure.subplots()
    axes.plot(runs, npvs, ".", color=BEST_COLOUR, alpha=0.35, label="Each schedule")
    axes.step(runs, np.fmax.accumulate(npvs), where="post", color=BEST_COLOUR, label="Best so far")
    axes.axhline(npvs[0], color=BASE_COLOUR, linestyle="--", label="The deck's own schedule")
    if (failed := np.isnan(npvs)).any():
        floor = np.full(failed.sum(), 0.02)
        on_axis = axes.get_xaxis_transform()
        axes.plot(runs[failed], floor, "x", color=BAD_COLOUR, transform=on_axis, label="Failed")
    axes.set(xlabel="Simulator runs", title="Convergence")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    label_in_scale(axes.yaxis, "NPV", float(np.nanmax(np.abs(npvs))))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure
