"""One deck made ready to run on one simulator."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path

from resopt.config.loading import LoadedConfig
from resopt.controls.intervals import optimization_start
from resopt.deck.case import (
    FIELD_VECTORS,
    Case,
    Purpose,
    build_case,
    join,
    with_grid_output,
    with_state_output,
)
from resopt.deck.gas_phase import lacks_only_gas, with_inert_gas
from resopt.deck.model import Deck, UnreadableDeckError, read_deck
from resopt.deck.source import Source, Swap, SwapError
from resopt.deck.templater import schedule_with
from resopt.economics import Valuation
from resopt.errors import InputError, RunError
from resopt.schedule import Target
from resopt.simulators.pool import Pool
from resopt.simulators.programs import INSTALL_FLOW, Simulator
from resopt.simulators.runner import Job, Run
from resopt.simulators.summary import SummaryRequest

DIAGNOSIS_SECONDS = 120
SECOND_IN_DAYS = 1 / 86400


@dataclass(frozen=True)
class Realization:
    deck: Deck
    case: Case
    shared: Path
    simulator: Simulator
    valuation: Valuation
    vectors: tuple[str, ...]
    """To read besides the field's totals and rates."""

    def job(self, targets: Sequence[Target], timeout_seconds: float | None) -> Job:
        timeline = self.deck.timeline
        schedule = schedule_with(self.deck, self.case, targets, self.valuation.start_day)
        # Summaries hold single precision, and Flow may drop a step's fraction of a second.
        tolerance = 1e-6 * timeline.end_day + len(timeline.steps) * SECOND_IN_DAYS
        request = SummaryRequest(
            (*FIELD_VECTORS, *self.vectors),
            timeline.first_day,
            timeline.end_day,
            tolerance,
            self.deck.units.time_in_days,
        )
        own_files = {self.case.schedule_file: join(schedule)}
        return Job(self.shared, self.case.deck_file, own_files, request, timeout_seconds)

    def inspecting_job(self, timeout_seconds: float | None, with_state: bool = True) -> Job:
        """The base case, also giving the grid, and its state at the start of optimization."""
        start_day, case = self.valuation.start_day, with_grid_output(self.case)
        if with_state:
            case = with_state_output(case, at_every_step=start_day > 0)
        job = self.job([], timeout_seconds)
        own_files = {**job.own_files, case.deck_file: case.deck_text()}
        return replace(
            job, own_files=own_files, state_time=start_day / self.deck.units.time_in_days
        )

    def failure(self, run: Run, targets: Sequence[Target] = ()) -> RunError:
        schedule = schedule_with(self.deck, self.case, targets, self.valuation.start_day)
        reason = self.case.in_users_terms(run.simulators_reason(), schedule)
        return _failure(self.deck.source, self.simulator, f"it {run.failure}", reason)


def prepare(path: Path, config: LoadedConfig, pool: Pool, shared: Path) -> Realization:
    return make_ready(read_or_explain(path, None, config, pool, shared), config, pool, shared)


def read_or_explain(
    path: Path, swap: Swap | None, config: LoadedConfig, pool: Pool, shared: Path
) -> Deck:
    try:
        return read_deck(path, shared, swap)
    except SwapError as error:
        raise config.error("ensemble, include", str(error)) from error
    except UnreadableDeckError as error:
        raise _simulators_verdict(error, pool, shared) from error


def make_ready(
    deck: Deck, config: LoadedConfig, pool: Pool, shared: Path, vectors: tuple[str, ...] = ()
) -> Realization:
    case = build_case(deck.source, Purpose.SEARCH, vectors)
    if pool.simulator.is_embedded and lacks_only_gas(deck.parsed):
        if deck.source.restart_files:
            raise InputError(
                f"{deck.path}: the embedded Flow cannot restart oil-water. {INSTALL_FLOW}"
            )
        case = with_inert_gas(case, deck.parsed, deck.units)
    case.write(shared)
    start_day = optimization_start(deck, config)
    valuation = Valuation(config.values.economics, deck.units, deck.timeline.start, start_day)
    return Realization(deck, case, shared, pool.simulator, valuation, vectors)


def _simulators_verdict(error: UnreadableDeckError, pool: Pool, shared: Path) -> Exception:
    """Flow's own reason if it also refuses the deck, and otherwise opm's."""
    if pool.simulator.name != "flow":
        return InputError(str(error))
    any_summary = SummaryRequest(FIELD_VECTORS, 0, 0, inf, 1)
    run = pool.submit(
        Job(shared, error.case.deck_file, {}, any_summary, DIAGNOSIS_SECONDS)
    ).result()
    if not run.failure or run.seconds >= DIAGNOSIS_SECONDS:
        return InputError(str(error))
    reason = error.case.in_users_terms(run.simulators_reason())
    return _failure(error.case.source, pool.simulator, "it refused the deck", reason)


def _failure(deck: Source, simulator: Simulator, what: str, reason: str) -> RunError:
    advice = f"\nThe full Flow runs more decks. {INSTALL_FLOW}" if simulator.is_embedded else ""
    return RunError(f"{deck} failed in {simulator}: {what}. It said:\n{reason}{advice}")
