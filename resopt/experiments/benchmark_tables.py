"""A benchmark's tables, for one dimension."""

import pandas as pd

from resopt.arrays import Floats
from resopt.experiments import statistics
from resopt.experiments.benchmark import Experiment
from resopt.report.tables import as_markdown
from resopt.wording import counted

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
    """Test the first algorithm against each on each function. Its own cells are blank."""
    rows = [
        (
            function,
            algorithm,
            *(statistics.signed_rank(bests[0, f], bests[a, f]) if a else ("", "")),
        )
        for f, function in enumerate(experiment.functions)
        for a, algorithm in enumerate(experiment.algorithms)
    ]
    return pd.DataFrame(rows, columns=["function", "algorithm", "verdict", "p_value"])


def summary_table(experiment: Experiment, bests: Floats) -> pd.DataFrame:
    keys, tests = ["function", "algorithm"], _tests(experiment, bests)
    runs = runs_table(experiment, bests).groupby(keys)["best"]
    table = tests[keys].join(runs.agg(mean=statistics.mean, std=statistics.deviation), on=keys)
    table[f"{experiment.algorithms[0]}_is"] = tests["verdict"].replace(VERDICT_WORDS)
    return table.assign(p_value=tests["p_value"])


def ranks_table(experiment: Experiment, bests: Floats) -> pd.DataFrame:
    mean_ranks = pd.Series(statistics.mean_ranks(bests))
    verdicts = _tests(experiment, bests).groupby("algorithm", sort=False)["verdict"]
    tallies = verdicts.agg(lambda own: "/".join(str(own.eq(sign).sum()) for sign in "+=-"))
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
        *([f"{warning}\n"] if (warning := statistics.too_few_runs(experiment.runs)) else []),
        "## Friedman ranks\n",
        as_markdown(ranks_table(experiment, bests)),
        *([] if p_value is None else [f"Friedman's test: p = {p_value:.3g}\n"]),
        "## Mean and standard deviation\n",
        as_markdown(summary_table(experiment, bests)),
    ]
    return "\n".join(parts)
