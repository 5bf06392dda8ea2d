"""A benchmark's tables, for one dimension."""

import pandas as pd

from resopt.common.arrays import Floats
from resopt.common.wording import counted
from resopt.experiments import statistics
from resopt.experiments.benchmark import Experiment
from resopt.report.tables.formatting import as_markdown

VERDICT_WORDS = {"+": "better", "=": "same", "-": "worse"}
"""A spreadsheet would take the signs for formulas."""


def runs_table(experiment: Experiment, bests: Floats) -> pd.DataFrame:
    """Return a row for each run. `bests` is indexed by algorithm, function and run."""
    index = pd.MultiIndex.from_product(
        [experiment.algorithms, experiment.functions, range(1, experiment.runs + 1)],
        names=["algorithm", "function", "run"],
    )
    return pd.DataFrame({"best": bests.ravel()}, index).reset_index()


def _tests(experiment: Experiment, bests: Floats) -> pd.DataFrame:
    """Test the first algorithm against each other one, on each function. Its own rows are blank."""
    rows: list[tuple[int, str, str, float | str]] = []
    for function_index, function in enumerate(experiment.functions):
        reference, *others = bests[:, function_index]
        rows.append((function, experiment.algorithms[0], "", ""))
        for algorithm, other in zip(experiment.algorithms[1:], others, strict=True):
            verdict, p_value = statistics.signed_rank(reference, other)
            rows.append((function, algorithm, verdict, p_value))
    return pd.DataFrame(rows, columns=["function", "algorithm", "verdict", "p_value"])


def summary_table(experiment: Experiment, bests: Floats) -> pd.DataFrame:
    keys = ["function", "algorithm"]
    tests = _tests(experiment, bests)
    runs = runs_table(experiment, bests).groupby(keys)["best"]
    table = tests[keys].join(runs.agg(mean=statistics.mean, std=statistics.deviation), on=keys)
    table[f"{experiment.algorithms[0]}_is"] = tests["verdict"].replace(VERDICT_WORDS)
    return table.assign(p_value=tests["p_value"])


def ranks_table(experiment: Experiment, bests: Floats) -> pd.DataFrame:
    mean_ranks = pd.Series(statistics.mean_ranks(bests))
    verdicts = _tests(experiment, bests).groupby("algorithm", sort=False)["verdict"]
    tallies = verdicts.agg(lambda signs: "/".join(str(signs.eq(sign).sum()) for sign in "+=-"))
    return pd.DataFrame(
        {
            "algorithm": experiment.algorithms,
            "rank": mean_ranks.rank(method="min").astype(int),
            "mean_rank": [round(rank, 2) for rank in mean_ranks],
            "wilcoxon +/=/-": ["~", *tallies.iloc[1:]],
        }
    )


def summary_markdown(experiment: Experiment, dimension: int, bests: Floats) -> str:
    p_value = statistics.friedman_p_value(bests)
    parts = [
        f"# {experiment.suite.name}, D = {dimension}\n",
        f"{counted(experiment.runs, 'run')} of {counted(experiment.budget, 'evaluation')}, "
        f"seed {experiment.seed}. "
        f"+/=/- counts the functions on which {experiment.algorithms[0]} is better, no different "
        "or worse, by Wilcoxon's signed-rank test at the 5% level.\n",
    ]
    if warning := statistics.too_few_runs(experiment.runs):
        parts.append(f"{warning}\n")
    parts.append("## Friedman ranks\n")
    parts.append(as_markdown(ranks_table(experiment, bests)))
    if p_value is not None:
        parts.append(f"Friedman's test: p = {p_value:.3g}\n")
    parts.append("## Mean and standard deviation\n")
    parts.append(as_markdown(summary_table(experiment, bests)))
    return "\n".join(parts)
