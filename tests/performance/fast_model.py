"""The fast model and the default search: python -m tests.performance.fast_model CASE FOLDER [EGG]

The cases are the functions in CASES. `egg` needs the path of the Egg deck. Run `default` before
`best_known`, with the same FOLDER.
"""

import json
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np

import resopt
from resopt.config.loading import load_config
from resopt.decisions.targets.building import build_controls
from resopt.deck.model import read_deck
from resopt.models.waterflood.model import FastModel
from tests.check_decks import describe_gains
from tests.performance.box_decks import write_box_deck
from tests.performance.fields import EGG_CONFIG, open_field, three_channel
from tests.performance.measuring import RESOPT, flow_seconds, show, timed

PERMEABILITY_SEEDS = (1, 2, 3)


def seconds_each(function, items):
    started = time.perf_counter()
    for item in items:
        function(item)
    return (time.perf_counter() - started) / len(items)


def show_speed(field, points, flow):
    field.fast_model.npv_and_gradient(points[0])
    evaluation = seconds_each(field.fast_model.npv, points)
    gradient = seconds_each(field.fast_model.npv_and_gradient, points)
    show("one flow run (s); one evaluation (ms)", f"{flow:.2f}; {1e3 * evaluation:.1f}")
    show("flow over evaluation", f"{flow / evaluation:.0f}")
    show("value with gradient over evaluation", f"{gradient / evaluation:.2f}", "at most 3")


def speed(folder):
    deck = three_channel(folder)
    with open_field(deck) as field:
        points = np.random.default_rng(2026).random((20, field.space.dimension))
        show_speed(field, np.tile(points, (5, 1)), flow_seconds(deck, folder))
        errors = (
            np.array([field.fast_model.npv(point) for point in points]) / field.flow_npvs(points)
            - 1
        )
    show("largest error on 20 random schedules", f"{np.abs(errors).max():.3%}", "at most 0.3%")


def default(folder):
    for seed in PERMEABILITY_SEEDS:
        deck, out = three_channel(folder, seed), folder / f"default{seed}"
        flow = flow_seconds(deck, folder)
        seconds, _ = timed([*RESOPT, "optimize", deck, "--out", out])
        result = resopt.load(out)
        show(f"seed {seed}: {seconds:.0f} s, in flow runs", f"{seconds / flow:.1f}", "at most 30")
        show("    error at the optimum", f"{result.stages[-1].model_error:+.3%}", "at most 1%")
        show(f"    {result.best_npv:,.0f}: {describe_gains(result)}", result.simulations)


def best_known(folder):
    others = {"cmaes": {"algorithm": "cmaes", "evaluations": 10_000}, "auto1": {"seed": 1}}
    for seed in PERMEABILITY_SEEDS:
        deck = three_channel(folder, seed)
        ours = json.loads((folder / f"default{seed}" / "result.json").read_text())
        npvs = {"default": ours["best_npv"]}
        for name, options in others.items():
            npvs[name] = resopt.optimize(deck, out=folder / f"{name}{seed}", **options).best_npv
        for name in ("paper", "flow0", "flow1", "flow2") if seed == 1 else ():
            if (path := folder / name / "result.json").exists():
                npvs[name] = json.loads(path.read_text())["best_npv"]
        gains = {name: npv - ours["base_npv"] for name, npv in npvs.items()}
        for name, gain in gains.items():
            show(f"seed {seed}, {name}: {npvs[name]:,.0f}", f"{gain / max(gains.values()):.2%}")


def paper(folder):
    deck = three_channel(folder)
    flow = flow_seconds(deck, folder)
    options = ["--algorithm", "rdfoa", "--evaluations", 300_000, "--out", folder / "paper"]
    seconds, megabytes = timed([*RESOPT, "optimize", deck, *options])
    show(
        f"300,000 evaluations: {seconds:.0f} s, in flow runs",
        f"{seconds / flow:.0f}",
        "at most 1,500",
    )
    show("peak memory (MB)", f"{megabytes:.0f}", "under 500")


def egg_speed(folder, deck):
    (folder / "egg.toml").write_text(EGG_CONFIG)
    with open_field(Path(deck), folder / "egg.toml") as field:
        points = np.random.default_rng(2026).random((4, field.space.dimension))
        show_speed(field, points, field.base.seconds)


def egg(folder, deck):
    (folder / "egg.toml").write_text(EGG_CONFIG)
    result = resopt.optimize(deck, config=folder / "egg.toml", budget=20, out=folder / "egg")
    show(
        f"NPV after {result.simulations} flow runs",
        f"{result.best_npv:,.0f}",
        "at least 43,102,500",
    )
    show(f"    {describe_gains(result)}", "")
    for stage in result.stages:
        show(f"    {stage.name}: {stage.best_npv:,.0f}, model's error", f"{stage.model_error:+.2%}")


def scaling(folder):
    """Flow runs one short step for the grid; the model then takes Egg's 120 steps."""
    for side in (52, 163):
        (own := folder / f"box{side}").mkdir(exist_ok=True)
        with open_field(write_box_deck(own, side, steps="0.01")) as short:
            state = short.base.state
        deck = read_deck(write_box_deck(own, side), own / "staging")
        space = build_controls(deck, load_config(deck.path, None), 0.0, 10_000).space
        days = np.array(deck.timeline.report_days)
        base = {"DAYS": days, **dict.fromkeys(("FOPT", "FWPT", "FWIT"), 0 * days)}
        fast_model = FastModel(deck, space, short.realization.valuation, base, state)
        points = np.random.default_rng(0).random((1, space.dimension))
        for name, function in (
            ("evaluation", fast_model.npv),
            ("gradient", fast_model.npv_and_gradient),
        ):
            seconds = seconds_each(function, points)
            tracemalloc.start()
            function(points[0])
            megabytes = tracemalloc.get_traced_memory()[1] / 2**20
            tracemalloc.stop()
            show(
                f"{len(state['DEPTH']):,} cells, {name} (s; MB)", f"{seconds:.2f}; {megabytes:.0f}"
            )


CASES = {
    case.__name__: case for case in (speed, default, best_known, paper, egg_speed, egg, scaling)
}

if __name__ == "__main__":
    Path(sys.argv[2]).mkdir(parents=True, exist_ok=True)
    CASES[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
