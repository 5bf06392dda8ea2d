"""The paper's tests. Arrays are [algorithm, function, run], and lower is better."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import stats

from resopt.common.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

SIGNIFICANCE = 0.05
"""The paper tests at this level."""
LEAST_RUNS = 6
"""With fewer pairs, the two-sided signed-rank test cannot give p < 0.05."""


def signed_rank(reference: Floats, other: Floats) -> tuple[str, float]:
    """Return + if the reference is significantly better, - if worse, else =; and the p-value."""
    differences = (other - reference)[other != reference]
    if not len(differences):
        return "=", 1.0
    p_value = float(stats.wilcoxon(differences).pvalue)
    if p_value >= SIGNIFICANCE:
        return "=", p_value
    signed_rank_sum = stats.rankdata(np.abs(differences)) @ np.sign(differences)
    verdict = "+" if signed_rank_sum > 0 else "-"
    return verdict, p_value


def mean_ranks(bests: Floats) -> Floats:
    """Rank the algorithms by their means, and average over the functions, as Friedman does."""
    return np.asarray(stats.rankdata(bests.mean(axis=2), axis=0).mean(axis=1))


def friedman_p_value(bests: Floats) -> float | None:
    means = bests.mean(axis=2)
    if len(means) < 3 or means.shape[1] < 2 or (means == means[0]).all():
        return None
    return float(stats.friedmanchisquare(*means).pvalue)


def mean(values: "pd.Series[float]") -> float:
    """Return the mean, or NaN if any run has no value: leaving that run out would bias it."""
    return values.mean(skipna=False)


def deviation(values: "pd.Series[float]") -> float:
    """Return the sample's standard deviation, which is NaN if the mean is, or for a lone run."""
    return values.std(skipna=False)


def too_few_runs(runs: int) -> str | None:
    if runs >= LEAST_RUNS:
        return None
    return (
        f"Warning: with so few runs no difference can be significant at the {SIGNIFICANCE:.0%} "
        f"level. Use --runs {LEAST_RUNS} or more."
    )
