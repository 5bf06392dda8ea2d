"""A stored run, with all that is needed to report on it."""

from dataclasses import dataclass

from pydantic import TypeAdapter

from resopt.controls.space import ControlSpace
from resopt.economics import FLUID_STREAMS, CashFlow, Valuation
from resopt.errors import InputError
from resopt.study.results import Volume
from resopt.study.store import Simulation, Store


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


def load_record(store: Store) -> Record:
    simulations = store.simulations()
    if not simulations:
        raise InputError(f"{store.folder} has no finished simulation. Run `resopt optimize` first.")
    setup = _SETUP.validate_python(store.fact("setup"))
    finished = [simulation for simulation in simulations if simulation.npv is not None]
    best = max(finished, key=lambda simulation: simulation.npv or 0.0)
    base_flow, best_flow = (setup.valuation.cash_flow(store.vectors(n)) for n in (0, best.number))
    return Record(setup, simulations, best, base_flow, best_flow)
