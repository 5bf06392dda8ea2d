"""Writes the best decks and result.json."""

import json
import shutil
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from resopt.common.files import copy_whole, write_whole
from resopt.deck.files.case import Purpose, build_case
from resopt.deck.files.scanner import Block
from resopt.problem.problem import Problem
from resopt.runs.candidates import Candidate
from resopt.runs.decided_wells import decided_wells
from resopt.runs.record import Record, load_record, store_constraints
from resopt.runs.results import Result
from resopt.runs.simulation import one_of_each
from resopt.runs.store import Store
from resopt.runs.verdict import NOT_CHECKED
from resopt.simulators.programs import MORE_SWITCHES

FEASIBLE_FOLDER = "best"
INFEASIBLE_FOLDER = "infeasible"
BASELINE_FOLDER = "baseline"
RESULT_FILE = "result.json"
UNFINISHED_HEADING = "-- resopt: the best schedule so far, of an unfinished run\n"
SWITCHES_HEADING = f"-- resopt: give Flow {MORE_SWITCHES}, or a well may pass its target\n"


def deliver(store: Store, problem: Problem, stop_reason: str) -> Result:
    store.set_facts(finished=True)
    return _write(store, problem, stop_reason)


def deliver_unfinished(store: Store, problem: Problem) -> Result:
    """Deliver the best so far, so that a run leaves a deck however it ends."""
    store.set_facts(finished=False)
    return _write(store, problem, "unfinished")


def unfinished_deck(folder: Path) -> Path | None:
    """Give the best deck so far, if the folder holds an unfinished delivery."""
    with suppress(OSError, ValueError):
        result = json.loads((folder / RESULT_FILE).read_text())
        if result.get("finished") is False:
            return folder / str(result["best_deck"])
    return None


def withdraw(store: Store) -> None:
    """Remove an unfinished delivery."""
    if store.fact("finished") is False:
        (store.folder / RESULT_FILE).unlink(missing_ok=True)
        for name in (FEASIBLE_FOLDER, INFEASIBLE_FOLDER, BASELINE_FOLDER):
            shutil.rmtree(store.folder / name, ignore_errors=True)


def deck_folders(folder: Path, record: Record) -> list[Path]:
    """Give the folder of the delivered deck, for each realization."""
    parent = folder / (FEASIBLE_FOLDER if record.best.is_feasible else INFEASIBLE_FOLDER)
    return [parent / name for name in record.setup.realizations or [""]]


def baseline_folders(folder: Path, record: Record) -> list[Path]:
    return [folder / BASELINE_FOLDER / name for name in record.setup.realizations or [""]]


def _write(store: Store, problem: Problem, stop_reason: str) -> Result:
    folder = store.folder
    record = load_record(store)
    if development := record.best.development:
        constraints = problem.under(development).constraints
        store_constraints(store, record.best.number, constraints)
        record = replace(record, constraints=constraints)
    if record.best.is_feasible:
        shutil.rmtree(folder / INFEASIBLE_FOLDER, ignore_errors=True)
    decks = [
        _write_deck(deck_folder, record, record.best, problem, index)
        for index, deck_folder in enumerate(deck_folders(folder, record))
    ]
    shutil.rmtree(folder / BASELINE_FOLDER, ignore_errors=True)
    baseline_decks = [
        _write_deck(deck_folder, record, record.baseline.candidate, problem, index)
        for index, deck_folder in enumerate(baseline_folders(folder, record))
        if record.is_finished and index < record.setup.objective.size
    ]
    result = result_of(folder, record, decks, next(iter(baseline_decks), None), stop_reason)
    fields = asdict(result)
    del fields["folder"]
    text = json.dumps(fields, indent=2, default=lambda path: path.relative_to(folder).as_posix())
    write_whole(folder / RESULT_FILE, text + "\n")
    return result


