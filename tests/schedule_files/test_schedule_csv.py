import pytest

import resopt
from resopt.domain.schedule import Target
from resopt.schedule_files.schedules import schedule_text
from tests.support.helpers import TINY, TINY_CONFIG, edited, tiny_with, write_deck
from tests.support.typed_schedules import HEADER, deck_of, read, read_quietly

pytestmark = pytest.mark.quick

PLAIN = HEADER + "I1,water_rate,0,360,1234.5,sm3/day\nP1,bhp,360,720,120.125,bar\n"
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
TARGETS = [("I1", "water_rate", 0, 360, 1234.5), ("P1", "bhp", 360, 720, 120.125)]
DATED = "well,control,start_date,end_date,value\n"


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
        PLAIN.replace("P1", f"# P2,bhp,0,90,100\n{HEADER}P1"),
        "Date,P1\n" + PLAIN,
        PLAIN.replace(HEADER, "Well name,Mode,From,Until,Rate,UoM\n"),
        PLAIN.replace("water_rate", "Rate").replace("bhp", "BHP").replace("P1", "p1"),
        PLAIN.replace("water_rate", "wrat").replace("360", "2025-12-27"),
        "well,from,to,WRAT,BHP (bar),note\nI1,0,360,1234.5,,cut\nP1,360,720,,120.125\n",
        "well;control;start;end;value\nP1;bhp;360;;120,125\nI1;RATE;0;360;1234,5\n",
    ],
)
def test_spreadsheet_forms_give_the_same_targets(content):
    assert sorted(read_quietly(content)) == TARGETS


@pytest.mark.parametrize(
    "date",
    [
        "2025-02-13",
        "2025/2/13",
        "20250213",
        "2025-02-13T00:00:00Z",
        "13 'FEB' 2025 /",
        "13-Feb-25",
        '"Thursday, February 13th, 2025"',
        "13/02/2025",
        "2/13/25 12:00 AM",
        "13.02.2025",
        "45701",
    ],
)
def test_dates(date):
    assert read_quietly(f"{DATED}P1,ORAT,{date},22 DEC 2026,5") == [("P1", "oil_rate", 43, 720, 5)]


@pytest.mark.parametrize(
    ("content", "days"),
    [
        ("date,P1\n01/02/2025,5\n13/02/2025,6", [31, 43]),
        ("date,P1\n01/02/2025,5\n02/13/2025,6", [1.0, 43]),
        ("Date (dd/mm/yyyy),P1\n01/02/2025,5", [31]),
        ("Date,P1\nmm/dd/yy,\n03/02/25,5", [60]),
        ("date,P1\n01/01/2025,5\n01.02.2025,6", [0, 31]),
        ("date,P1\n2025-01-03 18:00,5", [2.75]),
        ("Time (hours),P1\n0,5\n60,6", [0, 2.5]),
    ],
)
def test_the_table_shows_how_its_times_are_meant(content, days):
    assert [target[2] for target in read(content)[0]] == days


def test_without_an_end_a_value_holds_until_the_next_of_its_well_and_control():
    rows = "P1,LRAT,2026-01-01,10\nP1,LRAT,2025-01-01,20\nP1,BHP,2025-04-01,150\n"
    assert read_quietly("well,control,date,value\n" + rows) == [
        ("P1", "liquid_rate", 365, 720, 10),
        ("P1", "liquid_rate", 0, 365, 20),
        ("P1", "bhp", 90, 720, 150),
    ]


