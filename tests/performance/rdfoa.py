"""RDFOA's own cost, and its results beside the paper's Table 4.

python -m tests.performance.rdfoa [RUNS_CSV TABLE4_CSV]

TABLE4_CSV has the columns function, rdfoa_mean and rdfoa_std.
"""

import csv
import sys
import time
from pathlib import Path

import numpy as np

from resopt.experiments.suites import SUITES
from resopt.optimizers.paper.rdfoa import rdfoa
from resopt.optimizers.search import Search, minimize
from tests.performance.measuring import show

EVALUATIONS = 150_000


def own_cost():
    function, inside = SUITES["cec2017"].function(5, 30), 0.0

    def timed_function(points):
        nonlocal inside
        started = time.perf_counter()
        values = function(points)
        inside += time.perf_counter() - started
        return values

    started = time.perf_counter()
    minimize(rdfoa, Search(30, EVALUATIONS, np.random.default_rng(0)), timed_function)
    own = time.perf_counter() - started - inside
    show(
        "RDFOA's own work per evaluation (microseconds)",
        f"{1e6 * own / EVALUATIONS:.1f}",
        "under 10",
    )
    show("as a share of evaluating F5", f"{own / inside:.2f}")


def beside_the_paper(runs_path, table_path):
    runs, table = (
        list(csv.DictReader(Path(p).read_text().splitlines())) for p in (runs_path, table_path)
    )
    print("| F | Our mean error | The paper's | Its deviation | Within the aim |")
    print("|---" * 5 + "|")
    met = 0
    for row in table:
        number = row["function"]
        bests = [
            float(r["best"]) for r in runs if (r["algorithm"], r["function"]) == ("rdfoa", number)
        ]
        ours, theirs = (
            np.mean(bests) - 100 * int(number),
            float(row["rdfoa_mean"]) - 100 * int(number),
        )
        is_met = ours <= 2 * theirs + float(row["rdfoa_std"])
        met += is_met
        cells = [f"{value:.3g}" for value in (ours, theirs, float(row["rdfoa_std"]))]
        print("|", " | ".join([number, *cells, "yes" if is_met else "no"]), "|")
    show("functions within the aim", met, "at least 24")


if __name__ == "__main__":
    beside_the_paper(*sys.argv[1:]) if sys.argv[1:] else own_cost()
