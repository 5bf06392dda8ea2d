"""What the Python functions return and report."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Evaluation:
    npv: float
    totals: dict[str, float]
    """Each cumulative vector at the end of the schedule, in deck units."""
    units: dict[str, str]


@dataclass(frozen=True)
class Progress:
    simulations: int
    budget: int
    best_npv: float
    seconds_left: float


@dataclass(frozen=True)
class Volume:
    """What flowed between the start of optimization and the end."""

    name: str
    unit: str
    base: float
    best: float


@dataclass(frozen=True)
class Result:
    folder: Path
    base_npv: float
    best_npv: float
    best_deck: Path
    simulations: int
    failed_simulations: int
    algorithm: str
    seed: int
    simulator: str
    simulator_version: str
    stop_reason: str
    volumes: tuple[Volume, ...]
