"""What the Python functions return and report."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

from resopt.errors import RunError

if TYPE_CHECKING:
    import pandas as pd

FAST_MODEL, ADJOINT, BLACK_BOX = "fast_model", "adjoint", "black_box"


class _WithTables:
    """The tables are no fields, so that `dataclasses.asdict` gives plain values."""

    _tables: Mapping[str, "pd.DataFrame"]

    def with_tables(self, tables: Mapping[str, "pd.DataFrame"]) -> Self:
        own = copy(self)
        object.__setattr__(own, "_tables", tables)
        return own

    @property
    def schedule(self) -> "pd.DataFrame":
        """The targets, under the headings of schedule.csv."""
        return self._tables["schedule"].copy()

    @property
    def actions(self) -> "pd.DataFrame":
        """The changes that an operator makes, under the headings of actions.csv."""
        return self._tables["actions"].copy()

    @property
    def time_series(self) -> "pd.DataFrame":
        """The summary vectors at each of the simulator's steps, by `date` and `day`."""
        return self._tables["time_series"].copy()


@dataclass(frozen=True)
class Evaluation(_WithTables):
    npv: float
    totals: dict[str, float]
    """Each cumulative vector at the end of the schedule, in deck units."""
    units: dict[str, str]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Progress:
    simulations: int
    budget: int
    best_npv: float
    """NaN until a schedule has met the constraints."""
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
    uniform: float | None = None


@dataclass(frozen=True)
class ConstraintStatus:
    name: str
    side: str
    """min or max"""
    limit: float
    unit: str
    reached: float
    """The value that is nearest to the limit, or furthest beyond it."""
    day: float
    violation: float
    """As a share of the limit."""
    state: str
    """slack, binds or violated"""


@dataclass(frozen=True)
class LimitWorth:
    """A limit that binds, and what the NPV gains if it is eased by one unit throughout."""

    name: str
    source: str
    """constraint, range or deck"""
    limit: float
    unit: str
    easing: int
    """1 if it is eased by raising it, or else -1."""
    npv_per_unit: float


@dataclass(frozen=True)
class DecidedWell:
    """A well that the search could drill, move or convert."""

    well: str
    drilled: bool
    start_day: float | None
    open_day: float | None
    """These two are None unless a rig drills it."""
    i: int
    j: int
    conversion_day: float | None


@dataclass(frozen=True)
class RealizationResult:
    name: str
    weight: float
    held_out: bool
    base_npv: float
    best_npv: float | None
    """None if the schedule failed here, which only a held-out realization can."""
    violation: float | None
    best_deck: Path | None = None


@dataclass(frozen=True)
class Result(_WithTables):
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
    feasible: bool = True
    constraints: tuple[ConstraintStatus, ...] = ()
    objective: str = "NPV"
    """What `base_npv` and `best_npv` are."""
    realizations: tuple[RealizationResult, ...] = ()
    held_out_base_npv: float | None = None
    held_out_best_npv: float | None = None
    """The mean. None if there is none, or if one failed."""
    warnings: tuple[str, ...] = ()
    finished: bool = True
    reused_simulations: int = 0
    """Taken from `start`, and not counted in `simulations`."""
    method: str = BLACK_BOX
    """What led the search: fast_model, adjoint or black_box."""
    uniform_npv: float | None = None
    """Of the best schedule found with one constant setting for each kind of well and control."""
    uniform_settings: tuple[str, ...] = ()
    changes: int = 0
    """The rows of actions.csv."""
    raw_npv: float | None = None
    raw_changes: int | None = None
    """These two are of the best schedule before it was simplified."""
    currency: str = ""
    limit_worths: tuple[LimitWorth, ...] = ()
    wells: tuple[DecidedWell, ...] = ()

    @property
    def drilling(self) -> "pd.DataFrame":
        """The rows of drilling.csv."""
        return self._tables["drilling"].copy()

    @property
    def base_time_series(self) -> "pd.DataFrame":
        """As `time_series`, for the deck's own schedule."""
        return self._tables["base_time_series"].copy()

    @property
    def history(self) -> "pd.DataFrame":
        """A row for each schedule that the search tried."""
        return self._tables["history"].copy()


class InfeasibleError(RunError):
    """No schedule met the constraints. `result` is of the one that came nearest."""

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result