def test_rate_is_of_the_fluid_that_the_well_injects():
    deck = edited(TINY, "'I1' 'WATER' 'OPEN' 'RATE'", "'I1' 'OIL' 'OPEN' 'BHP'")
    assert read_quietly(HEADER + "I1,RATE,0,90,5", deck) == [("I1", "oil_rate", 0, 90, 5)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER, "has no rows"),
        (HEADER + "PP1,bhp,0,90,150", "line 2: .*Did you mean 'P1'"),
        (HEADER + "P1,oilrate,0,90,5", "Did you mean 'oil_rate'"),
        (HEADER + "P1,THP,0,90,5", "without a VFP table"),
        (HEADER + "P1,RATE,0,90,5", "P1 is a producer.*Write ORAT"),
        (HEADER + "P1,bhp,0,90,150,5,bar", "more cells than columns"),
        (HEADER + "P1,bhp,0,90,150,5", "a decimal comma"),
        (HEADER + "P1,bhp,0,90,,bar", "value '' is not a number"),
        (HEADER + "P1,bhp,0,90,nan", "value 'nan' is not a number"),
        (HEADER + "#REF!,bhp,0,90,150", "no well '#REF!'"),
        (HEADER.replace(",", ";") + "P1;bhp;0;90;1.500", "'1.500' could be 1.5 or 1500"),
        (EUROPEAN + "P2;bhp;0;90;150.5", "line 3: value '120,125' could be"),
        (HEADER + "P1,oil_rate,0,90,-1", "a rate of 0 or more"),
        (HEADER + "P1,bhp,0,900,150", "within days 0 to 720"),
        (HEADER + "P1,bhp,0,90,150\nP1,bhp,80,99,150", "line 3: .*line 2. Remove the overlap"),
        (HEADER + "I1,oil_rate,0,90,5", "I1 cannot take an oil_rate .* it is injecting water"),
        (PLAIN.replace("unit", "note").replace("sm3", '"sm3'), "line 2: a quote is never closed"),
        (DATED + "P1,bhp,01/02/2025,2025-06-30,150", "line 2: .*1 February 2025 or 2 January"),
        ("date,P1\n01/02/2025,5\n13/02/2025,6\n03/14/2025,7", "line 2: .* could be"),
        (DATED + "P1,bhp,2025-02-30,2025-06-30,150", "neither a day nor a date"),
        (DATED + "P1,bhp,2025-01-01,2027-01-01,150", "2025-01-01 to 2026-12-22"),
        (DATED + "P1,bhp,1,90,150", "'1' is not a date"),
        ("time,P1\n2025,5", "could be a day or a year"),
        ("time (years),P1\n1,5", "does not count time in years"),
    ],
)
def test_refusals(content, message):
    with pytest.raises(resopt.InputError, match=rf"plan\.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TINY, "is a deck"),
        (TINY_CONFIG, "is a TOML configuration"),
        ('{\n  "npv": 1\n}', "is JSON"),
        ("schedule,year,days,net_cash\nbase,2025,365,1e6", "a table of results"),
        ("", "is empty"),
        ("# to do\n", "has only comments"),
        ("a,b\n1,2", "'a, b' is not the header of a schedule"),
        ("P1,bhp,0,90,150", "has no header line"),
        ("2025-01-01,30,40", "has no header line"),
        ("well,start_day,end_day,value\nP1,0,90,150", "no column for control\\."),
        ("control,start_day,end_day,value\nbhp,0,90,150", "no column for well\\."),
        ("Plan\nwell;control;start_day;end_day\nP1;bhp;0;90", "line 2: .*no column for value\\."),
        ("well,control,end_day,value\nP1,bhp,90,150", "no column for start_day or start_date"),
        ("well,control,start_day,end_dya,value\nP1,bhp,0,90,150", "'end_dya' seems to hold times"),
        ("well,control,start_day,duration,value\nP1,bhp,9,90,150", "'duration' seems to hold"),
        (HEADER.replace("unit", "value") + "P1,bhp,0,90,150,160", "remove one 'value' column"),
        ("I1,P1\n30,40", "no column for date"),
        ("date,I1,P11\n2025-01-01,1,2", "no well 'P11'. Did you mean 'P1'"),
        ("date,A-1,A-2\n2025-01-01,1,2", "no well 'A-1'"),
        ("well,2025-01-01,2026-01-01\nP1,1,2", "Transpose it"),
        ("day  P1  P2\n0  1  2", "only spaces separate the columns"),
    ],
)
def test_a_wrong_file_gets_its_real_cause(content, cause):
    with pytest.raises(resopt.InputError, match=rf"plan\.csv.*{cause}"):
        read(content)


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        (HEADER, "P1,bhp,0,90,150.125\nP9,bhp,0,90,150\n"),
        (HEADER, "P1,bhp,0,90,150.125\nP1,bhp,30,60,150\n"),
        ("well,control,day,value\n", "P1,bhp,0,150\nI1,ORAT,0,5\n"),
    ],
)
def test_the_first_wrong_line_is_refused_before_the_rest_is_read(header, rows):
    never_reached = "P2,bhp,0,1,150\n" * 5000 + '"' + "x" * 200_000
    with pytest.raises(resopt.InputError, match="line 3: "):
        read(header + rows + never_reached)


