"""Writes the best deck and result.json."""

import json
import shutil
from dataclasses import asdict

from resopt.deck.case import Purpose, build_case
from resopt.deck.templater import schedule_with
from resopt.files import write_whole
from resopt.study.realization import Realization
from resopt.study.record import Record
from resopt.study.results import Result
from resopt.study.store import Store


def deliver(store: Store, record: Record, realization: Realization, stop_reason: str) -> Result:
    deck, setup, best_folder = realization.deck, record.setup, store.folder / "best"
    for name in deck.source.attachments:
        (best_folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(realization.shared / name, best_folder / name)
    case = build_case(deck.source, Purpose.DELIVERY)
    targets = [] if record.best.point is None else setup.space.targets(record.best.point)
    schedule = schedule_with(deck, case, targets, setup.valuation.start_day)
    result = Result(
        folder=store.folder,
        base_npv=record.base_flow.npv,
        best_npv=record.best_flow.npv,
        best_deck=case.write(best_folder, schedule),
        simulations=len(record.simulations),
        failed_simulations=sum(1 for simulation in record.simulations if simulation.failure),
        algorithm=setup.algorithm,
        seed=setup.seed,
        simulator=setup.simulator,
        simulator_version=setup.simulator_version,
        stop_reason=stop_reason,
        volumes=record.volumes(),
        stages=record.stages(),
    )
    fields = asdict(result) | {"best_deck": result.best_deck.relative_to(store.folder).as_posix()}
    del fields["folder"]
    write_whole(store.folder / "result.json", json.dumps(fields, indent=2) + "\n")
    return result
