from math import nan

import pandas as pd
import pytest

from resopt.domain.schedule import Target
from resopt.report.numbers import brief
from resopt.report.tables.formatting import as_markdown, shown
from resopt.report.tables.result_tables import constraints_table, realizations_table, stages_table
from resopt.runs.results import ConstraintStatus, RealizationResult, Stage
from resopt.schedule_files.formats.spreadsheet import as_csv
from resopt.schedule_files.schedules import schedule_table, schedule_text
from tests.support.helpers import TINY
from tests.support.typed_schedules import deck_of

pytestmark = pytest.mark.quick


def cells(table):
    return shown(table).to_numpy().tolist()


def test_names_that_look_like_numbers_or_gaps_stay_text():
    units, names = deck_of(TINY).units, ["NA", "1", "007", "=A1"]
    targets = [Target(name, "bhp", 0, 90.0, 1 / 3) for name in names]
    assert schedule_table(targets, units)["well"].tolist() == names
    assert schedule_text(targets, units).splitlines()[1:] == [
        f"{name},bhp,0,90,0.333333333333,{units.pressure}" for name in ("NA", "1", "007", "'=A1")
    ]


def test_integers_nan_and_blanks_keep_their_form():
    table = pd.DataFrame({"run": [1, 20000], "npv": [nan, -12345.678], "p": ["", 0.5]})
    assert as_csv(table) == "run,npv,p\n1,nan,\n20000,-12345.678,0.5\n"
    assert as_markdown(table).splitlines()[2:] == ["| 1 |  |  |", "| 20000 | -12,346 | 0.5 |"]


def test_a_missing_number_of_a_realization_says_why():
    realizations = [
        RealizationResult("NA", 1.0, False, 2000.0, 2500.0, 0.015, baseline_npv=2000.0),
        RealizationResult("1", 0.0, True, 0.0, None, None),
    ]
    assert cells(realizations_table(realizations)) == [
        ["NA", "100.0%", "2,000", "2,500", "+25.0%", "1.50%"],
        ["1", "held out", "0", "no result", "", ""],
    ]


def test_the_models_error_has_a_column_only_if_there_is_one():
    base, refine = Stage("base", 1, 1e4, 0.0, None), Stage("refine", 3, 2e4, 1e4, -0.012)
    assert cells(stages_table([base])) == [["base", "1", "10,000", "0"]]
    assert [row[-1] for row in cells(stages_table([base, refine]))] == ["", "-1.20%"]


def test_only_the_nearest_slack_constraints_are_listed():
    statuses = [ConstraintStatus(f"W{n}", "max", 10, "", n, 90, 0, "slack") for n in range(10)]
    first, *_, last = cells(constraints_table(statuses))
    assert first == ["W9", "max 10", "9", "90", "slack"]
    assert last == ["2 more, in result.json", "", "", "", "slack"]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (141_974_381, "142.0 million"),
        (-4.1939e9, "-4.194 billion"),
        (999_960, "1.000 million"),
        (45_321, "45,320"),
        (0.123456, "0.1235"),
        (-0.0, "0"),
    ],
)
def test_the_report_gives_four_digits(value, text):
    assert brief(value) == text
