"""The decks that the benchmarks use, and their fast models."""

import subprocess
import sys
from contextlib import contextmanager

from resopt.common.bundled import copy_example
from resopt.config.loading import load_config
from resopt.decisions.targets.building import build_controls
from resopt.models.waterflood.model import FastModel
from resopt.problem.field import read_one_deck
from resopt.simulators.workspace import workspace

EGG_CONFIG = """
[economics]
tail_years = 0
liquid_unit = "sm3"
oil_price = 126
water_production_cost = 19
water_injection_cost = 6
discount_rate = 0
[schedule]
interval_days = 360
[[controls]]
wells = "INJECT*"
control = "water_rate"
min = 0
max = 79.5
"""


def realization_of(example, folder, seed):
    folder = folder / f"seed{seed}"
    if not (deck := folder / f"{example}.DATA").exists():
        copy_example(example, folder)
        generator = [sys.executable, folder / f"{example}_permeability.py", str(seed)]
        (folder / f"{example}_permx.inc").write_bytes(subprocess.check_output(generator))
    return deck


def three_channel(folder, seed=1):
    return realization_of("three_channel", folder, seed)


class Field:
    """A deck on both Flow and the fast model."""

    def __init__(self, realization, space, pool):
        self.realization, self.space, self.pool = realization, space, pool
        self.base = pool.submit(realization.inspecting_input(None)).result()
        self.base_npv = self.npv_of(self.base)
        self.fast_model = FastModel(
            realization.deck, space, realization.valuation, self.base.vectors, self.base.state
        )

    def npv_of(self, run):
        return self.realization.valuation.cash_flow(run.vectors).npv

    def flow_npvs(self, points):
        runs = [
            self.pool.submit(self.realization.input_for(self.space.targets(p), None))
            for p in points
        ]
        return [self.npv_of(run.result()) for run in runs]


@contextmanager
def open_field(deck, config_path=None, simulator="flow"):
    config = load_config(deck, config_path)
    with workspace(config, simulator, 2) as (pool, scratch):
        field = read_one_deck(deck, config, pool, scratch)
        start_day = field.start_day
        (realization,) = field.realizations_for((), None, (), start_day, maps_oil=False)
        yield Field(
            realization, build_controls(realization.deck, config, start_day, 1000).space, pool
        )
