"""A plan's gain over the field's life, against plain Flow and against shutting one well.

    python -m tests.performance.whole_life FOLDER DECK --budget N [--controls FILE]
        [--timed] [--shut]

FILE holds the deck's last controls as keywords. With it, the plan's deck and the baseline's are
extended by hand and run in plain Flow. --timed also runs the search with no tail and no checks.
--shut also values the deck with each well shut in turn.
"""

import argparse
import shutil
import time
import tomllib
from pathlib import Path

import resopt
from resopt.domain.shut_in_limits import by_kind
from tests.check_decks import prices_of
from tests.performance.measuring import remembered, show
from tests.support.helpers import record_of
from tests.support.layered_field import keyword
from tests.support.tails import extended, forecast_and_tail


def by_hand(deck, outcome, controls):
    valuation = outcome.setup.valuation
    prices = {key: price for key, price in prices_of(valuation).items() if price}
    if outcome.lives[0].shut_down_day is None:
        water_cut = prices["FOPT"] / (prices["FOPT"] - prices["FWPT"] - prices["FWIT"])
        # Restating the controls of a schedule that has kept them would reopen its shut wells.
        controls = "" if outcome.candidate.point is None else controls
        for each in by_kind(valuation.tail.limits)[1]:
            controls += keyword("WELTARG", f"{each.well} BHP {each.highest_bhp}")
            controls += keyword("WTEST", f"{each.well} 90 P")
        deck = extended(deck, controls, water_cut)
    end_day = outcome.vectors[0]["DAYS"][-1]
    return sum(forecast_and_tail(deck, prices, end_day, valuation.start_day))


def with_one_well_shut(folder, deck, result):
    """Give the whole-life value of shutting each well for the forecast, under reactive control."""
    own = resopt.evaluate(deck).schedule.assign(reactive=True)

    def value(well):
        schedule = own.assign(value=own["value"].mask(own["well"] == well, 0))
        evaluation = resopt.evaluate(deck, schedule=schedule)
        return evaluation.npv + (evaluation.tail_npv or 0)

    wells = result.schedule["well"].unique()
    return {w: remembered(folder, f"{deck.stem} without {w}", lambda w=w: value(w)) for w in wells}


def seconds_of(deck, out, budget, config=None):
    shutil.rmtree(out, ignore_errors=True)
    start = time.perf_counter()
    resopt.optimize(deck, budget=budget, out=out, config=config)
    return time.perf_counter() - start


def compare_times(folder, deck, budget):
    path = deck.with_suffix(".toml")
    config = tomllib.loads(path.read_text()) if path.exists() else {}
    config.setdefault("economics", {})["tail_years"] = 0
    config.setdefault("simulator", {})["checks"] = False
    seconds_of(deck, folder / f"{deck.stem} bare", 2, config)  # This compiles the models.
    bare = seconds_of(deck, folder / f"{deck.stem} bare", budget, config)
    full = seconds_of(deck, folder / deck.stem, budget)
    show("Seconds by default, and with no tail and no checks", f"{full:.0f}", f"{bare:.0f}")
    show("Their ratio", f"{full / bare:.2f}", "at most 2")


def main(options):
    folder, deck = options.folder, options.deck
    if options.timed:
        compare_times(folder, deck, options.budget)
    result = resopt.optimize(deck, budget=options.budget, out=folder / deck.stem)
    plan = result.best_npv + result.tail_npv
    show(f"Best baseline, {result.baseline}", f"{plan - result.gain:,.0f}")
    show("Plan", f"{plan:,.0f}")
    show("Reported gain", f"{result.gain:,.0f}")
    show("Simulations, and checks", result.simulations, result.checks)
    if options.controls:
        record, controls = record_of(result.folder), options.controls.read_text()
        gain = by_hand(result.best_deck, record.plan, controls)
        gain -= by_hand(result.baseline_deck, record.baseline, controls)
        show("Gain in plain Flow", f"{gain:,.0f}", "within 10% of the reported one")
    if options.shut:
        values = with_one_well_shut(folder, deck, result)
        well = max(values, key=values.get)
        show(f"Best with one well shut, {well}", f"{values[well]:,.0f}")
        strongest = max(values[well], plan - result.gain)
        show("Gain over the strongest simple policy", f"{plan / strongest - 1:.1%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("deck", type=Path)
    parser.add_argument("--budget", type=int, required=True)
    parser.add_argument("--controls", type=Path)
    parser.add_argument("--timed", action="store_true")
    parser.add_argument("--shut", action="store_true")
    main(parser.parse_args())
