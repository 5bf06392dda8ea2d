"""Which variables a deck and its configuration give."""

import pytest

import resopt
from resopt.decisions.targets.coverage import coverage_warnings
from resopt.single_runs.configuration import write_derived_configuration
from tests.support.field_controls import GROUPED, ON_THP
from tests.support.helpers import (
    ROOT,
    TINY,
    control_entry,
    controls_of,
    edited,
    tiny_with,
    write_deck,
)

pytestmark = pytest.mark.quick

YEAR = "TSTEP\n 360 /\n"
CONVERT_P1 = "WCONINJE\n P1 WATER OPEN RATE 20 1* 400 /\n/\n"
HISTORY = "WCONHIST\n 'P*' OPEN LRAT 20 5 /\n/\n"
FORECAST = "WCONPROD\n 'P*' OPEN ORAT 15 4* 100 /\n/\n"
ACTION = "ACTIONX\n A 1 /\n WWCT '{}' > 0.5 /\n/\nWELTARG\n '{}' LRAT 5 /\n/\nENDACTIO\n"
ON_UDQ = "UDQ\n ASSIGN FUQ 5 /\n/\nWCONPROD\n P1 OPEN ORAT FUQ /\n/\n"
CHANGING = {
    "grouped": GROUPED + YEAR,
    "on THP": ON_THP + YEAR,
    "converted": YEAR + CONVERT_P1 + YEAR,
    "lowered": "TSTEP\n 90 /\nWELTARG\n P1 LRAT 10 /\n/\nTSTEP\n 7*90 /\n",
    "grouped later": YEAR + "WCONPROD\n P1 OPEN GRUP 3* 50 1* 100 /\n/\n" + YEAR,
    "on BHP": "WCONPROD\n P1 OPEN BHP 5* 150 /\n/\nWCONINJE\n I1 WAT OPEN BHP 2* 260 /\n/\n" + YEAR,
    "history": HISTORY + YEAR + FORECAST + "TSTEP\n 100.25 200 300.5 200 /\n",
}


def pieces(tmp_path, schedule, config=None, well="P1"):
    _, controls = controls_of(write_deck(tmp_path, tiny_with(schedule), config))
    return [
        (variable.control, piece.start_day, piece.end_day, piece.low, piece.high)
        for variable in controls.space.variables
        for piece in variable.pieces
        if variable.well == well
    ]


