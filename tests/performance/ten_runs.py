"""What a small budget gains, and how long it takes: python -m tests.performance.ten_runs CASE DIR

The cases are the functions in CASES, and each resumes from DIR. `gains` and `best_known` take the
paths of further decks, and `history` takes that of one deck. `long_history` and `history` are
timings.
"""

import json
import sys
from functools import partial
from pathlib import Path
from statistics import median

from resdata.summary import Summary

import resopt
from tests.check_decks import prices_of
from tests.performance.fields import three_channel
from tests.performance.gradient_search import examples
from tests.performance.measuring import (
    RESOPT,
    flow_seconds,
    memory_per_simulation,
    remembered,
    show,
    timed,
)
from tests.support.helpers import embedded_flow_command, npv_of, record_of
from tests.support.history_decks import example_with_history

BUDGETS, LONG_BUDGET = (10, 30), 120


def npvs_of(folder, deck, name, **options):
    """Give the deck's own NPV, and the plan's."""
    out = folder / f"{deck.stem} {name}"

    def optimize():
        result = resopt.optimize(deck, out=out, report=False, **options)
        return result.base_npv, result.best_npv

    return remembered(folder, out.name, optimize)


def best_known(folder, *decks):
    for deck in decks or examples(folder):
        npvs_of(folder, deck, "long", algorithm="adjoint", budget=LONG_BUDGET)


def show_share(folder, deck, budget, npvs, target=""):
    """The share is of the best gain among all the deck's runs in the folder."""
    known = (json.loads(path.read_text())[1] for path in folder.glob(f"{deck.stem} *.json"))
    base, plan, best = (npv / 1e6 for npv in (*npvs, max(known)))
    share = (plan - base) / (best - base)
    name = f"{deck.stem} at {budget}: {base:.2f} to {plan:.2f}, of {best:.2f}"
    show(name, f"{share:.1%}", target)
    return share


def gains(folder, *decks):
    few, more = BUDGETS
    shares = []
    for deck in (*examples(folder), *decks):
        runs = [npvs_of(folder, deck, f"auto {budget}", budget=budget) for budget in BUDGETS]
        show_share(folder, deck, few, runs[0], "at least 95%")
        shares.append(show_share(folder, deck, more, runs[1]))
    show(f"the median deck at {more}", f"{median(shares):.1%}", "at least 99%")


def waterflood(folder):
    deck = three_channel(folder)
    npvs_of(folder, deck, "default")
    npvs_of(folder, deck, "long", algorithm="adjoint", budget=LONG_BUDGET)
    for budget, target in ((10, ""), (13, "at least 99.1%"), (30, "")):
        npvs = npvs_of(folder, deck, f"auto {budget}", budget=budget, fast_model=False)
        show_share(folder, deck, budget, npvs, target)


def long_history(folder):
    deck, out = example_with_history(folder, 720, 60), folder / "long_history"
    flow = flow_seconds(deck, folder, repeats=3)
    command = [*RESOPT, "optimize", deck, "--budget", 12, "--out", out]
    seconds, _ = remembered(folder, "time of long_history", partial(timed, command))
    show(f"{seconds:.0f} s, in whole runs of {flow:.1f} s", f"{seconds / flow:.1f}", "at most 5")
    show_gain(resopt.load(out))


def timed_plain_run(folder, name, deck):
    """Give the seconds and the megabytes of a run whose output stays in a folder of this name."""
    (folder / name).mkdir(exist_ok=True)
    run = partial(timed, embedded_flow_command(deck), cwd=folder / name)
    return remembered(folder, f"time of {name}", run)


def history(folder, deck):
    """The unit of time is the deck's own schedule, which Flow solves sooner than most others."""
    out = folder / "history"
    command = [*RESOPT, "optimize", deck, "--budget", 10, "--simulator", "embedded", "--out", out]
    optimize = partial(timed, command, memory_per_simulation)
    seconds, megabytes = remembered(folder, "time of history", optimize)
    result = resopt.load(out)
    timed_plain_run(folder, "plain", result.best_deck)
    whole, of_flow = timed_plain_run(folder, "base", deck)
    show(f"{seconds:.0f} s, in whole runs of {whole:.0f} s", f"{seconds / whole:.1f}", "at most 5")
    ratio = f"{megabytes / of_flow:.2f}"
    show(f"{megabytes:.0f} MB for each simulation, over Flow's {of_flow:.0f}", ratio, "at most 2")
    valuation = record_of(out).setup.valuation
    summary = Summary(str(folder / "plain" / deck.stem.upper()), include_restart=False)
    npv = npv_of(summary, prices_of(valuation), start_day=valuation.start_day)
    show("the plan's NPV over plain Flow's", f"{result.best_npv / npv:.9f}", "1")
    show_gain(result)


def show_gain(result):
    npvs = (result.base_npv, result.reactive_npv, result.uniform_npv, result.best_npv)
    listed = ", ".join("none" if npv is None else f"{npv / 1e6:,.2f}" for npv in npvs)
    show(f"base, reactive, uniform, plan: {listed}", f"{result.simulations} runs")


CASES = {case.__name__: case for case in (gains, best_known, waterflood, long_history, history)}

if __name__ == "__main__":
    Path(sys.argv[2]).mkdir(parents=True, exist_ok=True)
    CASES[sys.argv[1]](*map(Path, sys.argv[2:]))
