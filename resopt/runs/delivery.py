"""Writes the best decks and result.json."""

import json
import shutil
from dataclasses import asdict, replace
from pathlib import Path

from resopt.deck.case import Purpose, build_case
from resopt.files import write_whole
from resopt.problem.problem import Problem
from resopt.problem.realization import Realization
from resopt.runs.record import Record
from resopt.runs.results import Result

FEASIBLE_FOLDER = "best"
INFEASIBLE_FOLDER = "infeasible"


def deliver(folder: Path, record: Record, problem: Problem, stop_reason: str) -> Result:
    setup, best = record.setup, record.best
    shutil.rmtree(folder / INFEASIBLE_FOLDER, ignore_errors=True)
    decks_folder = folder / (FEASIBLE_FOLDER if best.is_feasible else INFEASIBLE_FOLDER)
    decks = [
        _write_deck(decks_folder / name, record, index, problem.realizations[index])
        for index, name in enumerate(problem.names or [""])
    ]
    held_out_base_npv, held_out_best_npv = record.held_out_means()
    result = Result(
        folder=folder,
        base_npv=record.base.npv,
        best_npv=best.npv,
        best_deck=decks[0],
        simulations=len(record.simulations),
        failed_simulations=sum(1 for simulation in record.simulations if simulation.failure),
        algorithm=setup.algorithm,
        seed=setup.seed,
        simulator=setup.simulator,
        simulator_version=setup.simulator_version,
        stop_reason=stop_reason,
        volumes=record.volumes(),
        stages=record.stages(),
        feasible=best.is_feasible,
        constraints=record.constraint_statuses(),
        objective=setup.objective.label,
        realizations=tuple(
            replace(r, best_deck=decks[i]) for i, r in enumerate(record.realizations())
        ),
        held_out_base_npv=held_out_base_npv,
        held_out_best_npv=held_out_best_npv,
        warnings=record.warnings(),
    )
    fields = asdict(result)
    del fields["folder"]
    text = json.dumps(fields, indent=2, default=lambda path: path.relative_to(folder).as_posix())
    write_whole(folder / "result.json", text + "\n")
    return result


def _write_deck(folder: Path, record: Record, index: int, realization: Realization) -> Path:
    deck, setup, point = realization.deck, record.setup, record.best.point
    for name in deck.source.attachments:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(realization.shared / name, folder / name)
    case = build_case(deck.source, Purpose.DELIVERY, setup.constraints.keys)
    targets = [] if point is None else setup.space.targets(point)
    runs = (
        s for s in record.simulations if (s.number, s.realization) == (record.best.number, index)
    )
    return realization.written(case, targets, next(runs).audit.kept_shut).write(folder)
