"""Turns the searches' outcomes into shares of the best known gain."""

import json
from pathlib import Path

import pandas as pd

from tests.search_benchmark.problems import PROBLEMS
from tests.search_benchmark.searches import long_searches, scored_searches

RECORDS = Path(__file__).with_name("records")
LONG = "long"
"""The record of the long searches. Every other record is of a release."""


def read_records():
    """Give the outcomes of each record, by the names of their searches."""
    return {path.stem: json.loads(path.read_text()) for path in sorted(RECORDS.glob("*.json"))}


def add_to_record(name, search, outcome):
    rounded = {key: npv and round(npv) for key, npv in outcome.items()}
    outcomes = read_records().get(name, {}) | {search.name: rounded}
    lines = (f"{json.dumps(key)}: {json.dumps(outcomes[key])}" for key in sorted(outcomes))
    (RECORDS / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def shares_of(problem, field, records):
    """Give a row for each search. A case has none until its long searches are on record.

    The baseline and the best plan are the best in any record, so all shares have one scale. If no
    baseline is feasible, the gain is the whole NPV. A search that found nothing feasible gains 0.
    """
    long, scored = long_searches(problem, field), scored_searches(problem, field)
    if any(search.name not in records.get(LONG, {}) for search in long):
        return
    original = PROBLEMS[problem].same_as or problem
    alike = [name for name, each in PROBLEMS.items() if original in (name, each.same_as)]
    rivals = [search for name in alike for search in scored_searches(name, field)]
    baseline = _highest("baseline", [*long, *scored], records)
    best = _highest("plan", [*long, *rivals], records)
    for version, outcomes in records.items():
        for search in (each for each in scored if each.name in outcomes):
            plan = outcomes[search.name]["plan"]
            share = 0.0 if plan is None else (plan - baseline) / (best - baseline)
            yield {"problem": problem, "version": version, "runs": search.schedules, "share": share}


def _highest(key, searches, records):
    found = (outcomes.get(s.name, {}).get(key) for outcomes in records.values() for s in searches)
    return max((npv for npv in found if npv is not None), default=0.0)


def table_of(cases, records):
    """Each cell has the median percentage over the fields, and their range."""
    rows = pd.DataFrame(row for case in cases for row in shares_of(*case, records))

    def in_words(shares):
        median, least, most = (round(100 * share) for share in shares.quantile([0.5, 0, 1]))
        return f"{median} ({least} to {most})"

    rows = pd.concat([rows, rows.assign(problem="all")])
    return rows.pivot_table("share", ["problem", "version"], "runs", in_words, sort=False)
