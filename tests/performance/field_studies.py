"""Constraints and ensembles: python -m tests.performance.field_studies capped|robust|egg DIR ..."""

import csv
import sys
from collections import Counter
from pathlib import Path

import numpy as np

import resopt
from tests.performance.fields import EGG_CONFIG, three_channel
from tests.performance.measuring import show
from tests.support.helpers import largest_change, npv_of, run_flow, schedule_rows

CAP = 1100
MAX_CHANGE = 100
PRICES = {"FOPT": 80, "FWPT": -5, "FWIT": -5}
OPTIMIZED_SEEDS = range(1, 11)
LONE_SEEDS = (1, 2, 3)
HELD_OUT_SEEDS = range(11, 16)


def scaled_to_cap(schedule, destination, wells):
    """In each interval where injection is over the cap, these wells are cut by that ratio."""
    rows = [
        row | {"start_day": day, "end_day": day + 360}
        for row in schedule_rows(schedule)
        for day in range(int(row["start_day"]), int(row["end_day"]), 360)
    ]
    injected = Counter()
    for row in rows:
        injected[row["start_day"]] += row["value"] * row["well"].startswith("I")
    for row in rows:
        if row["well"].startswith(wells):
            row["value"] *= min(1, CAP / injected[row["start_day"]])
    with destination.open("w") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return destination


def capped(folder):
    deck, config = three_channel(folder), folder / "capped.toml"
    text = (
        deck.with_suffix(".toml").read_text().replace("min =", f"max_change = {MAX_CHANGE}\nmin =")
    )
    config.write_text(f'{text}\n[[constraints]]\nvector = "FWIR"\nmax = {CAP}\n')
    result = resopt.optimize(deck, config=config, out=folder / "capped")
    summary = run_flow(result.best_deck, folder / "plain_flow")
    show("capped: NPV in plain flow", f"{npv_of(summary, PRICES, rate=0):,.0f}")
    show("simulations", result.simulations)
    show("largest FWIR in plain flow", f"{summary.numpy_vector('FWIR').max():.3f}", f"{CAP} + 0.1%")
    show("largest change", f"{largest_change(result.folder / 'schedule.csv'):.4f}", MAX_CHANGE)
    free = lone_optimum(folder, 1)
    show("unconstrained: NPV", f"{free.best_npv:,.0f}")
    for name, wells in (("injectors", "I"), ("all wells", ("I", "P"))):
        schedule = scaled_to_cap(free.folder / "schedule.csv", folder / "scaled.csv", wells)
        npv = resopt.evaluate(deck, schedule=schedule).npv
        show(f"unconstrained, {name} scaled: NPV", f"{npv:,.0f}", "below capped")


def robust(folder):
    decks = [three_channel(folder, seed) for seed in OPTIMIZED_SEEDS]
    held_out = [three_channel(folder, seed) for seed in HELD_OUT_SEEDS]
    result = resopt.optimize(decks, hold_out=held_out, out=folder / "robust")
    show_gains("robust", result)
    bases, bests = np.array([(r.base_npv, r.best_npv) for r in result.realizations if r.held_out]).T
    show("held out: the deck's own schedule", f"{bases.mean():,.0f}")
    schedules = {"robust": bests}
    for seed in LONE_SEEDS:
        schedule = lone_optimum(folder, seed).folder / "schedule.csv"
        npvs = [resopt.evaluate(deck, schedule=schedule).npv for deck in held_out]
        schedules[f"the optimum of seed {seed}"] = np.array(npvs)
    for name, npvs in schedules.items():
        gains = " ".join(f"{gain:+.1%}" for gain in npvs / bases - 1)
        show(f"held out: {name}", f"{npvs.mean():,.0f}", gains)


def lone_optimum(folder, seed):
    return resopt.optimize(three_channel(folder, seed), out=folder / f"default{seed}")


def egg(folder, *decks):
    (folder / "egg.toml").write_text(EGG_CONFIG)
    result = resopt.optimize(
        decks, config=folder / "egg.toml", budget=2 * len(decks), out=folder / "egg"
    )
    show_gains("Egg", result)
    for r in result.realizations:
        show(f"  {r.name}", f"{r.best_npv:,.0f}", f"from {r.base_npv:,.0f}")


def show_gains(name, result):
    runs, error = result.simulations, result.stages[-1].model_error
    remark = f"from {result.base_npv:,.0f} in {runs} runs; the model's last error: {error}"
    show(f"{name}: {result.objective}", f"{result.best_npv:,.0f}", remark)


if __name__ == "__main__":
    Path(sys.argv[2]).mkdir(parents=True, exist_ok=True)
    {"capped": capped, "robust": robust, "egg": egg}[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
