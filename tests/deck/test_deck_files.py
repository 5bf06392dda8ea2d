"""Decks as people save them: each form gives the plain deck's NPV, or a message."""

import codecs

import pytest

import resopt
from resopt.deck.model import read_deck
from tests.support.helpers import (
    TINY,
    TINY_STEPS,
    edited,
    metric_prices,
    npv_of,
    run_flow,
    write_deck,
)

PORO = "PORO\n 25*0.2 /\n"
SUMMARY = TINY[TINY.index("SUMMARY") : TINY.index("SCHEDULE")]
SCHEDULE = TINY[TINY.index("SCHEDULE") :]
FORMS = {
    "CRLF": TINY.replace("\n", "\r\n"),
    "byte-order mark": codecs.BOM_UTF8 + TINY.encode(),
    "Latin-1": edited(TINY, "Tiny waterflood", "Bl\xe5b\xe6r -- 5\xb0").encode("latin-1"),
    "UTF-16": TINY.encode("utf-16"),
    "lower-case keywords": edited(TINY, "SCHEDULE", "schedule", "TSTEP", "tstep"),
    "stray slashes": edited(TINY, "SOLUTION\n", "/\nSOLUTION\n", TINY_STEPS, TINY_STEPS + "/\n"),
    "bare": edited(TINY, SUMMARY, "", "UNIFOUT\n", "", "\nEND\n", ""),
    "formatted": edited(TINY, "UNIFOUT", "FMTOUT"),
    "thinned summary": edited(TINY, "FOPR\n", "FOPR\nRPTONLY\nSUMTHIN\n 200 /\n"),
    "long well names": TINY.replace("'P1'", "'PRODUCER_NORTH'").replace("'P2'", "'PRODUCER_NEAR'"),
    "keywords as text": edited(TINY, "Tiny waterflood", "SCHEDULE END", "8*90 /", "8*90 / END 'x"),
    "skipped text": edited(TINY, TINY_STEPS, "SKIP\nTSTEP\n 5 /\nENDSKIP\n" + TINY_STEPS),
    "date of the start": edited(TINY, TINY_STEPS, "DATES\n 1 JAN 2025 /\n/\n" + TINY_STEPS),
    "repeated date": edited(
        TINY, "TSTEP\n 8*90", "DATES\n 1 JAN 2025 /\n 1 APR 2025 /\n/\nTSTEP\n 7*90"
    ),
    "text after END": TINY + "TSTEP\n 5 /\nINCLUDE\n 'none' /\n",
}


def check_delivery(deck, expected_base):
    result = resopt.optimize(deck, algorithm="rdfoa", fast_model=False, budget=4)
    assert result.base_npv == pytest.approx(expected_base, rel=1e-6)
    moved = result.folder.rename("moved") / result.best_deck.relative_to(result.folder)
    assert npv_of(run_flow(moved), metric_prices()) == pytest.approx(result.best_npv, rel=1e-4)


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_file(tmp_path, tiny_npv, form):
    assert resopt.evaluate(write_deck(tmp_path, FORMS[form])).npv == pytest.approx(
        tiny_npv, rel=1e-6
    )


def test_tangled_includes_give_a_deck_that_can_be_moved(tmp_path, tiny_npv):
    write_deck(tmp_path, codecs.BOM_UTF8 + PORO.encode(), name="real/por\xf8 v1.inc")
    write_deck(tmp_path, "INCLUDE\n '$GRID/por\xf8 v1.inc' /".encode("latin-1"), name="in/grid.inc")
    write_deck(tmp_path, "DZ\n 25*5 /", name="in/same.inc")
    write_deck(tmp_path, "TOPS\n 25*2000 /\nENDINC\nTSTEP\n", name="model/same.inc")
    write_deck(tmp_path, SCHEDULE.replace("\n", "\r\n"), name="in/wells.sch")
    (tmp_path / "linked").symlink_to(tmp_path / "real")
    text = edited(
        TINY,
        *("DIMENS", "PATHS\n 'GRID' '../linked' /\n/\nDIMENS"),
        *(PORO, "INCLUDE\n '../in/grid.inc' /\n"),
        *("DZ\n 25*5 /", "INCLUDE\n '..\\in\\same.inc' /"),
        *("TOPS\n 25*2000 /", "INCLUDE -- tops\n same.inc\n/"),
        *(SCHEDULE, "INCLUDE\n '../in/wells.sch' /\n"),
    )
    link = tmp_path / "my field v1.2.data"
    link.symlink_to(write_deck(tmp_path, text, name="model/x.DATA"))
    check_delivery(link, tiny_npv)


