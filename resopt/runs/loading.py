"""Opens a stored run."""

import json
from contextlib import suppress
from pathlib import Path

from resopt.deck.files.case import SCHEDULE_SUFFIX
from resopt.errors import InputError
from resopt.runs.delivery import RESULT_FILE, baseline_folders, deck_folders, result_of
from resopt.runs.frames import frames_of
from resopt.runs.identity import command_of
from resopt.runs.record import Record, load_record
from resopt.runs.results import Result
from resopt.runs.store import open_for_reading


def load_result(folder: Path) -> Result:
    """Give the result with its tables. The folder is only read."""
    command = command_of(folder)
    if command != "optimize":
        raise InputError(f"{folder} is of `resopt {command}`. Give the folder of one run.")
    with open_for_reading(folder) as store:
        record = load_record(store)
    return result_in(folder, record).with_tables(frames_of(record))


def result_in(folder: Path, record: Record) -> Result:
    """Give the result of the run that is stored in this folder, without its tables."""
    stop_reason = "unknown" if record.is_finished else "unfinished"
    with suppress(OSError, ValueError, KeyError, TypeError):
        stop_reason = str(json.loads((folder / RESULT_FILE).read_text())["stop_reason"])
    decks = list(map(deck_in, deck_folders(folder, record)))
    baseline_deck = deck_in(baseline_folders(folder, record)[0])
    return result_of(
        folder, record, decks, baseline_deck if baseline_deck.is_file() else None, stop_reason
    )


def deck_in(folder: Path) -> Path:
    """Find the delivered deck among any that the user put beside it, or else give the folder."""
    decks = sorted(folder.glob("*.DATA"), key=lambda deck: (len(deck.name), deck.name))
    for deck in decks:
        if deck.with_name(deck.stem + SCHEDULE_SUFFIX).exists():
            return deck
    return folder
