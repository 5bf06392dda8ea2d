"""`opportunities` against enumeration: python -m tests.performance.opportunities CASE DIR [DECK]

The cases are the functions in CASES, and each resumes from DIR. `new_wells` takes the path of
OPM's model6_base too, `listing` that of any deck, and `cost` is a timing.
"""

import shutil
import sys
import time
import tomllib
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

import resopt
from resopt.common.bundled import copy_example
from resopt.config.loading import load_config
from resopt.domain.interventions import KINDS
from resopt.models.blackoil.adjoint.request import GradientRequest, gradient_request
from resopt.opportunity_search.posing import pose
from resopt.problem.field import read_one_deck
from resopt.simulators.workspace import workspace
from resopt.single_runs.given_plan import read_plan
from tests.performance.developments import CASH, in_parallel
from tests.performance.gradient_cost import refined_example
from tests.performance.measuring import remembered, show
from tests.support.helpers import metric_prices
from tests.support.interventions import new_well, npv_with
from tests.support.layered_field import keyword

BUDGET = 10
FREE = {"well_cost": 0, "workover_cost": 0}
"""The gains are compared before their costs."""
CHECKERED = [(i, j) for i, j in product(range(1, 13), range(1, 15)) if (i + j) % 2 == 0]


@dataclass(frozen=True)
class Enumeration:
    columns: list
    layers: tuple
    prices: dict
    diameter: float
    new_producer: tuple
    new_injector: tuple
    """Each is a group and a control."""


ENUMERATIONS = {
    "three_phase": Enumeration(
        list(product(range(1, 16, 2), repeat=2)),
        *((1, 3), CASH["three_phase"], 0.2),
        *(("PLAT", "OPEN GRUP 3* 600 1* 110"), ("INJ", "WATER OPEN RATE 700 1* 300")),
    ),
    "layered": Enumeration(
        [column for column in product(range(1, 10), repeat=2) if set(column) - {1, 9}],
        *((1, 3), metric_prices(70, 10, 5), 0.2),
        *(("G", "OPEN LRAT 3* 200 1* 120"), ("G", "WATER OPEN RATE 200 1* 300")),
    ),
    "0_BASE_MODEL6": Enumeration(
        CHECKERED,
        *((1, 15), metric_prices(), 0.216),
        *(("TEST", "OPEN ORAT 1000 4* 90"), ("TEST", "WATER OPEN RATE 3500 1* 350")),
    ),
}


def without_costs(deck):
    own = deck.with_suffix(".toml")
    return (tomllib.loads(own.read_text()) if own.exists() else {}) | {"opportunities": FREE}


def enumerated(folder, deck, name, records):
    """Give each edit's gain in plain Flow."""
    prices = ENUMERATIONS[deck.stem].prices

    def npv(numbered):
        return npv_with(deck, numbered[1], prices, f"BY_HAND_{numbered[0]}")

    def measure():
        npvs = in_parallel(npv, enumerate(["", *records]))
        shutil.rmtree(deck.parent / "flow_output")
        return npvs

    base, *npvs = remembered(folder, f"{deck.stem} {name}", measure)
    return np.array(npvs) - base


def new_wells(folder, model6=None):
    decks = [copy_example(name, folder / name) for name in ("three_phase", "layered")]
    if model6:
        own = shutil.copytree(
            model6.parent, folder / "model6", copy_function=shutil.copyfile, dirs_exist_ok=True
        )
        decks.append(own / model6.name)
    for deck, kind in product(decks, ("new_producer", "new_injector")):
        case = ENUMERATIONS[deck.stem]
        group, control = getattr(case, kind)
        wells = [new_well(c, case.layers, group, case.diameter, control) for c in case.columns]
        gains = enumerated(folder, deck, kind, wells)
        for fast_model in (True, False)[: 1 + (deck.stem == "layered")]:
            out = folder / f"{deck.stem} {kind} {fast_model}"
            options = {"only": kind, "budget": BUDGET, "fast_model": fast_model, "out": out}
            best = resopt.opportunities(deck, config=without_costs(deck), **options).iloc[0]
            show(
                f"{out.name}: {best.confirmed_gain / 1e6:.2f} by {best.well} "
                f"in layers {best.k1} to {best.k2}, "
                f"of {gains.max() / 1e6:.2f} at {case.columns[gains.argmax()]} among {len(gains)}",
                f"{best.confirmed_gain / gains.max():.1%}" if gains.max() > 0 else "none pays",
                "at least 95%",
            )