def test_three_channel_has_the_papers_65_variables(tmp_path):
    for path in (ROOT / "decks").glob("three_channel*"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    space = controls_of(tmp_path / "three_channel.DATA")[1].space
    assert (space.dimension, space.boundaries) == (65, (0, 360, 720, 1080, 1440, 1800))
    assert space.holds_base()


def test_a_rate_is_only_choked_below_the_decks_changing_target(tmp_path):
    assert pieces(tmp_path, CHANGING["lowered"]) == [
        ("liquid_rate", 0, 90, 0, 30),
        ("liquid_rate", 90, 360, 0, 10),
        ("liquid_rate", 360, 720, 0, 10),
    ]


def test_a_bhp_lies_between_the_decks_and_the_reservoirs(tmp_path):
    assert pieces(tmp_path, CHANGING["on BHP"]) == [("bhp", 0, 360, 150, 200)]
    assert pieces(tmp_path, CHANGING["on BHP"], well="I1") == [("bhp", 0, 360, 200, 260)]


def test_a_converted_well_changes_its_control(tmp_path):
    assert sorted(pieces(tmp_path, CHANGING["converted"])) == [
        ("liquid_rate", 0, 360, 0, 30),
        ("water_rate", 360, 720, 0, 20),
    ]


def test_a_well_has_variables_only_while_it_can_act(tmp_path):
    drill = "WELSPECS\n P3 G 1 5 1* OIL /\n/\nCOMPDAT\n P3 2* 1 1 OPEN 2* 0.2 /\n/\n" + FORECAST
    schedule = f"TSTEP\n 90 /\n{drill}TSTEP\n 90 /\nWELOPEN\n P3 SHUT /\n/\nTSTEP\n 6*90 /\n"
    assert pieces(tmp_path, schedule, well="P3") == [("oil_rate", 90, 180, 0, 15)]


def test_history_is_not_optimized_even_for_a_well_on_wconinje(tmp_path):
    schedule = HISTORY + YEAR + FORECAST + YEAR
    assert pieces(tmp_path, schedule) == [("oil_rate", 360, 720, 0, 15)]
    assert pieces(tmp_path, schedule, well="I1") == [("water_rate", 360, 720, 0, 60)]


def test_intervals_are_fewer_on_a_small_budget(tmp_path):
    deck = write_deck(tmp_path, tiny_with("TSTEP\n 120*30.4375 /\n"))
    assert len(controls_of(deck, 100)[1].space.boundaries) == 11
    assert controls_of(deck, 7)[1].space.boundaries == (0, 1826.25, 3652.5)


@pytest.mark.parametrize(
    ("steps", "most_variables", "boundaries"),
    [
        ("12*30", 100, (0, 90, 180, 270, 360)),
        ("12*30", 2, (0, 180, 360)),
        ("1 2 297", 100, (0, 3, 300)),
        ("300", 100, (0, 300)),
    ],
)
def test_a_short_forecast_is_cut_on_its_report_steps(tmp_path, steps, most_variables, boundaries):
    deck = write_deck(tmp_path, tiny_with(f"TSTEP\n {steps} /\n"))
    assert controls_of(deck, most_variables)[1].space.boundaries == boundaries


def test_a_defaulted_mode_stays_what_it_was(tmp_path):
    schedule = YEAR + "WCONPROD\n 'P*' OPEN 1* 3* 25 1* 100 /\n/\n" + YEAR
    assert pieces(tmp_path, schedule)[1:] == [("liquid_rate", 360, 720, 0, 25)]


def test_days_without_a_variable_are_named(tmp_path):
    schedule = YEAR + ON_UDQ + YEAR
    deck, controls = controls_of(write_deck(tmp_path, tiny_with(schedule)))
    assert coverage_warnings(deck, controls) == [
        "These wells have no variable on some days: P1 (days 360 to 720, on a UDQ target)."
    ]


def test_dates_a_start_and_a_later_entry(tmp_path):
    config = "[schedule]\nstart = 2025-01-11\ninterval_days = [2025-02-10]\n"
    config += control_entry("P*", "oil_rate", "max = 9") + control_entry(
        "P1", "oil_rate", "min = 1\nmax = 4"
    )
    assert pieces(tmp_path, YEAR, config) == [
        ("oil_rate", 10, 40, 1, 4),
        ("oil_rate", 40, 360, 1, 4),
    ]
    assert pieces(tmp_path, YEAR, config, "P2")[0] == ("oil_rate", 10, 40, 0, 9)


@pytest.mark.parametrize(
    ("keywords", "reason"),
    [
        (ON_UDQ, "on a UDQ target"),
        (ACTION.format("P2", "P1"), "driven by ACTIONX"),
        (ACTION.format("P1", "?"), "driven by ACTIONX"),
        ("WLIST\n '*L' NEW P1 /\n/\n" + ACTION.format("P2", "*L"), "driven by ACTIONX"),
        ("WELOPEN\n P1 SHUT /\n/\n", "shut"),
        ("WELOPEN\n P1 SHUT 0 0 0 /\n/\n", "shut"),
        ("WELTARG\n P1 LRAT 0 /\n/\n", "the deck's target leaves no room; give min and max"),
    ],
)
def test_wells_left_out_are_named_with_the_reason(tmp_path, keywords, reason):
    assert controls_of(write_deck(tmp_path, tiny_with(keywords + YEAR)))[1].left_out == {
        "P1": reason
    }


@pytest.mark.parametrize(
    ("keywords", "reason"),
    [(HISTORY, "its wells follow history"), ("WELOPEN\n '*' SHUT /\n/\n", r"I1, P1, P2 \(shut\)")],
)
def test_nothing_to_optimize(tmp_path, keywords, reason):
    with pytest.raises(resopt.InputError, match=f"has nothing to optimize: {reason}"):
        controls_of(write_deck(tmp_path, tiny_with(keywords + YEAR)))


@pytest.mark.parametrize("name", CHANGING)
def test_init_writes_what_would_be_derived(tmp_path, name):
    deck = write_deck(tmp_path, tiny_with(CHANGING[name]))
    derived = controls_of(deck)[1].space
    write_derived_configuration(deck, None)
    written = controls_of(deck)[1].space
    assert (written.boundaries, set(written.variables)) == (
        derived.boundaries,
        set(derived.variables),
    )


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (
            "[economics]\noil_prize = 1",
            "economics: unknown key 'oil_prize'. Did you mean 'oil_price'",
        ),
        ("[economic]", "unknown key 'economic'. Did you mean 'economics'"),
        ("[economics]\noil_price = 80,5", r"line 2.*oil_price = 80,5"),
        ('[economics]\noil_price = "80"', "oil_price: expected a number"),
        ("[economics]\noil_price = nan", "oil_price: .*finite"),
        ("[economics]\ndiscount_rate = 8", "Write 8% as 0.08"),
        ('[controls]\nwells = "P1"', r"controls: expected a list"),
        ("[schedule]\ninterval_days = 0", "schedule, interval_days: .*greater than 0"),
        ("[schedule]\ninterval_days = 0.001", "more than 2,000 intervals"),
        ('[schedule]\ninterval_days = ["01/02/2026"]', "interval_days entry 1: .*2030-01-31"),
        ("[schedule]\ninterval_days = [2040-01-01]", "2040-01-01 is not between"),
        ("[schedule]\nstart = 2020-01-01", "schedule, start: the forecast runs from 2025-01-01"),
        (control_entry("p1", "oil_rate"), "entry 1, wells: .*Did you mean 'P1'"),
        (control_entry("P1", "liquid"), "control: .*Did you mean 'liquid_rate'"),
        (control_entry("P1", "bhp", "min = 9\nmax = 2"), r"min \(9\) is above max \(2\)"),
        (control_entry("P1", "oil_rate"), "needs min and max"),
        (control_entry("I1", "oil_rate", "max = 5"), r"I1 \(injecting water\)"),
        (control_entry("P1", "water_rate", "max = 5"), r"P1 \(a producer"),
    ],
)
def test_bad_configuration(tmp_path, config, message):
    with pytest.raises(resopt.InputError, match=rf"FIELD\.toml: .*{message}"):
        controls_of(write_deck(tmp_path, TINY, config))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "latin-1"])
def test_configuration_as_windows_saves_it(tmp_path, encoding):
    deck = write_deck(tmp_path, edited(TINY, "8*90", "720"))
    deck.with_suffix(".toml").write_bytes(
        "# \xe5r\r\n[schedule]\r\ninterval_days = 500".encode(encoding)
    )
    assert controls_of(deck)[1].space.boundaries == (0, 500, 720)


def test_a_well_with_no_completions_is_left_out(tmp_path):
    deck = write_deck(tmp_path, tiny_with("WELSPECS\n LATER G 2 4 1* OIL /\n/\n" + YEAR))
    result = resopt.optimize(deck, algorithm="de", fast_model=False, budget=2, report=False)
    assert "LATER (shut)" in result.warnings[0]
