"""Scores the search by its share of the best known gain: python -m tests.search_benchmark FOLDER

It resumes from FOLDER, so give a new one after changing the search.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

from tests.search_benchmark.problems import FIELDS, PROBLEMS
from tests.search_benchmark.scores import LONG, add_to_record, read_records, table_of
from tests.search_benchmark.searches import (
    long_searches,
    make_start,
    outcome_of,
    scored_searches,
    start_of,
)

MEASURED = "this checkout"


def run(searches, folder, record):
    """Give the outcomes by name, and add each to the record if there is one."""
    outcomes = {}
    with ProcessPoolExecutor() as processes:
        found = processes.map(partial(outcome_of, folder=folder), searches)
        for search, outcome in zip(searches, found, strict=True):
            outcomes[search.name] = outcome
            if record:
                add_to_record(record, search, outcome)
    return outcomes


def main(options):
    folder = options.folder
    folder.mkdir(parents=True, exist_ok=True)
    cases = list(product(options.only, FIELDS[options.fields]))
    for problem, field in cases:
        if PROBLEMS[problem].has_start and not start_of(field).exists():
            make_start(field, folder)
    scored = [search for case in cases for search in scored_searches(*case)]
    outcomes = run(scored, folder, options.record)
    known = read_records().get(LONG, {})
    long = dict.fromkeys(search for case in cases for search in long_searches(*case))
    run([search for search in long if search.name not in known], folder, LONG)
    print(table_of(cases, read_records() | {options.record or MEASURED: outcomes}).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--fields", choices=FIELDS, default="tuning")
    parser.add_argument("--only", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--record", metavar="RELEASE", help="keep the outcomes under this name")
    main(parser.parse_args())
