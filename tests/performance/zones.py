"""Zones and reactive control: python -m tests.performance.zones CASE DIR [DECK].

example: 30 runs of `auto` on the layered deck, against the best WECON rule and 300 runs.
slopes: the adjoint's slopes in a dozen openings of DECK, against Flow's differences.
valves: the same on the layered deck, with segments and valves in its producers.
with_rates: zones with rates against rates alone on DECK, in 20 runs each.
egg: the same on the Egg model's DECK, with its usual prices.
ensemble: a plan against reactive control, on five realizations of the layered deck.
"""

import shutil
import sys
import tomllib
from itertools import product
from pathlib import Path

import numpy as np

import resopt
from resopt.common.bundled import copy_example
from tests.check_decks import prices_of
from tests.performance.fields import EGG_CONFIG
from tests.support.gradients import cosine, differentiated
from tests.support.helpers import edited, npv_of, record_of, run_flow, write_deck
from tests.support.layered_field import keyword

SEARCHES = {
    "auto 30": {"budget": 30},
    "auto 30 with no fast model": {"budget": 30, "fast_model": False},
    "auto 300": {"budget": 300},
    "adjoint 300": {"budget": 300, "algorithm": "adjoint"},
    "cmaes 300": {"budget": 300, "algorithm": "cmaes"},
}
WATER_CUTS = (0.3, 0.4, 0.5, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95)
STREAKS = "1500 1 9 1 2 1 1", "1000 8 9 1 9 2 2", " 700 1 9 8 9 3 3"


def in_plain_flow(deck, folder):
    """Give the deck's NPV at the prices of the run in this folder."""
    valuation = record_of(folder).setup.valuation
    summary = run_flow(deck)
    prices = {key: price for key, price in prices_of(valuation).items() if key in summary}
    return npv_of(summary, prices, valuation.economics.discount_rate, valuation.start_day)


def optimized(deck, out, **options):
    result = resopt.optimize(deck, out=out, report=False, **options)
    print(
        f"{out.name}: {result.best_npv:,.0f} in {result.simulations} runs, and "
        f"{in_plain_flow(result.best_deck, out):,.0f} in plain Flow; base {result.base_npv:,.0f}, "
        f"reactive {result.reactive_npv or np.nan:,.0f}, "
        f"uniform {result.uniform_npv or np.nan:,.0f}; {result.changes} changes",
        flush=True,
    )
    return result


def example(folder):
    deck = copy_example("layered", folder)
    config = tomllib.loads(deck.with_suffix(".toml").read_text())
    for search, keep_rates, action in product(SEARCHES, (True, False), ("valve", "shut_off")):
        config["schedule"]["keep_rates"], config["zones"][0]["action"] = keep_rates, action
        out = folder / f"{action} {'alone' if keep_rates else 'with rates'}, {search}"
        optimized(deck, out, config=config, **SEARCHES[search])
    for water_cut in WATER_CUTS:
        rule = keyword("WECON", f"'P*' 2* {water_cut} 2* CON")
        ruled = write_deck(folder / "rule", edited(deck.read_text(), "TSTEP", f"{rule}TSTEP"))
        print(f"WECON {water_cut} CON: {in_plain_flow(ruled, out):,.0f}")


def slopes(folder, deck, wells="*"):
    """Every zone is choked at random, and every sixth of those that are compared is shut."""
    copy = Path(shutil.copytree(deck.parent, folder / "deck", dirs_exist_ok=True), deck.name)
    config = f'[schedule]\nkeep_rates = true\n[[zones]]\nwells = "{wells}"\n'
    copy.parent.chmod(0o755)
    copy.with_suffix(".toml").unlink(missing_ok=True)
    copy.with_suffix(".toml").write_text(config)
    rng = np.random.default_rng(0)
    with differentiated(copy) as field:
        count = field.space.dimension
        openings = rng.choice([0.2, 0.3, 0.5, 0.7], count)
        chosen = rng.permutation(count)[:12]
        openings[chosen[::6]] = 0
        predicted, found = field.zone_slopes(openings, chosen, share=0.3)
    print(np.transpose([predicted, found]).round())
    print(f"{deck.name}: cosine {cosine(predicted, found):.3f} over 12 of {count} openings")


def valves(folder):
    """Each layer flows through a valve on a branch of its own."""
    records = ""
    for well, i, j in (("P1", 9, 1), ("P2", 1, 9)):
        layers = 1, 2, 3
        stem = (f"{k + 1} {k + 1} 1 {k} 5 5 0.1 1E-4" for k in layers)
        branches = (f"{k + 4} {k + 4} {k + 1} {k + 1} 0.2 0 0.1 1E-4" for k in layers)
        records += keyword("WELSEGS", f"{well} 1997.5 0 1* INC HF- HO", *stem, *branches)
        connections = (f"{i} {j} {k} {k + 1} {5 * k} {5 * k + 0.2}" for k in layers)
        records += keyword("COMPSEGS", well, *connections)
        records += keyword("WSEGVALV", *(f"{well} {k + 4} 0.8 1e-4" for k in layers))
    text = copy_example("layered", folder).read_text()
    text = edited(text, "TSTEP", f"{records}TSTEP", "UNIFOUT", "WSEGDIMS\n 2 7 4 /\nUNIFOUT")
    slopes(folder, write_deck(folder / "with valves", text), "P*")


def egg(folder, deck):
    with_rates(folder, deck, EGG_CONFIG)


def with_rates(folder, deck, config_text=""):
    config = tomllib.loads(config_text)
    optimized(deck, folder / "rates", config=config, budget=20)
    optimized(
        deck, folder / "zones and rates", config=config | {"zones": [{"wells": "*"}]}, budget=20
    )


def ensemble(folder):
    """The streaks change layers, and water costs 30 a barrel to produce."""
    text = copy_example("layered", folder).read_text()
    decks = []
    for number, layers in enumerate(["123", "231", "312", "132", "321"], start=1):
        moved = [f"{each[:-4]} {k} {k}" for each, k in zip(STREAKS, layers, strict=True)]
        edits = [part for pair in zip(STREAKS, moved, strict=True) for part in pair]
        decks.append(write_deck(folder, edited(text, *edits), name=f"R{number}.DATA"))
    config = {
        "economics": {"oil_price": 70, "water_production_cost": 30},
        "schedule": {"interval_days": 360},
    }
    result = resopt.optimize(decks, config=config, budget=100, out=folder / "run", report=False)
    print(f"Mean: base {result.base_npv:,.0f}, reactive {result.reactive_npv:,.0f}, ", end="")
    print(f"plan {result.best_npv:,.0f} in {result.simulations} runs; {result.shut_in_limits}")
    for each in result.realizations:
        plain = in_plain_flow(each.best_deck, result.folder)
        print(f"{each.name}: {each.base_npv:,.0f}, {each.reactive_npv:,.0f}, {plain:,.0f}")


if __name__ == "__main__":
    case, *paths = sys.argv[1:]
    cases = {each.__name__: each for each in (example, slopes, valves, with_rates, egg, ensemble)}
    cases[case](*map(Path, paths))
