"""Tries resopt on a folder of decks: python -m tests.check_decks FOLDER [--quick]

The folder's expected.csv has the columns deck, FOPT, FWPT, FWIT, FGPT and FGIT. `evaluate` must
match each row. A short `optimize` of each deck must deliver one whose NPV plain Flow confirms and
whose wells keep to their targets, or stop with a reason, which is printed to be judged.
"""

import argparse
import csv
import os
import sys
import tempfile
from pathlib import Path

import resopt
from tests.support.helpers import (
    STB_PER_M3,
    npv_of,
    record_of,
    rewritten,
    run_embedded_flow,
    run_flow,
)

TOLERANCE_OF_OIL = 0.002
SLOW_PREFIXES = ("egg", "spe9", "multisegment", "ressimad")
MSCF_PER_M3 = 0.0353146667
SHORT_TAIL = {"economics": {"tail_years": 0.1}}
SEARCH_ALONE = {"economics": {"tail_years": 0}, "simulator": {"checks": False}}
"""With --quick, only `evaluate` runs a tail, since whole ones are too slow for CI."""


def check_totals(deck, row, config=None):
    evaluation = resopt.evaluate(deck, config=config)
    totals = evaluation.totals
    worst = max(abs(totals[key] - float(row[key])) for key in totals) / float(row["FOPT"])
    is_right = worst <= TOLERANCE_OF_OIL and evaluation.tail_npv is not None
    return is_right, f"totals within {worst:.1e} of the oil total; tail {evaluation.tail_npv}"


def check_optimize(deck, budget, folder, config=None):
    try:
        result = resopt.optimize(deck, config=config, budget=budget, out=folder / "run")
    except resopt.InputError as error:
        return "nothing to optimize" in str(error), str(error)
    except resopt.RunError as error:
        return not runs_in_plain_flow(deck, folder), str(error)
    record = record_of(result.folder)
    valuation, point = record.setup.valuation, record.best.point
    plain_flow = run_embedded_flow if result.simulator == "embedded" else run_flow
    claims = {result.best_deck: result.best_npv}
    last = next(s for s in reversed(record.simulations) if not (s.failure or s.is_reactive))
    if point is None and last.number > 0:
        # The deck's own rates won, and confirming them alone would not test our records.
        targets = record.setup.space.targets(last.point)
        path = rewritten(deck, targets, folder / "last", last.audit.kept_shut)
        claims[path] = last.forecast_npv
    error = max(
        abs(npv_of(summary, prices_of(valuation), start_day=valuation.start_day) - npv)
        / abs(npv or result.base_npv)
        for path, npv in claims.items()
        for summary in [plain_flow(path, path.parent)]
    )
    breach = record.best.simulations[0].audit.breach
    breaches = sum(bool(simulation.audit.breach) for simulation in record.simulations)
    return error <= 1e-4 and not breach, (
        f"{describe_gains(result)}, by {result.method} with {record.setup.space.dimension} "
        f"variables; of {result.simulations} runs {result.failed_simulations} failed and "
        f"{breaches} broke a target; plain Flow within {error:.1e}"
        f"{''.join(f'{os.linesep}       {warning}' for warning in result.warnings)}"
    )


def describe_gains(result):
    reactive, uniform, raw, plan = (
        "none" if npv is None else f"{(npv - result.base_npv) / abs(result.base_npv):+.3%}"
        for npv in (result.reactive_npv, result.uniform_npv, result.raw_npv, result.best_npv)
    )
    return (
        f"reactive {reactive}; uniform {uniform}; raw {raw} in {result.raw_changes} changes; "
        f"plan {plan} in {result.changes}"
    )


def prices_of(valuation):
    """Per deck unit, for a METRIC or FIELD deck."""
    economics, is_field = valuation.economics, valuation.units.liquid == "stb"
    liquid = STB_PER_M3 ** ((economics.liquid_unit == "stb") - is_field)
    gas = MSCF_PER_M3 ** ((economics.gas_unit == "mscf") - is_field)
    water = -economics.water_production_cost * liquid
    return {
        "FOPT": water if valuation.oil_is_brine else economics.oil_price * liquid,
        "FWPT": water,
        "FWIT": -economics.water_injection_cost * liquid,
        "FGPT": 0 if valuation.gas_is_co2 else economics.gas_price * gas,
        "FGIT": -economics.gas_injection_cost * gas,
    }


def runs_in_plain_flow(deck, folder):
    try:
        return len(run_flow(deck, folder / "plain")) > 0
    except OSError:
        return False


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--quick", action="store_true", help="skip the slow decks and most tails")
    parser.add_argument("--only", default="", help="just the decks whose path starts with this")
    parser.add_argument("--budget", type=int, default=5)
    parser.add_argument("--keep", type=Path, help="a folder for the runs, from which they resume")
    options = parser.parse_args()
    table = options.folder / "expected.csv"
    rows = list(csv.DictReader(table.read_text().splitlines())) if table.exists() else []
    expected = {row["deck"]: row for row in rows}
    to_evaluate, to_optimize = (SHORT_TAIL, SEARCH_ALONE) if options.quick else (None, None)
    outcomes = []
    for deck in sorted(options.folder.rglob("*.[Dd][Aa][Tt][Aa]")):
        name = deck.relative_to(options.folder).as_posix()
        is_skipped = options.quick and name.startswith(SLOW_PREFIXES)
        if is_skipped or not name.startswith(options.only) or b"RUNSPEC" not in deck.read_bytes():
            continue
        with tempfile.TemporaryDirectory() as scratch:
            folder = options.keep / f"{name} {options.budget}" if options.keep else Path(scratch)
            checks = [check_totals(deck, expected[name], to_evaluate)] if name in expected else []
            checks.append(check_optimize(deck, options.budget, folder, to_optimize))
        for passed, remark in checks:
            print(f"{'ok  ' if passed else 'FAIL'} {name}: {remark}", flush=True)
            outcomes.append(passed)
    print(f"{sum(outcomes)} passed, {len(outcomes) - sum(outcomes)} failed")
    return 0 if outcomes and all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
