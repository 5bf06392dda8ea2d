"""300 runs of Flow, StoSAG against ropt: python -m tests.performance.few_runs FOLDER

It needs `pip install ropt`, and resumes from FOLDER. ropt gets the best of several settings,
chosen on the fast model.
"""

import itertools
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
from ropt.simple import optimize as ropt_optimize

import resopt
from tests.performance.fields import open_field, three_channel
from tests.performance.measuring import remembered, show

BUDGET = 300
SEEDS = (0, 1, 2)
SETTINGS = list(itertools.product(("slsqp", "l-bfgs-b"), (10, 20), (0.05,), (0.1, 1.0)))


class BudgetSpentError(Exception):
    pass


def run_ropt(space, base_npv, npv, setting, seed):
    """The NPV of each schedule that it tried, perturbations included."""
    method, perturbations, magnitude, scale = setting
    seen = []

    def objective(point, _):
        if len(seen) == BUDGET:
            raise BudgetSpentError
        seen.append(npv(np.clip(point, 0, 1)))
        return -seen[-1] / (0.1 * scale * base_npv)

    variables = {"variable_count": space.dimension, "lower_bounds": 0, "upper_bounds": 1}
    config = {
        "variables": variables | {"perturbation_magnitudes": magnitude, "seed": seed + 1},
        "gradient": {"number_of_perturbations": perturbations},
        "backend": {"method": f"scipy/{method}"},
    }
    with suppress(BudgetSpentError):
        ropt_optimize(config, space.base_point(), objective)
    return seen


def best_setting(folder):
    with open_field(three_channel(folder)) as field:

        def on_model(setting):
            climb = partial(run_ropt, field.space, field.base_npv, field.fast_model.npv, setting)
            return np.median([max(climb(seed)) for seed in SEEDS])

        trials = remembered(folder, "ropt settings", lambda: list(map(on_model, SETTINGS)))
    show(f"ropt's setting: {SETTINGS[np.argmax(trials)]}", "")
    return SETTINGS[np.argmax(trials)]


def main(folder):
    deck, setting = three_channel(folder), best_setting(folder)
    with open_field(deck) as field, ThreadPoolExecutor(len(SEEDS)) as threads:

        def on_flow(seed):
            def npv(point):
                return field.flow_npvs([point])[0]

            climb = partial(run_ropt, field.space, field.base_npv, npv, setting, seed)
            return max(remembered(folder, f"ropt {seed}", climb))

        theirs = list(threads.map(on_flow, SEEDS))
    options = {"algorithm": "stosag", "fast_model": False, "budget": BUDGET}
    ours = [
        resopt.optimize(deck, seed=s, out=folder / f"flow{s}", **options).best_npv for s in SEEDS
    ]
    show("base NPV", f"{field.base_npv:,.0f}")
    for name, npvs in (("stosag", ours), ("ropt", theirs)):
        show(
            f"{name}: {', '.join(f'{npv:,.0f}' for npv in npvs)}; median", f"{np.median(npvs):,.0f}"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
