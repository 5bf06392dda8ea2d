"""A stored run, with all that is needed to report on it."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from pydantic import TypeAdapter

from resopt.arrays import Floats, Vectors
from resopt.controls.space import ControlSpace
from resopt.deck.well_heads import WellHead
from resopt.economics import FLUID_STREAMS, CashFlow, Valuation
from resopt.errors import InputError
from resopt.simulators.grid_output import active_numbers
from resopt.study.results import Stage, Volume
from resopt.study.store import BASE_STATE, Simulation, Store, best_of


@dataclass(frozen=True)
class Setup:
    deck_name: str
    space: ControlSpace
    valuation: Valuation
    algorithm: str
    seed: int
    simulator: str
    simulator_version: str
    assumptions: tuple[str, ...]
    well_heads: tuple[WellHead, ...]


_SETUP = TypeAdapter(Setup)


def save_setup(store: Store, setup: Setup) -> None:
    store.set_facts(setup=_SETUP.dump_python(setup, mode="json"))


@dataclass(frozen=True)
class Record:
    setup: Setup
    simulations: list[Simulation]
    best: Simulation
    base_flow: CashFlow
    best_flow: CashFlow
    log_permeability: Floats
    """[j, i]: the mean of log10 PERMX down each column of cells; NaN where there is none."""
    model_search: Floats
    """The fast model's estimate for each point that a named algorithm tried on it."""

    def simulated_npvs(self) -> Floats:
        """NaN for a failure."""
        return np.array([simulation.npv for simulation in self.simulations], dtype=float)

    def stages(self) -> tuple[Stage, ...]:
        stages, record = [], self.base_flow.npv
        for name, group in groupby(self.simulations, lambda simulation: simulation.stage):
            own = list(group)
            best = best_of(own)
            gain = 0.0 if best.npv is None else max(best.npv - record, 0.0)
            record += gain
            error = best.model_npv / best.npv - 1 if best.npv and best.model_npv else None
            stages.append(Stage(name, len(own), record, gain, error))
        return tuple(stages)

    def volumes(self) -> tuple[Volume, ...]:
        volumes = (
            Volume(
                stream.name,
                stream.unit(self.setup.valuation.units),
                float(self.base_flow.volumes[stream].sum()),
                float(self.best_flow.volumes[stream].sum()),
            )
            for stream in FLUID_STREAMS
        )
        return tuple(v for v in volumes if v.base or v.best or not v.name.startswith("gas"))


def _log_permeability(state: Vectors) -> Floats:
    if {"GRIDHEAD", "PORV", "PERMX"} - state.keys():
        return np.full((1, 1), np.nan)
    layers = np.ma.log10(np.append(state["PERMX"], 0.0)[active_numbers(state)])
    return np.asarray(layers.mean(axis=0).filled(np.nan))


def load_record(store: Store) -> Record:
    simulations = store.simulations()
    if not simulations:
        raise InputError(f"{store.folder} has no finished simulation. Run `resopt optimize` first.")
    setup = _SETUP.validate_python(store.fact("setup"))
    best = best_of(simulations)
    base_flow, best_flow = (setup.valuation.cash_flow(store.vectors(n)) for n in (0, best.number))
    return Record(
        setup,
        simulations,
        best,
        base_flow,
        best_flow,
        _log_permeability(store.checkpoint(BASE_STATE) or {}),
        np.array(store.series(setup.algorithm)),
    )
