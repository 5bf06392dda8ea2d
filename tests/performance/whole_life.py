"""A plan's gain over the field's life, against plain Flow and against shutting one well.

    python -m tests.performance.whole_life FOLDER DECK --budget N [--controls FILE]
        [--timed] [--shut WELLS] [--simulator NAME] [--workers N]

FILE holds the deck's last controls as keywords. With it, the plan's deck and the baseline's are
extended by hand and run in plain Flow. --timed also runs the search with no tail and no checks.
--shut also values reactive control with each well shut in turn, and then with a further one shut
while that pays, up to so many wells.
"""

import argparse
import shutil
import time
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np

import resopt
from resopt.domain.shut_in_limits import by_kind
from resopt.runs.candidates import best_of, gather
from resopt.runs.setup import load_setup
from resopt.runs.simulation import Key
from resopt.runs.store import open_for_run
from resopt.search.evaluator import Evaluator
from resopt.search.preparation.posing import with_stored_space
from resopt.search.request import RunLimits
from tests.check_decks import prices_of
from tests.performance.measuring import show
from tests.support.defaults import USERS_DEFAULTS, set_defaults
from tests.support.gradients import posed
from tests.support.helpers import record_of
from tests.support.layered_field import keyword
from tests.support.tails import extended, forecast_and_tail

FIRST_TRIAL = 10_000
"""A number that no search reaches."""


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
        step = valuation.tail.days[1] - valuation.tail.start_day
        deck = extended(deck, controls, water_cut, step)
    end_day = outcome.vectors[0]["DAYS"][-1]
    return sum(forecast_and_tail(deck, prices, end_day, valuation.start_day))


def best_with_wells_shut(run, deck, most_wells, simulator, workers):
    """Give the wells and the NPV. The trials take the run's shortcuts, and go into a copy of it."""
    copy = run.with_name(f"{run.name} shut")
    if not copy.exists():
        shutil.copytree(run, copy)
    with posed(deck, simulator, workers) as (field, problem), open_for_run(copy) as store:
        setup = load_setup(store)
        space, limits = setup.space, RunLimits(0, None)
        problem = field.pose(with_stored_space(problem.controls, space))
        problem = problem.with_tail(setup.valuation.tail)
        evaluator = Evaluator(problem, store, field.pool, limits, None, lambda _: None)
        evaluator = evaluator.for_search(problem, limits)
        wells = np.array([variable.name for variable in space.variables])

        def trial(number, shut):
            point = np.where(np.isin(wells, shut), 0.0, space.base_point())
            return replace(evaluator.describe(number, "shut", point, None, 0), is_reactive=True)

        tried, best = {}, None
        for _ in range(most_wells):
            shut = tried[best.number] if best else []
            others = [[*shut, well] for well in dict.fromkeys(wells) if well not in shut]
            batch = dict(enumerate(others, FIRST_TRIAL + len(tried)))
            tried |= batch
            done = evaluator.run([trial(*each) for each in batch.items()], None, False)
            leader = best_of(gather(done, problem.objective))
            for each in done:
                show(f"  {', '.join(tried[each.number])} shut", f"{each.npv or np.nan:,.0f}")
            if best and leader.npv <= best.npv:
                break
            best = leader
        if Key(best.number) not in evaluator.done:
            evaluator.run_whole([best])
        return tried[best.number], evaluator.done[Key(best.number)].npv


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
    set_defaults(*USERS_DEFAULTS)
    folder, deck = options.folder, options.deck
    if options.timed:
        compare_times(folder, deck, options.budget)
    how = {"simulator": options.simulator, "workers": options.workers}
    result = resopt.optimize(deck, budget=options.budget, out=folder / deck.stem, **how)
    plan = result.best_npv + result.tail_npv
    show(f"Best baseline, {result.baseline}", f"{plan - result.gain:,.0f}")
    show("Plan", f"{plan:,.0f}")
    show("Reported gain", f"{result.gain:,.0f}")
    show("At shorter time steps", f"{result.gain_at_short_steps or np.nan:,.0f}")
    show("Simulations, and checks", result.simulations, result.checks)
    if options.controls:
        record, controls = record_of(result.folder), options.controls.read_text()
        gain = by_hand(result.best_deck, record.plan, controls)
        gain -= by_hand(result.baseline_deck, record.baseline, controls)
        show("Gain in plain Flow", f"{gain:,.0f}", "within 10% of the reported one")
    if options.shut:
        wells, npv = best_with_wells_shut(result.folder, deck, options.shut, **how)
        show(f"Best with wells shut, {', '.join(wells)}", f"{npv:,.0f}")
        strongest = max(npv, plan - result.gain)
        show("Gain over the strongest simple policy", f"{plan / strongest - 1:.1%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("deck", type=Path)
    parser.add_argument("--budget", type=int, required=True)
    parser.add_argument("--controls", type=Path)
    parser.add_argument("--timed", action="store_true")
    parser.add_argument("--shut", type=int, default=0)
    parser.add_argument("--simulator", default="auto")
    parser.add_argument("--workers", type=int)
    main(parser.parse_args())