def test_an_overlap_is_found_among_many_rows_in_any_order():
    rows = "".join(f"P1,bhp,{day / 2},{(day + 1) / 2},150\n" for day in range(1439, -1, -1))
    assert len(read_quietly(HEADER + rows)) == 1440
    with pytest.raises(resopt.InputError, match=r"line 1442: .* 100 to 100\.5, in line 1241"):
        read(HEADER + rows + "P1,bhp,100.1,100.2,150")


@pytest.mark.parametrize(
    ("rows", "gaps"),
    [
        ("P1,LRAT,1,360,0\nP1,LRAT,361,720,0", ["day 0 to 1 ", "day 360 to 361 "]),
        ("P1,LRAT,0,360,0\nP1,BHP,361,720,150", ["day 360 to 361 "]),
        (
            "P1,LRAT,1 JAN 2025,31 DEC 2025,0\nP1,LRAT,1 JAN 2026,21 DEC 2026,0",
            ["day 364 to 365 (2025-12-31) for P1", "day 719 to 720 "],
        ),
        (
            "".join(
                f"{w},LRAT,{d + 1},{d + 9},0\n" for w in ("P1", "P2") for d in range(0, 720, 9)
            ),
            ["day 9 to 10 (2025-01-10) for P1, P2", "and 74 more"],
        ),
    ],
)
def test_one_warning_names_the_gaps(rows, gaps):
    (warning,) = read(HEADER + rows)[1]
    assert all(gap in warning for gap in gaps)


def test_a_long_gap_or_one_in_which_the_deck_shuts_the_well_is_meant():
    steps = (
        "TSTEP\n 90 /\nWELOPEN\n P1 SHUT /\n/\nTSTEP\n 1 /\nWELOPEN\n P1 OPEN /\n/\nTSTEP\n 99 /\n"
    )
    rows = "P1,LRAT,0,90,5\nP1,LRAT,91,120,5\nP1,LRAT,150,190,5"
    assert len(read_quietly(HEADER + rows, tiny_with(steps))) == 3


def test_a_column_that_is_not_read_is_named():
    content = "well,control,start_day,end_day,value,factor,rate,note\nP1,LRAT,0,90,5,0.5,7,why"
    targets, (warning,) = read(content)
    assert targets == [("P1", "liquid_rate", 0, 90, 5)]
    assert "does not read column 'factor', column 'rate'. " in warning


@pytest.mark.parametrize(
    "name", ["=I1", "-1", "#1", "I,1", "I;1", 'I"1', "A 1", "007", "well", "p1"]
)
def test_the_schedule_of_a_run_is_read_back_whatever_the_names(name):
    deck = TINY.replace("'I1'", f"'{name}'")
    text = schedule_text([Target(name, "water_rate", 0, 90, 24.442)], deck_of(deck).units)
    assert "\n=" not in text and "\n-" not in text
    assert read_quietly(text, deck) == [(name, "water_rate", 0, 90, 24.442)]


def test_evaluate_runs_the_converted_targets_and_passes_on_the_warnings(tmp_path):
    deck = write_deck(tmp_path, config='[economics]\nliquid_unit = "m3"')
    typed = write_deck(tmp_path, "Date,I1 (m3/hr)\n2 JAN 2025,1", name="plan.csv")
    evaluation = resopt.evaluate(deck, schedule=typed)
    assert evaluation.totals["FWIT"] == pytest.approx(60 + 719 * 24, rel=1e-3)
    prices, gaps, steps = evaluation.warnings
    assert "oil_price" in prices and "day 0 to 1 " in gaps and "report steps" in steps
