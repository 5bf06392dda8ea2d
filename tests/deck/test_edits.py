"""The one reading of a deck, and the verification of what is written into it."""

import os
import signal

import pytest

import resopt
from resopt.decisions.development.drilling import with_wells_open
from resopt.deck.edits import splicing
from resopt.deck.files.case import join
from resopt.deck.model import read_deck, with_edits
from resopt.deck.parsing import opm_client
from tests.support.layered_field import (
    ALL_WELLS,
    FIRST_WELLS,
    action,
    keyword,
    layered,
    producing,
    steps,
    well,
)
from tests.support.opm_keywords import records_of_wells

pytestmark = pytest.mark.quick

P2 = well("P2", 5, 5) + producing("P2")


def read(folder, schedule):
    return read_deck(layered(folder, schedule), folder / "staging")


def test_every_keyword_of_a_late_well_moves_with_it_or_is_refused(tmp_path):
    moved = []
    for name, items in records_of_wells().items():
        try:
            deck = read(
                tmp_path, FIRST_WELLS + steps(2) + P2 + keyword(name, f"P2 {items}") + steps(2)
            )
        except resopt.InputError:  # opm wants other items, or keywords that this deck lacks.
            continue
        try:
            events = with_wells_open(deck, ["P2"], 0).events
        except resopt.InputError as error:
            assert f"{name} names P2" in str(error)
            continue
        days = [event.day for event in events if event.keyword == name and event[0] == "P2"]
        assert days and not any(days), name
        moved.append(name)
    assert len(moved) > 90


def test_events_have_their_wells_their_action_and_their_line(tmp_path):
    (tmp_path / "later.inc").write_text("-- Choke back.\n" + keyword("WELTARG", "'*OLD' LRAT 9"))
    schedule = FIRST_WELLS + keyword("WLIST", "'*OLD' NEW 'P*'") + keyword("WEFAC", "'P*' 0.9")
    schedule += action("FOPT > 9", keyword("WTMULT", "'P*' LRAT 0.5")) + steps(1) + P2
    deck = read(tmp_path, schedule + "INCLUDE\n 'later.inc' /\n" + steps(1))
    events = {event.keyword: event for event in deck.events}
    assert events["WEFAC"].owners == events["WELTARG"].owners == ("P1",)
    assert (events["WTMULT"].owners, events["WTMULT"].action[0]) == (("P1", "P2"), "WATCH")
    assert events["WELTARG"].day == 60
    assert events["WELTARG"].where.endswith("later.inc, line 3")


def test_text_that_is_not_edited_stays_as_it_was_written(tmp_path):
    odd = "WEFAC -- uptime\n-- from the 2024 report\n\t'P1'   .90/ pump trips\n/\n"
    deck = read(tmp_path, FIRST_WELLS + steps(1) + odd + steps(1) + P2 + odd + steps(1))
    assert join(with_wells_open(deck, ["P2"], 0).schedule).count(odd) == 2


@pytest.mark.parametrize(
    ("old", "new"), [("'P1' SHUT", "'P*' SHUT"), ("'P1' SHUT /\n", "'P1' SHUT\n"), ("30", "31")]
)
def test_an_edit_that_reads_back_otherwise_is_stopped(tmp_path, monkeypatch, old, new):
    deck, edits, text_of = read(tmp_path, ALL_WELLS + steps(2)), splicing.Edits(), splicing.text_of
    edits.added[60] += [("WELOPEN", ("P1", "SHUT")), ("WELTARG", ("P2", "LRAT", 30))]
    assert not with_edits(deck, edits, "test").wells["P1"].state_on(60).is_open
    monkeypatch.setattr(splicing, "text_of", lambda records: text_of(records).replace(old, new))
    with pytest.raises((resopt.RunError, resopt.InputError), match="resopt's edit"):
        with_edits(deck, edits, "test")


def test_a_keyword_on_a_well_that_is_not_followed_is_named(tmp_path):
    deck = read(tmp_path, ALL_WELLS + keyword("WELDRAW", "P1 20") + steps(2))
    assert any("WELDRAW (" in warning and ", line " in warning for warning in deck.warnings)


def test_a_crash_in_opm_is_an_error_and_the_next_deck_is_read(tmp_path, monkeypatch):
    running = opm_client._Server.running

    def doomed(server):
        process = running(server)
        os.kill(process.pid, signal.SIGSEGV)
        return process

    with monkeypatch.context() as patch:
        patch.setattr(opm_client._Server, "running", doomed)
        with pytest.raises(resopt.InputError, match=r"FIELD.DATA cannot be read: .* crashed"):
            read(tmp_path, ALL_WELLS + steps(2))
    assert list(read(tmp_path, ALL_WELLS + steps(2)).wells) == ["I1", "P1", "P2"]
