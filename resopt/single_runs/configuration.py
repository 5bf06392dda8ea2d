"""Writes the configuration that a deck implies."""

from pathlib import Path

from resopt.config.loading import LoadedConfig
from resopt.config.models import Config
from resopt.decisions.targets.building import build_controls
from resopt.decisions.targets.description import derived_configuration
from resopt.decisions.targets.intervals import optimization_start
from resopt.deck.model import read_deck
from resopt.errors import InputError
from resopt.search.preparation.posing import MOST_VARIABLES
from resopt.simulators.scratch import scratch_folder


def write_derived_configuration(deck_path: Path, destination: Path | None) -> Path:
    no_config = LoadedConfig(Config(), None)
    with scratch_folder() as scratch:
        deck = read_deck(deck_path, scratch)
    start_day = optimization_start(deck, no_config)
    controls = build_controls(deck, no_config, start_day, MOST_VARIABLES)
    text = derived_configuration(deck, controls)
    destination = destination or deck_path.with_suffix(".toml")
    try:
        with destination.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"{destination}: {error.strerror}. Name a new file with --out.") from error
    return destination
