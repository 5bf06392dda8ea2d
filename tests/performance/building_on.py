"""A run extended and then repriced: python -m tests.performance.building_on FOLDER

A wrapper round Flow counts the simulations that each step really runs.
"""

import sys
from pathlib import Path

import resopt
from resopt.common.bundled import copy_example
from tests.performance.measuring import show
from tests.support.faults import faulty_simulator, runs_started
from tests.support.helpers import edited, record_of


def main(folder):
    deck = copy_example("three_channel", folder)
    own = deck.with_suffix(".toml").read_text() + faulty_simulator(folder)
    cheap = edited(own, "oil_price = 80", "oil_price = 50")
    steps = {
        "--budget 100": (own, {"budget": 100, "out": folder / "run"}),
        "--budget 200, same folder": (own, {"budget": 200, "out": folder / "run"}),
        "oil at 50, --start, --budget 20": (
            cheap,
            {"budget": 20, "start": folder / "run", "out": folder / "repriced"},
        ),
    }
    for name, (config, options) in steps.items():
        (folder / "step.toml").write_text(config)
        before = runs_started(folder)
        search = {"algorithm": "stosag", "fast_model": False}
        result = resopt.optimize(deck, config=folder / "step.toml", **search, **options)
        counts = f"ran {runs_started(folder) - before}, reused {result.reused_simulations}"
        show(f"{name}: {counts}", f"{result.best_npv:,.0f}")
    stages = record_of(result.folder).stages()
    show(
        "the base case and the best reused schedule, at 50",
        f"{stages[0].best_npv:,.0f}; {stages[1].best_npv:,.0f}",
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
