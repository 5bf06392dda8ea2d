"""Drilling, locations and fronts: python -m tests.performance.developments CASE FOLDER

The cases are the functions in CASES, and each resumes from FOLDER. `front` is a timing, `eight`
needs `pip install ropt`, and `storage` takes the path of OPM's CO2STORE deck.
"""

import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache, partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import resopt
from tests.performance.fields import realization_of, three_channel
from tests.performance.measuring import RESOPT, remembered, show, timed
from tests.support.developed_decks import every_order, npv_of_order
from tests.support.helpers import edited, npv_of, run_flow, write_deck

SEEDS = (0, 1, 2)
RATE = 0.08
CASH = {
    "three_channel": {"FOPT": 80, "FWPT": -5, "FWIT": -5},
    "three_phase": {"FOPT": 400, "FGPT": 0.05, "FWPT": -40, "FWIT": -30, "FGIT": -0.25},
}
FOUR_WELLS = {
    "three_channel": {"wells": ["P1", "P5", "I2", "I3"], "days": 180, "cost": 3e6},
    "three_phase": {"wells": ["P4", "W1", "P2", "P5"], "days": 120, "cost": 5e6},
}
EIGHT_WELLS = {"wells": ["P1", "P2", "P3", "P4", "P5", "P6", "W1", "W2"], "days": 120, "cost": 5e6}
BUDGET = 60


def configured(deck, keep_rates=True, **sections):
    config = tomllib.loads(deck.with_suffix(".toml").read_text())
    config["economics"]["discount_rate"] = RATE
    config["schedule"]["keep_rates"] = keep_rates
    return config | sections


def in_parallel(function, items):
    with ThreadPoolExecutor(2) as threads:
        return list(threads.map(function, items))


def against(name, result, npvs):
    best, second = sorted(npvs)[:-3:-1]
    show(
        f"{name}: {result.best_npv:,.0f} of {best:,.0f}, from {result.base_npv:,.0f}",
        f"{result.best_npv / best - 1:+.4%}",
        f"in {result.simulations} of {len(npvs)} runs; the second best is {second / best - 1:+.3%}",
    )


def order(folder):
    for name, drilling in FOUR_WELLS.items():
        deck, (wells, days, cost) = realization_of(name, folder, 1), drilling.values()
        value = partial(
            npv_of_order, deck, wells, days=days, cost=cost, prices=CASH[name], rate=RATE
        )
        npvs = remembered(
            folder, f"orders of {name}", partial(in_parallel, value, every_order(wells))
        )
        config = configured(deck, drilling=drilling | {"optional": True})
        for fast_model in (True, False)[: 1 + (name == "three_channel")]:
            out = folder / f"order {name} {fast_model}"
            result = resopt.optimize(deck, config=config, fast_model=fast_model, out=out)
            against(f"{name} by {result.method}", result, npvs)


def place(folder):
    deck = three_channel(folder)

    def value(cell):
        text = edited(deck.read_text(), "'I1' 'INJ'   7  7", "'I1' 'INJ' {} {}".format(*cell))
        own = write_deck(deck.parent, text, name="AT_{}_{}.DATA".format(*cell))
        return npv_of(run_flow(own), CASH["three_channel"], RATE)

    cells = list(product(range(3, 12), repeat=2))
    npvs = remembered(folder, "places", partial(in_parallel, value, cells))
    config = configured(deck, locations=[{"well": "I1", "i": [3, 11], "j": [3, 11]}])
    for fast_model in (True, False):
        out = folder / f"place {fast_model}"
        result = resopt.optimize(deck, config=config, fast_model=fast_model, out=out)
        against(f"I1 by {result.method}", result, npvs)
    result = resopt.optimize(deck, config=config, fast_model=False, budget=12, out=folder / "place")
    against("I1 in a budget of 12", result, npvs)


