import pytest

import resopt
from resopt.controls.schedule_csv import read_schedule, schedule_text
from resopt.deck.model import read_deck
from resopt.schedule import Target
from tests.helpers import TINY, write_deck

HEADER = "well,control,start_day,end_day,value,unit\n"
PLAIN = HEADER + "I1,water_rate,0,360,1234.5,sm3/day\nP1,bhp,360,720,120.125,bar\n"
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
TARGETS = [Target("I1", "water_rate", 0, 360, 1234.5), Target("P1", "bhp", 360, 720, 120.125)]


def read(tmp_path, content, deck=TINY):
    path = write_deck(tmp_path, content, name="plan.csv")
    return read_schedule(path, read_deck(write_deck(tmp_path, deck), tmp_path / "staging"), 0.0)[0]


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        EUROPEAN,
        EUROPEAN.replace("1234", "1.234"),
        EUROPEAN.replace("1234", "1\xa0234").encode("latin-1"),
        "sep=;\nPlan for 2025;;\n\n" + EUROPEAN + ";;;;;\n",
        PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        PLAIN.replace("1234.5", '"1,234.50"').encode("utf-8-sig"),
        PLAIN.replace("start_day", "Start Day").replace(",", ", "),
        "".join(",".join(line.split(",")[4::-1]) + "\n" for line in PLAIN.splitlines()),
    ],
)
def test_spreadsheet_forms_give_the_same_targets(tmp_path, content):
    assert read(tmp_path, content) == TARGETS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2", "has no header line"),
        (HEADER, "has no rows"),
        (HEADER + "PP1,bhp,0,90,150", "line 2: .*Did you mean 'P1'"),
        (HEADER + "P1,oilrate,0,90,5", "Did you mean 'oil_rate'"),
        (HEADER + "P1,bhp,0,90,150,psi", "the unit is 'psi', but the deck's is bar"),
        (HEADER + "P1,bhp,0,90,150,5,bar", "more cells than columns"),
        (HEADER + "P1,bhp,0,90,,bar", "value '' is not a number"),
        (HEADER + "P1,bhp,0,90,nan", "value 'nan' is not a number"),
        (HEADER.replace(",", ";") + "P1;bhp;0;90;1.500", "'1.500' could be 1.5 or 1500"),
        (HEADER + "P1,oil_rate,0,90,-1", "a rate of 0 or more"),
        (HEADER + "P1,bhp,0,900,150", "within days 0 to 720"),
        (HEADER + "P1,bhp,0,90,150\nP1,bhp,80,99,150", "line 3: .*Remove the overlap"),
        (HEADER + "I1,oil_rate,0,90,5", "it is injecting water"),
    ],
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(resopt.InputError, match=rf"plan\.csv.*{message}"):
        read(tmp_path, content)


def test_a_name_like_a_formula_stays_text(tmp_path):
    deck = TINY.replace("'I1'", "'=I1'")
    targets = [Target("=I1", "water_rate", 0, 90, 5)]
    text = schedule_text(targets, read_deck(write_deck(tmp_path, deck), tmp_path / "s").units)
    assert "\n'=I1," in text
    assert read(tmp_path, text, deck) == targets
