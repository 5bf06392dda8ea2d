"""Runs one search on one problem and field, and keeps its outcome so that a benchmark resumes."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import resopt
from tests.search_benchmark.problems import PROBLEMS

BUDGETS, LONG_BUDGET = (5, 10, 30), 120
STARTS = Path(__file__).with_name("starts")
SEEDS_APART = 1000
"""A field's further realizations take seeds that no other field has."""


@dataclass(frozen=True)
class Search:
    problem: str
    field: int
    schedules: int
    algorithm: str = "auto"
    may_use_model: bool = False
    """It has the fast model even if the problem does not."""

    @property
    def name(self):
        method = f"{self.algorithm}{' with the model' * self.may_use_model}"
        return f"{self.problem}, field {self.field}, {self.schedules} by {method}"


def scored_searches(problem, field):
    return [Search(problem, field, schedules) for schedules in BUDGETS]


def long_searches(problem, field):
    """Where the fast model applies, `auto` has it, and the second method checks it in Flow."""
    problem = PROBLEMS[problem].same_as or problem
    return [
        Search(problem, field, LONG_BUDGET, may_use_model=True),
        Search(problem, field, LONG_BUDGET, PROBLEMS[problem].second_method),
    ]


def outcome_of(search, folder):
    """Give the plan's NPV with its tail, and its best baseline's. Infeasible ones are None."""
    path = folder / f"{search.name}.json"
    if not path.exists():
        work = folder / search.name
        path.write_text(json.dumps(_optimize(search, work)))
        shutil.rmtree(work)
    return json.loads(path.read_text())


def start_of(field):
    return STARTS / f"{field}.csv"


def make_start(field, folder):
    """The starts are kept with the benchmark, so that every release gets the same."""
    problem = PROBLEMS["good_start"]
    deck = _write(folder / f"smoothed {field}", problem.deck_text(field, is_smoothed=True), field)
    options = {"config": problem.config, "budget": 30, "report": False, "out": deck.parent / "run"}
    shutil.copyfile(resopt.optimize(deck, **options).folder / "schedule.csv", start_of(field))


def _write(folder, text, seed):
    folder.mkdir(parents=True, exist_ok=True)
    (deck := folder / f"FIELD{seed}.DATA").write_text(text)
    return deck


def _optimize(search, work):
    problem = PROBLEMS[search.problem]
    seeds = (search.field + SEEDS_APART * each for each in range(problem.realizations))
    try:
        result = resopt.optimize(
            [_write(work, problem.deck_text(seed), seed) for seed in seeds],
            config=problem.config,
            algorithm=search.algorithm,
            budget=search.schedules * problem.realizations,
            fast_model=problem.fast_model or search.may_use_model,
            start=start_of(search.field) if problem.has_start else None,
            seed=search.field,
            workers=1,
            out=work / "run",
            report=False,
        )
    except resopt.InfeasibleError:
        return {"plan": None, "baseline": None}
    tried = result.history.query("counted and feasible")
    npvs = tried["npv"] + tried.get("tail_npv", 0)
    baselines = npvs[tried["stage"].isin(["base", "reactive", "uniform", "start"])]
    return {
        "plan": float(npvs[tried["delivered"]].iloc[0]),
        "baseline": float(baselines.max()) if len(baselines) else None,
    }
