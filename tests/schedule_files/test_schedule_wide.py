import pytest

import resopt
from tests.support.helpers import TINY, tiny_with
from tests.support.typed_schedules import read, read_quietly

pytestmark = pytest.mark.quick


def changed_on_day_360(keyword):
    return tiny_with(f"TSTEP\n 4*90 /\n{keyword} /\n/\nTSTEP\n 4*90 /\n")


ON_BHP_LATER = changed_on_day_360("WCONPROD\n P1 OPEN BHP 5* 120")


def test_each_value_holds_until_the_next_date_on_the_wells_own_control():
    assert read_quietly("Date,I1,P1\n2025-01-01,30,0\n2026-01-01,16,17\n") == [
        ("I1", "water_rate", 0, 365, 30),
        ("P1", "liquid_rate", 0, 365, 0),
        ("I1", "water_rate", 365, 720, 16),
        ("P1", "liquid_rate", 365, 720, 17),
    ]


@pytest.mark.parametrize(
    "header",
    [
        "day,P1:BHP,P1 ORAT,I1",
        "Days,BHP P1 [bar],p1_oil_rate_sm3/d,I1 rate (Sm³/d)",
        "Time,P1 (BHP),P1:ORAT (m3/d),I1:RATE",
        "day,P1,P1,I1\n,BHP,ORAT,RATE\n(days),(bar),(sm3/day),",
        ",P1,P1,I1\nday,BHP (bar),ORAT,",
    ],
)
def test_a_heading_may_name_the_control(header):
    assert read_quietly(f"{header}\n90,150,20,30") == [
        ("P1", "bhp", 90, 720, 150),
        ("P1", "oil_rate", 90, 720, 20),
        ("I1", "water_rate", 90, 720, 30),
    ]


@pytest.mark.parametrize("name", ["P1-BHP", "END", "WELL", "7", "A (B)"])
def test_a_wells_exact_name_comes_before_any_other_meaning(name):
    deck = TINY.replace("'I1'", f"'{name}'")
    own_control = "liquid_rate" if name.startswith("P") else "water_rate"
    assert read_quietly(f"day,{name}\n0,5", deck) == [(name, own_control, 0, 720, 5)]


def test_the_own_control_follows_the_deck():
    assert read_quietly("day,P1\n0,20\n360,150", ON_BHP_LATER) == [
        ("P1", "liquid_rate", 0, 360, 20),
        ("P1", "bhp", 360, 720, 150),
    ]
    assert read_quietly("day,P1\n0,20", changed_on_day_360("WCONPROD\n P1 OPEN ORAT 9")) == [
        ("P1", "liquid_rate", 0, 360, 20),
        ("P1", "oil_rate", 360, 720, 20),
    ]


def test_a_rate_never_turns_into_a_pressure():
    with pytest.raises(resopt.InputError, match=r"line 2: .*liquid_rate to bhp on 2025-12-27"):
        read("day,P1\n0,20", ON_BHP_LATER)


def test_an_empty_cell_changes_nothing():
    targets, (warning,) = read("day,P1,P2\n0,20,\n90,,5\n180,10,6")
    assert [target[2:] for target in targets] == [
        (0, 180, 20),
        (90, 180, 5),
        (180, 720, 10),
        (180, 720, 6),
    ]
    assert "line 3: column 'P1' is empty" in warning


def test_with_an_end_column_an_empty_cell_leaves_the_decks_value():
    targets = read_quietly("from,to,P1,P2\n0,90,20,\n90,180,,5")
    assert targets == [("P1", "liquid_rate", 0, 90, 20), ("P2", "liquid_rate", 90, 180, 5)]


def test_a_value_does_not_open_a_shut_well():
    deck, expected = changed_on_day_360("WELOPEN\n P1 SHUT"), [("P1", "liquid_rate", 0, 360, 20)]
    assert read_quietly("day,P1\n0,20\n360,0", deck) == expected
    targets, (warning,) = read("day,P1\n0,20\n360,10", deck)
    assert targets == expected
    assert "line 3: the table has values for P1 on days when the deck has the well shut" in warning


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("BHP targets\nday,P1\n0,150", "line 1: 'BHP' stands above the header"),
        ("day,P1\n0,20\n720,10", "line 3: the schedule ends then"),
    ],
)
def test_warnings(content, warning):
    (found,) = read(content)[1]
    assert warning in found


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("day,P1\n90,20\n90,10", "line 3: P1 already has a value from day 90, in line 2"),
        ("day,P1,P1 LRAT\n90,20,10", "line 2: .* in another column"),
        ("day,P1\n0,20", "line 2: 0 does not fit. Give a time within days 90 to 720"),
        ("day,P1\n90,shut", "Write a rate of 0"),
        ("day,P1 (bar)\n90,150", "'bar' is not a unit of liquid_rate"),
        ("day,P1 LRAT\n,BHP\n90,150", "line 2: 'BHP' contradicts column 'P1 LRAT'"),
        ("day,P1\n90,", "sets no target"),
    ],
)
def test_refusals(content, message):
    with pytest.raises(resopt.InputError, match=message):
        read(content, start_day=90.0)