def workovers(folder):
    deck = copy_example("layered", folder / "layered")
    zones = list(product(("I1", "I2", "P1", "P2"), (1, 2, 3)))
    edits = {
        "shut_zone": {(w, k): keyword("WELOPEN", f"{w} SHUT 0 0 {k}") for w, k in zones},
        "convert": {
            (w, 1): keyword("WCONINJE", f"{w} WATER OPEN RATE 200 1* 300") for w in ("P1", "P2")
        },
    }
    for (kind, records), fast_model in product(edits.items(), (True, False)):
        gains = enumerated(folder, deck, kind, list(records.values()))
        best = list(records)[gains.argmax()]
        options = {"only": kind, "budget": BUDGET, "fast_model": fast_model}
        out = folder / f"layered {kind} {fast_model}"
        table = resopt.opportunities(deck, config=without_costs(deck), out=out, **options)
        rank = list(zip(table["well"], table["k1"], strict=True)).index(best) + 1
        show(f"{out.name}: the rank of {best}, with {gains.max() / 1e6:.2f}", rank, "at most 3")


def listing(folder, deck):
    started = time.perf_counter()
    table = resopt.opportunities(deck, budget=BUDGET, simulator="embedded", out=folder / deck.stem)
    print(table.dropna().drop(columns=["date", "deck"]).to_string(index=False))
    show("minutes", f"{(time.perf_counter() - started) / 60:.1f}")


@dataclass(frozen=True)
class TimedSweeps:
    """An analysis that times the sweep with and without its screening, on the same files."""

    request: GradientRequest

    @property
    def keywords(self):
        return self.request.keywords

    def prepare(self, should_stop):
        self.request.prepare(should_stop)

    def __call__(self, *arguments):
        def seconds(request):
            started = time.thread_time()
            steps = len(request(*arguments)["days"]) - 1
            return (time.thread_time() - started) / steps

        plain = GradientRequest(replace(self.request.setting, screening=None))
        return {"seconds": np.min([[seconds(plain), seconds(self.request)] for _ in "123"], axis=0)}


def cost(folder):
    decks = [copy_example("three_phase", folder / "three_phase")]
    decks += [refined_example(folder, side, report_steps=1) for side in (30, 95)]
    of_screening = []
    for deck in decks:
        config = load_config([deck], None)
        with workspace(config, "flow", workers=1) as (pool, scratch):
            problem = pose(
                read_plan(read_one_deck(deck, config, pool, scratch), None), KINDS
            ).problem
            sweeps = TimedSweeps(gradient_request(problem, 0))
            output = pool.submit(problem.realizations[0].input_for([], None, (), sweeps)).result()
        gradient, both = 1e3 * output.findings.arrays["seconds"]
        of_screening.append(both - gradient)
        name = f"{deck.stem}: {both - gradient:.1f} ms a step, over the gradient's {gradient:.1f}"
        show(name, f"{both / gradient - 1:.2f}", "at most 1")
    show("growth for ten times the cells", f"{of_screening[2] / of_screening[1]:.1f}", "about 10")


CASES = {case.__name__: case for case in (new_wells, workovers, listing, cost)}

if __name__ == "__main__":
    Path(sys.argv[2]).mkdir(parents=True, exist_ok=True)
    CASES[sys.argv[1]](*map(Path, sys.argv[2:]))