@pytest.mark.parametrize("form", ["formatted", "bare", "long well names", "thinned summary"])
def test_delivered_forms(tmp_path, tiny_npv, form):
    check_delivery(write_deck(tmp_path, FORMS[form]), tiny_npv)


def test_grid_from_a_binary_file(tmp_path, tiny_npv):
    run_flow(write_deck(tmp_path, name="OLD.DATA"), tmp_path / "grids")
    geometry = TINY[TINY.index("DX") : TINY.index("PORO")]
    deck = write_deck(tmp_path, edited(TINY, geometry, "GDFILE\n 'grids/OLD.EGRID' /\n"))
    check_delivery(deck, tiny_npv)


def test_lab_units_count_time_in_hours(tmp_path):
    text = edited(TINY, "METRIC", "LAB", "8*90", "8*12")
    deck = write_deck(tmp_path, text, "[schedule]\ninterval_days = 1.25")
    result = resopt.optimize(deck, algorithm="rdfoa", fast_model=False, budget=3, report=False)
    rows = (result.folder / "schedule.csv").read_text().splitlines()
    assert [row.split(",")[2:4] for row in rows[3:5]] == [["2.5", "3.75"], ["3.75", "4"]]
    assert rows[1].endswith("scc/hour")
    summary = run_flow(result.best_deck)
    prices = {key: price * 1e-6 for key, price in metric_prices().items()}
    assert summary.numpy_vector("TIME")[-1] == 96
    assert npv_of(summary, prices, rate=1.08 ** (1 / 24) - 1) == pytest.approx(
        result.best_npv, rel=1e-4
    )


def test_comments_survive(tiny):
    assert (
        TINY.split("\n")[0] in resopt.optimize(tiny, budget=1, report=False).best_deck.read_text()
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (PORO, "INCLUDE\n 'field.data' /\n", r"line \d+: there is no file .*mean 'FIELD.DATA'"),
        (PORO, "INCLUDE\n '$X/a' /\n", r"\$X is not defined. Add it to PATHS"),
        (PORO, "INCLUDE\n 'FIELD.DATA' /\n", r"cycle \(FIELD.DATA -> FIELD.DATA\)"),
        ("25*0.2", "99999999999*0.2", "repeat count 99999999999 is over the limit"),
        ("8*90", "2000000*1", "repeats more than 100,000 times"),
        ("8*90 /", "60000*1 /\nTSTEP\n 60000*1 /", "limit of 100,000 report steps"),
        ("5 5 1", "5000 5000 5000", "over the limit of 100,000,000 cells"),
        ("8*90", "ninety", "item 1 is 'ninety'"),
        ("8*90 /", "8*90", "TSTEP is not closed"),
        (TINY_STEPS, "DATES\n 31 FEB 2026 /\n/\n", "'31 FEB 2026' is not a date"),
        (TINY_STEPS, "DATES\n 1 FEB 2024 /\n/\n", "time runs backwards"),
        (TINY_STEPS, "", "no time to simulate"),
        ("UNIFOUT", "NOSIM", "NOSIM turns the simulation off"),
        ("Tiny", "\0", "is not a text file"),
    ],
)
def test_refusals(tmp_path, old, new, message):
    with pytest.raises(resopt.InputError, match=rf"FIELD\.DATA.*{message}"):
        read_deck(write_deck(tmp_path, edited(TINY, old, new)), tmp_path / "staging")


@pytest.mark.parametrize(("levels", "includes_each"), [(60, 1), (30, 2)])
def test_runaway_includes_are_refused(tmp_path, levels, includes_each):
    for level in range(levels):
        (tmp_path / f"{level}.inc").write_text(f"INCLUDE\n {level + 1}.inc /\n" * includes_each)
    (tmp_path / f"{levels}.inc").write_text("ECHO\n")
    with pytest.raises(resopt.InputError, match="20,000 includes, nested 50 deep"):
        read_deck(write_deck(tmp_path, edited(TINY, PORO, "INCLUDE\n 0.inc /\n")), tmp_path / "s")
