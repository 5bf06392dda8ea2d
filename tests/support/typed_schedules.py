"""Reads a schedule's text against a variant of the tiny deck."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from resopt.deck.model import read_deck
from resopt.schedule_files.schedules import read_schedule
from tests.support.helpers import TINY, write_deck

HEADER = "well,control,start_day,end_day,value,unit\n"


@cache
def deck_of(text):
    with TemporaryDirectory() as folder:
        return read_deck(write_deck(Path(folder), text), Path(folder) / "staging")


def read(content, deck=TINY, name="plan.csv", start_day=0.0):
    """The targets, as tuples, and the warnings. The file goes into the test's own folder."""
    targets, warnings, _ = read_schedule(
        write_deck(Path(), content, name=name), deck_of(deck), start_day
    )
    return [(t.well, t.control, t.start_day, t.end_day, t.value) for t in targets], warnings


def read_quietly(*arguments, **options):
    targets, warnings = read(*arguments, **options)
    assert warnings == []
    return targets
