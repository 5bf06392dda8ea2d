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
    """Of the activity, or else if the whole budget is used."""
    activity: str = ""
    """What goes on between simulations, if anything."""


@dataclass(frozen=True)
class Stage:
    name: str
    simulations: int
    best_npv: float
    """The simulator's best, up to and including this stage."""
    gain: float
    model_error: float | None
    """The fast model's NPV over the simulator's, less one, at this stage's best schedule."""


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
    stages: tuple[Stage, ...]
