"""A benchmark's tables, for one dimension."""

import numpy as np
from scipy.stats import rankdata

from resopt.arrays import Floats
from resopt.experiments import statistics
from resopt.experiments.benchmark import Experiment
from resopt.report.tables import Cell, Table

VERDICT_WORDS = {"+": "better", "=": "same", "-": "worse"}
"""A spreadsheet would take the signs for formulas."""


def runs_table(experiment: Experiment, bests: Floats) -> Table:
    rows: list[list[Cell]] = [
        [experiment.algorithms[a], experiment.functions[f], run + 1, float(best)]
        for (a, f, run), best in np.ndenumerate(bests)
    ]
    return Table(["algorithm", "function", "run", "best"], rows)


def summary_table(experiment: Experiment, bests: Floats) -> Table:
    rows: list[list[Cell]] = []
    for f, function in enumerate(experiment.functions):
        for a, algorithm in enumerate(experiment.algorithms):
            values = bests[a, f]
            verdict, p_value = statistics.signed_rank(bests[0, f], values)
            test: list[Cell] = [VERDICT_WORDS[verdict], p_value] if a else ["", ""]
            rows.append(
                [function, algorithm, float(values.mean()), statistics.deviation(values), *test]
            )
    return Table(
        ["function", "algorithm", "mean", "std", f"{experiment.algorithms[0]}_is", "p_value"], rows
    )


def ranks_table(experiment: Experiment, bests: Floats) -> Table:
    mean_ranks = statistics.mean_ranks(bests)
    rows: list[list[Cell]] = []
    for a, (algorithm, rank) in enumerate(
        zip(experiment.algorithms, rankdata(mean_ranks, "min"), strict=True)
    ):
        verdicts = [
            statistics.signed_rank(*pair)[0] for pair in zip(bests[0], bests[a], strict=True)
        ]
        tally = "/".join(str(verdicts.count(sign)) for sign in "+=-") if a else "~"
        rows.append([algorithm, int(rank), round(float(mean_ranks[a]), 2), tally])
    return Table(["algorithm", "rank", "mean_rank", "wilcoxon +/=/-"], rows)


def summary_markdown(experiment: Experiment, dimension: int, bests: Floats) -> str:
    p_value = statistics.friedman_p_value(bests)
    parts = [
        f"# {experiment.suite.name}, D = {dimension}\n",
        f"{experiment.runs} runs of {experiment.budget:,} evaluations, seed {experiment.seed}. "
        f"+/=/- counts the functions on which {experiment.algorithms[0]} is better, no different "
        "or worse, by Wilcoxon's signed-rank test at the 5% level.\n",
        *([f"{warning}\n"] if (warning := statistics.too_few_runs(experiment.runs)) else []),
        "## Friedman ranks\n",
        ranks_table(experiment, bests).as_markdown(),
        *([] if p_value is None else [f"Friedman's test: p = {p_value:.3g}\n"]),
        "## Mean and standard deviation\n",
        summary_table(experiment, bests).as_markdown(),
    ]
    return "\n".join(parts)
