"""The jobs that need a deck but no search."""

from pathlib import Path

from resopt.config.loading import LoadedConfig
from resopt.config.models import Config
from resopt.controls.building import build_controls
from resopt.controls.description import derived_configuration
from resopt.controls.intervals import optimization_start
from resopt.controls.schedule_csv import read_schedule
from resopt.deck.model import read_deck
from resopt.economics import FLUID_STREAMS
from resopt.errors import InputError
from resopt.proxy.support import why_unsupported
from resopt.simulators.scratch import scratch_folder
from resopt.study.optimization import DEFAULT_BUDGET
from resopt.study.problem import most_variables
from resopt.study.realization import prepare
from resopt.study.results import Evaluation
from resopt.study.workspace import workspace


def evaluate_deck(
    deck: Path, config: LoadedConfig, schedule: Path | None, simulator: str
) -> Evaluation:
    with workspace(config, simulator, workers=1) as (pool, scratch):
        realization = prepare(deck, config, pool, scratch / "shared")
        valuation = realization.valuation
        targets, doubts = (
            read_schedule(schedule, realization.deck, valuation.start_day) if schedule else ([], [])
        )
        run = pool.submit(
            realization.job(targets, config.values.simulator.timeout_seconds)
        ).result()
        if run.failure:
            raise realization.failure(run, targets)
    return Evaluation(
        npv=valuation.cash_flow(run.vectors).npv,
        totals={stream.vector: float(run.vectors[stream.vector][-1]) for stream in FLUID_STREAMS},
        units={stream.vector: stream.unit(valuation.units) for stream in FLUID_STREAMS},
        warnings=(*config.warnings, *doubts),
    )


def write_derived_configuration(deck_path: Path, destination: Path | None) -> Path:
    no_config = LoadedConfig(Config(), None)
    with scratch_folder() as scratch:
        deck = read_deck(deck_path, scratch)
    start_day = optimization_start(deck, no_config)
    use_model = why_unsupported(deck, start_day) is None
    controls = build_controls(deck, no_config, start_day, most_variables(DEFAULT_BUDGET, use_model))
    text = derived_configuration(deck, controls)
    destination = destination or deck_path.with_suffix(".toml")
    try:
        with destination.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"{destination}: {error.strerror}. Name a new file with --out.") from error
    return destination