def result_of(
    folder: Path, record: Record, decks: list[Path], baseline_deck: Path | None, stop_reason: str
) -> Result:
    comparison, verdict = record.comparison, record.verdict
    uniform, reactive = comparison.uniform, comparison.reactive
    setup, best, raw = record.setup, record.best, record.raw
    reused = sum(simulation.is_reused for simulation in record.simulations)
    held_out_base_npv, held_out_best_npv = record.held_out_means()
    return Result(
        folder=folder,
        base_npv=record.base.forecast_npv,
        best_npv=best.forecast_npv,
        best_deck=decks[0],
        simulations=record.simulation_counts[0],
        failed_simulations=sum(1 for simulation in record.simulations if simulation.failure),
        algorithm=setup.algorithm,
        seed=setup.seed,
        simulator=setup.simulator,
        simulator_version=setup.simulator_version,
        stop_reason=stop_reason,
        volumes=comparison.volumes(),
        stages=record.stages(),
        feasible=best.is_feasible,
        constraints=record.constraint_statuses,
        objective=setup.objective.label,
        realizations=tuple(
            replace(realization, best_deck=decks[index])
            for index, realization in enumerate(record.realizations())
        ),
        held_out_base_npv=held_out_base_npv,
        held_out_best_npv=held_out_best_npv,
        warnings=record.warnings(),
        finished=record.is_finished,
        reused_simulations=reused,
        method=record.method,
        uniform_npv=uniform.candidate.forecast_npv if uniform else None,
        uniform_settings=record.uniform_settings(),
        changes=record.count_changes(best),
        raw_npv=raw.forecast_npv,
        raw_changes=record.count_changes(raw),
        currency=setup.valuation.economics.currency,
        limit_worths=record.shadow_prices,
        wells=decided_wells(record),
        reactive_npv=reactive.candidate.forecast_npv if reactive else None,
        baseline=comparison.best.name,
        baseline_npv=record.baseline.candidate.forecast_npv,
        cessation_day=best.shut_down_day,
        shut_in_limits=record.shut_in_limits if best.is_reactive else (),
        gain=comparison.gain,
        gain_at_short_steps=verdict.gain_at_short_steps if verdict else None,
        step_check=verdict.step_check if verdict else NOT_CHECKED,
        tail_npv=comparison.tail_npv(best),
        baseline_tail_npv=comparison.tail_npv(record.baseline.candidate),
        baseline_deck=baseline_deck,
        baselines=comparison.results(),
        held_out_gain=record.held_out_gain(),
        checks=record.simulation_counts[1],
        binding_limits=tuple(dict.fromkeys(each.name for each in record.unpriced_limits)),
        raw_takes_shortcuts=raw.takes_shortcuts,
        like_with_like=record.like_with_like,
    )


def _write_deck(
    folder: Path, record: Record, candidate: Candidate, problem: Problem, index: int
) -> Path:
    realization = problem.under(candidate.development, candidate.is_reactive).realizations[index]
    deck, setup, point = realization.deck, record.setup, candidate.point
    for name in deck.source.attachments:
        # A grid is too large to copy at every new best.
        if record.is_finished or not (folder / name).exists():
            copy_whole(realization.shared / name, folder / name)
    case = build_case(deck.source, Purpose.DELIVERY, setup.constraints.keys)
    if any(each.audit.has_more_switches for each in candidate.simulations):
        case = replace(case, head=[Block(SWITCHES_HEADING), *case.head])
    if not record.is_finished:
        case = replace(case, head=[Block(UNFINISHED_HEADING), *case.head])
    targets = [] if point is None else setup.space.under(candidate.development).targets(point)
    runs = {s.number: s for s in one_of_each(record.simulations) if s.realization == index}
    # A held-out realization runs the best only at the end, so until then the base case must do.
    run = runs.get(candidate.number)
    kept_shut = run.audit.kept_shut if run else runs[0].audit.shut_ins
    shut_down_day = run.shut_down_day if run else None
    return realization.written(case, targets, kept_shut, shut_down_day).write(folder)
