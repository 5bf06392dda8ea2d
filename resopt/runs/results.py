"""What the Python functions return and report."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

from resopt.errors import RunError

if TYPE_CHECKING:
    import pandas as pd

BaselineState = Literal["counts", "infeasible", "failed", "not followed", "not allowed", "noise"]
FAST_MODEL, ADJOINT, BLACK_BOX = "fast_model", "adjoint", "black_box"


class _WithTables:
    """The tables are not fields, so that `dataclasses.asdict` gives plain values.

    The docstrings of `Evaluation` and `Result` describe them.
    """

    _tables: Mapping[str, "pd.DataFrame"]

    def with_tables(self, tables: Mapping[str, "pd.DataFrame"]) -> Self:
        duplicate = copy(self)
        object.__setattr__(duplicate, "_tables", tables)
        return duplicate

    @property
    def schedule(self) -> "pd.DataFrame":
        return self._tables["schedule"].copy()

    @property
    def actions(self) -> "pd.DataFrame":
        return self._tables["actions"].copy()

    @property
    def zones(self) -> "pd.DataFrame":
        return self._tables["zones"].copy()

    @property
    def time_series(self) -> "pd.DataFrame":
        return self._tables["time_series"].copy()


@dataclass(frozen=True)
class Evaluation(_WithTables):
    """The outcome of one simulated schedule, as `evaluate` returns it.

    npv: the NPV from the start of optimization to the deck's end, in the currency of the prices.
    tail_npv: what the field earns after the deck's end, discounted to the same day. It is 0 if
        the field ends with the deck, and None if its tail could not be run.
    totals: FOPT, FWPT, FWIT, FGPT and FGIT at the end of the schedule, history included, in deck
        units.
    units: the unit of each of those totals.
    warnings: what the user should know about the input and the simulation.
    cessation_day: when the field is shut down, in days since the deck's START, or None if it runs
        to the end. The NPV, the totals and the time series end on that day.
    schedule: a DataFrame of the targets, in deck units, with the columns of schedule.csv. If no
        schedule was given, it has the deck's own targets, ready to edit.
    actions: a DataFrame of the changes that an operator makes, with the columns of actions.csv.
        It is empty if no schedule was given.
    zones: a DataFrame of the zones' openings, with the columns of zones.csv. It is empty unless
        the schedule is a run that decided zones.
    time_series: a DataFrame with `date`, `day` (since the deck's START) and a column for each
        summary vector that is kept, in deck units. The first row is the start, and each of the
        others is the end of a simulator's time step.
    """

    npv: float
    totals: dict[str, float]
    units: dict[str, str]
    warnings: tuple[str, ...] = ()
    cessation_day: float | None = None
    tail_npv: float | None = 0.0


@dataclass(frozen=True)
class Progress:
    """How far a run has come, as `on_progress` receives it.

    simulations: how many have finished, not counting any that were reused from `start`.
    budget: the most simulations that the run may make.
    best_npv: the objective of the best schedule so far on the deck's own days, in the currency of
        the prices. It is NaN until a schedule has met the constraints.
    seconds_left: an estimate of the seconds that the activity still takes, or 0 if that is not
        known. With no activity, it is of the simulations that the run is still expected to make.
    activity: what goes on between simulations, such as work on the fast model, or else "".
    tail_npv: what that schedule earns after the deck's end. The search maximizes the sum.
    """

    simulations: int
    budget: int
    best_npv: float
    seconds_left: float
    activity: str = ""
    tail_npv: float = 0.0


@dataclass(frozen=True)
class Stage:
    """What one stage of a search spent and gained.

    name: such as "base", "check", "uniform", "refine" or "simplify", or the algorithm's name.
    simulations: how many simulations belong to the stage. A schedule that ran both with shortcuts
        and on the whole deck counts once.
    best_npv: the objective of the best schedule up to and including this stage, on the deck's own
        days and in the currency of the prices. For the last stage, that is the delivered schedule.
    tail_npv: what that schedule earns after the deck's end.
    gain: how much the sum of the two rose in this stage. Simplifying can make it negative.
    model_error: the fast model's NPV over the simulator's, less one, at this stage's best
        schedule. It is None if the fast model made no prediction for that schedule.
    """

    name: str
    simulations: int
    best_npv: float
    gain: float
    model_error: float | None
    tail_npv: float = 0.0


@dataclass(frozen=True)
class BaselineResult:
    """A simple way to run the field, which the plan is compared with.

    name: "base", "undrilled", "reactive" or "uniform".
    label: what it is called in a sentence.
    state: "counts", or else why the gain cannot be over it: "infeasible" if it breaks a
        constraint, "failed" if its simulation did, "not followed" if a well had a breach, "not
        allowed" if it leaves out a well that must be drilled, or "noise" if it differs from
        another baseline only by the simulator's error.
    npv: its objective on the deck's own days, or None if it failed.
    tail_npv: what it earns after the deck's end, or None if it or the tail failed.
    takes_shortcuts: whether it was only run with the search's shortcuts, so that plain Flow on the
        whole deck would give a slightly other NPV.
    """

    name: str
    label: str
    state: BaselineState
    npv: float | None
    tail_npv: float | None
    takes_shortcuts: bool


@dataclass(frozen=True)
class HeldOutGain:
    """The plan's mean gain, with the tails, on the realizations that the search never saw.

    over: the label of the best baseline that was run on them.
    gain: in the currency of the prices.
    share: the gain as a share of that baseline's mean NPV.
    """

    over: str
    gain: float
    share: float


@dataclass(frozen=True)
class Volume:
    """How much of one stream flowed between the start of optimization and the deck's end.

    With several realizations, each volume is their weighted mean.

    name: the stream, such as "oil produced" or "water injected".
    unit: the deck's unit for the volumes.
    base: the volume under the deck's own schedule.
    best: the volume under the delivered schedule.
    uniform: the volume under the uniform schedule, or None if the run has none.
    reactive: the volume under reactive control, or None likewise.
    baseline: the volume under the baseline that the gain is over.
    tail: the further volume after the deck's end, under the delivered schedule.
    baseline_tail: the same under that baseline.
    """

    name: str
    unit: str
    base: float
    best: float
    uniform: float | None = None
    reactive: float | None = None
    baseline: float = 0.0
    tail: float = 0.0
    baseline_tail: float = 0.0


@dataclass(frozen=True)
class ConstraintStatus:
    """How the delivered schedule stands with one constraint, over all optimized realizations.

    name: what is constrained: a summary vector, or a sum of targets.
    side: "min" or "max".
    limit: the least or the most that is allowed, in `unit`.
    unit: the deck's unit for `limit` and `reached`.
    reached: the value that is nearest to the limit, or furthest beyond it, in `unit`.
    day: when that value is reached, in days since the deck's START.
    violation: how far that value is beyond the limit, as a share of the limit, or in `unit` if the
        limit is 0. It is 0 for a value within the limit.
    state: "violated" if the violation is above 0.001, or else "binds" if the value comes within
        0.5% of the limit, at either length of time step, or else "slack".
    reached_at_short_steps: `reached` at shorter time steps, or None if that was not run.
    """

    name: str
    side: str
    limit: float
    unit: str
    reached: float
    day: float
    violation: float
    state: str
    reached_at_short_steps: float | None = None


@dataclass(frozen=True)
class LimitWorth:
    """The shadow price of a limit that binds in the delivered schedule.

    It comes from a simulation with the limit eased a little, which agreed with a model's slopes.

    name: the constraint's name, or a well or group and its control, such as "P1 bhp".
    source: "constraint" for a configured constraint, "range" for the end of a target's range, or
        "deck" for a well's or group's limit in the deck.
    limit: the limit's value, in `unit`. If it changes in the deck, it is the one held the longest.
    unit: the deck's unit for the limit.
    easing: 1 if the limit is eased by raising it, and -1 if by lowering it.
    npv_per_unit: what the NPV with its tail gains, in the currency of the prices, for each `unit`
        by which the limit is eased throughout the forecast.
    """

    name: str
    source: str
    limit: float
    unit: str
    easing: int
    npv_per_unit: float


@dataclass(frozen=True)
class DecidedWell:
    """What was decided for a well that the search could drill, move or convert.

    well: the well's name.
    drilled: False if the well is left undrilled.
    start_day: when drilling begins, in days since the deck's START. It is None unless a rig drills
        the well.
    open_day: when drilling ends and the well opens, in the same days, or None likewise.
    i: the I index of the well's column of cells, from 1.
    j: the J index of that column, from 1.
    conversion_day: when the producer begins to inject water, in days since the deck's START, or
        None if it is not converted.
    """

    well: str
    drilled: bool
    start_day: float | None
    open_day: float | None
    i: int
    j: int
    conversion_day: float | None


@dataclass(frozen=True)
class RealizationResult:
    """How the deck's own schedule and the delivered one do on one realization.

    name: the realization's name, which is also that of its deck's folder in best/.
    weight: its weight in the objective. The weights add up to 1, and a held-out realization has 0.
    held_out: whether it only tested the result, and did not guide the search.
    base_npv: the NPV of the deck's own schedule, in the currency of the prices.
    best_npv: the NPV of the delivered schedule. It is None if that failed here or has yet to be
        run here, which can only be so on a held-out realization.
    violation: the delivered schedule's largest excess over a constraint, as a share of the limit.
        It is None if `best_npv` is.
    best_deck: the path of this realization's deck with the delivered schedule.
    reactive_npv: the NPV under reactive control, or None if that was not run here.
    baseline_npv: the NPV under the run's best baseline, or None if that was not run here.
    cessation_day: when the delivered schedule shuts this realization down, in days since the
        deck's START, or None if it runs to the end.
    tail_npv: what the delivered schedule earns here after the deck's end. It is None if
        `best_npv` is, or if the tail could not be run.
    baseline_tail_npv: the same for the run's best baseline.
    """

    name: str
    weight: float
    held_out: bool
    base_npv: float
    best_npv: float | None
    violation: float | None
    best_deck: Path | None = None
    reactive_npv: float | None = None
    baseline_npv: float | None = None
    cessation_day: float | None = None
    tail_npv: float | None = None
    baseline_tail_npv: float | None = None


@dataclass(frozen=True)
class Result(_WithTables):
    """The outcome of a run, as `optimize` and `load` return it.

    All fields but `folder` are also in result.json. Every NPV is the simulator's, counts from the
    start of optimization, and is in the currency of the prices. All but the tails' end with the
    deck's last day.

    folder: the run's folder.
    gain: the plan's objective with its tail, less the best baseline's. This is the headline.
    gain_at_short_steps: the gain with both sides run at shorter time steps, or None if that was
        not run.
    like_with_like: False if Flow failed to converge a well in the base case and not in the plan.
        The gain is then not to be relied on.
    step_check: what that check showed, or why there was none, in a sentence.
    tail_npv: what the field earns after the deck's end, under the delivered schedule. It is 0 if
        the field ends with the deck, and None if its tail could not be run.
    baseline_tail_npv: the same under the best baseline.
    baseline_deck: the path of the deck with the best baseline, of the first realization if there
        are several. It is None until the run has finished.
    baselines: a `BaselineResult` for each baseline that was run.
    base_npv: the objective under the deck's own schedule.
    best_npv: the objective under the delivered schedule.
    best_deck: the path of the deck with the delivered schedule, of the first realization if there
        are several.
    simulations: how many simulations were run, the base case and failed ones included.
    failed_simulations: how many of them failed. Their logs are in failures/.
    checks: how many more were run on top of the budget, to settle the tail and check the plan.
    algorithm: the algorithm's name.
    seed: the seed of the random numbers.
    simulator: the simulator's name.
    simulator_version: the simulator's version.
    stop_reason: why the search ended, such as "the gain stopped", "budget spent" or "time limit".
    volumes: a `Volume` for each stream.
    stages: a `Stage` for each stage of the search, in order.
    feasible: whether the delivered schedule meets the constraints.
    constraints: a `ConstraintStatus` for each constraint.
    objective: what `base_npv` and `best_npv` are, such as "NPV" or "Mean NPV".
    realizations: a `RealizationResult` for each realization, with those held out last. It is empty
        for a lone deck.
    held_out_base_npv: the mean NPV of the deck's own schedule on the held-out realizations, or
        None if there are none.
    held_out_best_npv: the same for the delivered schedule. It is also None unless that has run
        with success on all of them.
    held_out_gain: a `HeldOutGain`, or None likewise.
    warnings: what the user should know before relying on the result.
    finished: False if the run is still going or was interrupted, so that this is the best so far.
    reused_simulations: how many simulations were taken from `start`. They do not count in
        `simulations`.
    method: what led the search: "fast_model", "adjoint" or "black_box".
    uniform_npv: the objective under the uniform schedule, or None if the run has none. That is the
        best schedule found with one constant setting for each kind of well and control.
    uniform_settings: those settings, in words.
    changes: how many changes of targets the delivered schedule has, with its shut-down: the rows
        of actions.csv.
    raw_npv: the objective under the best schedule before it was simplified.
    raw_takes_shortcuts: whether that schedule was only run with the search's shortcuts.
    raw_changes: how many changes that schedule has.
    currency: the name of the prices' currency, which is "USD" unless another is configured.
    limit_worths: a `LimitWorth` for each binding limit whose price a simulation bears out. A
        black-box search on the simulator has none.
    binding_limits: the names of the other limits that bind.
    wells: a `DecidedWell` for each well that could be drilled, moved or converted.
    reactive_npv: the objective under reactive control, or None if the run has none. That is the
        deck's own schedule, with each producer and then the field shut once it no longer pays.
    baseline: the name of the best baseline, which earns most with its tail of those that count.
        If none meets the constraints, it is the one that earns most all the same.
    baseline_npv: the objective under that baseline.
    cessation_day: when the delivered schedule shuts the field down, in days since the deck's START,
        or None if it runs to the end. Of several realizations, it is the day of the last.
    shut_in_limits: the limits at which the delivered schedule shuts producers, in words. It is
        empty unless the schedule keeps those of reactive control.
    schedule: a DataFrame of the delivered targets, in deck units, as in schedule.csv.
    actions: a DataFrame of the changes that an operator makes, as in actions.csv.
    zones: a DataFrame of the zones' openings, as in zones.csv.
    drilling: a DataFrame of which wells are drilled, when and where, as in drilling.csv.
    time_series: a DataFrame of the delivered schedule's simulation, with `date`, `day` (since the
        deck's START) and a column for each summary vector that is kept, in deck units. The first
        row is the start, and each of the others is the end of a simulator's time step. An
        ensemble's has a column `realization`.
    base_time_series: the same for the deck's own schedule.
    history: a DataFrame with a row for each schedule that was tried, in order. It has its `number`,
        `stage`, `npv` and `tail_npv`; the `simulations` so far, and the `best_npv`, which is the
        `npv` of the best so far; and whether it was `feasible`, was `counted` as a possible result,
        `failed`, was `delivered` or took `shortcuts`.
    """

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
    realizations: tuple[RealizationResult, ...] = ()
    held_out_base_npv: float | None = None
    held_out_best_npv: float | None = None
    warnings: tuple[str, ...] = ()
    finished: bool = True
    reused_simulations: int = 0
    method: str = BLACK_BOX
    uniform_npv: float | None = None
    uniform_settings: tuple[str, ...] = ()
    changes: int = 0
    raw_npv: float | None = None
    raw_changes: int | None = None
    currency: str = ""
    limit_worths: tuple[LimitWorth, ...] = ()
    wells: tuple[DecidedWell, ...] = ()
    reactive_npv: float | None = None
    baseline: str = "base"
    baseline_npv: float | None = None
    cessation_day: float | None = None
    shut_in_limits: tuple[str, ...] = ()
    gain: float = 0.0
    gain_at_short_steps: float | None = None
    step_check: str = ""
    tail_npv: float | None = 0.0
    baseline_tail_npv: float | None = 0.0
    baseline_deck: Path | None = None
    baselines: tuple[BaselineResult, ...] = ()
    checks: int = 0
    held_out_gain: HeldOutGain | None = None
    binding_limits: tuple[str, ...] = ()
    raw_takes_shortcuts: bool = False
    like_with_like: bool = True

    @property
    def drilling(self) -> "pd.DataFrame":
        return self._tables["drilling"].copy()

    @property
    def base_time_series(self) -> "pd.DataFrame":
        return self._tables["base_time_series"].copy()

    @property
    def history(self) -> "pd.DataFrame":
        return self._tables["history"].copy()


class InfeasibleError(RunError):
    """No schedule met the constraints.

    message: which constraint is broken and by how much, and what to try.
    result: the `Result` of the schedule that came nearest, whose deck is in infeasible/.
    """

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result