def together(folder):
    """Rates alone are searched on the deck that the base case's development gives."""
    deck, drilling = three_channel(folder), FOUR_WELLS["three_channel"] | {"optional": True}
    listed = resopt.optimize(
        deck, config=configured(deck, drilling=drilling), budget=1, out=folder / "listed"
    )
    rates = resopt.optimize(listed.best_deck, config=configured(deck, False), out=folder / "rates")
    show("base", f"{listed.base_npv:,.0f}")
    show(
        "rates alone",
        f"{rates.best_npv + listed.base_npv - rates.base_npv:,.0f}",
        f"in {rates.simulations} runs",
    )
    for name, keep_rates in (("drilling alone", True), ("together", False)):
        config = configured(deck, keep_rates, drilling=drilling)
        result = resopt.optimize(deck, config=config, out=folder / name)
        drilled = [well.well for well in result.wells if well.drilled]
        show(name, f"{result.best_npv:,.0f}", f"in {result.simulations} runs, drilling {drilled}")


def with_ropt(deck, seed):
    """As in Everest's well-order tutorial, priorities lie 0.05 apart and are perturbed by that.

    A repeated order is free, and a search that ends starts again from its best.
    """
    from ropt.simple import optimize

    wells, days, cost = EIGHT_WELLS.values()
    own, seen = realization_of("three_phase", deck.parent / f"ropt{seed}", 1), []

    @cache
    def npv(order):
        if len(seen) == BUDGET:
            raise StopIteration
        seen.append(npv_of_order(own, wells, order, days, cost, CASH["three_phase"], RATE))
        return seen[-1]

    def objective(priorities, _):
        value = npv(tuple(wells[index] for index in np.argsort(-priorities)))
        starts.setdefault(value, priorities.clip(0, 1))
        return -value / (0.1 * seen[0])

    starts = {0.0: 0.65 - 0.05 * np.arange(len(wells))}
    for restart in range(BUDGET):
        variables = {"variable_count": len(wells), "lower_bounds": 0, "upper_bounds": 1}
        config = {
            "variables": variables
            | {"perturbation_magnitudes": 0.05, "seed": 100 * seed + restart + 1},
            "gradient": {"number_of_perturbations": 10},
            "backend": {"method": "scipy/slsqp"},
        }
        with suppress(StopIteration):
            optimize(config, starts[max(starts)], objective)
    return seen


def eight(folder):
    deck = realization_of("three_phase", folder, 1)
    config, npvs = configured(deck, drilling=EIGHT_WELLS), {}
    for algorithm, seed in product(("auto", "rdfoa"), SEEDS):
        options = {"algorithm": algorithm, "budget": BUDGET, "seed": seed}
        result = resopt.optimize(
            deck, config=config, out=folder / f"eight {algorithm} {seed}", **options
        )
        npvs.setdefault(algorithm, []).append((result.best_npv, result.simulations))
    trails = in_parallel(
        lambda s: remembered(folder, f"eight ropt {s}", partial(with_ropt, deck, s)), SEEDS
    )
    npvs["ropt"] = [(max(trail), len(trail)) for trail in trails]
    show("base", f"{result.base_npv:,.0f}")
    for name, own in npvs.items():
        show(
            f"{name}: {[f'{npv:,.0f} in {runs}' for npv, runs in own]}",
            f"{np.median(own, axis=0)[0]:,.0f}",
        )


def front(folder):
    deck = three_channel(folder)
    one, _ = timed([*RESOPT, "optimize", deck, "--out", folder / "default"])
    five, _ = timed([*RESOPT, "pareto", deck, "--against", "FWIT", "--out", folder / "front"])
    print(pd.read_csv(folder / "front" / "front.csv"))
    show(
        f"five points: {five:.0f} s, in default runs of {one:.0f} s",
        f"{five / one:.2f}",
        "at most 3",
    )


def storage(folder, deck):
    config = {"economics": {"gas_injection_cost": 0, "streams": [{"vector": "FGIT", "price": 0.1}]}}
    result = resopt.optimize(deck, config=config, budget=30, out=folder / "storage")
    stored = (series["FGIT"].iloc[-1] for series in (result.base_time_series, result.time_series))
    show("stored by the deck, and by the plan", "{:,.0f}; {:,.0f}".format(*stored), result.method)


CASES = {case.__name__: case for case in (order, place, together, eight, front, storage)}

if __name__ == "__main__":
    Path(sys.argv[2]).mkdir(parents=True, exist_ok=True)
    CASES[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
