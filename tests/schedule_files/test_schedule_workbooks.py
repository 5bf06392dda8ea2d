import io
from datetime import date, datetime
from zipfile import ZipFile

import pytest
from openpyxl import Workbook

import resopt
from tests.support.typed_schedules import read, read_quietly

pytestmark = pytest.mark.quick

WIDE = [["Date", "I1"], [date(2025, 1, 1), 1.234], [datetime(2026, 1, 1, 12), 16]]
LONG = [
    ["Plan"],
    [],
    [None, "Well", "Control", "Start date", "End date", "Value"],
    [None, "I1", "RATE", date(2025, 1, 1), "2026-01-01 12:00", 1.234],
    [None, "I1", "RATE", datetime(2026, 1, 1, 12), "22 DEC 2026", "16"],
]
TARGETS = [("I1", "water_rate", 0, 365.5, 1.234), ("I1", "water_rate", 365.5, 720, 16)]
FORMULA = [["day", "I1", "P1"], [0, "=2*8", 5]]


def workbook(hidden=(), number_format=None, **sheets):
    book, content = Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
        if number_format:
            sheet["B2"].number_format = number_format
    book.save(content)
    return content.getvalue()


def archive(parts):
    content = io.BytesIO()
    with ZipFile(content, "w") as file:
        for name, part in parts.items():
            file.writestr(name, part)
    return content.getvalue()


def patched(content, old, new):
    file = ZipFile(io.BytesIO(content))
    parts = {name: file.read(name).replace(b" />", b"/>") for name in file.namelist()}
    parts = {name: part.replace(b"<v></v>", b"<v/>") for name, part in parts.items()}
    assert any(old in part for part in parts.values())
    return archive({name: part.replace(old, new) for name, part in parts.items()})


@pytest.mark.parametrize(
    "content",
    [
        lambda: workbook(plan=WIDE),
        lambda: workbook(notes=[["Agreed on Monday"]], plan=LONG),
        lambda: workbook(old=FORMULA, plan=WIDE, hidden=["old"]),
        lambda: patched(workbook(plan=WIDE), b'ref="A1:B3"', b'ref="A1:A1"'),
    ],
)
def test_both_forms_are_read_from_the_sheet_that_has_one(content):
    assert read_quietly(content(), name="plan.xlsx") == TARGETS


def test_a_formula_gives_its_saved_result():
    computed = patched(workbook(plan=FORMULA), b"<v/>", b"<v>16</v>")
    assert [target[-1] for target in read_quietly(computed, name="plan.xlsx")] == [16, 5]
    blank = patched(workbook(plan=FORMULA), b'<c r="B2"', b'<c r="B2" t="str"')
    assert [target[-1] for target in read_quietly(blank, name="plan.xlsx")] == [5]


def test_a_unit_that_only_the_cells_format_shows_is_converted():
    content = workbook(plan=[["day", "I1"], [0, 2]], number_format='0.0 "m3/hr"')
    assert read_quietly(content, name="plan.xlsx")[0][-1] == pytest.approx(48)


def test_a_sheet_that_nearly_holds_a_schedule_is_named():
    content = workbook(plan=WIDE, more=[["when", "P1", "P2"], [0, 1, 2]])
    targets, (warning,) = read(content, name="plan.xlsx")
    assert targets == TARGETS
    assert "sheet 'more' is not read" in warning


@pytest.mark.parametrize(
    ("suffix", "content", "cause"),
    [
        ("xlsx", lambda: workbook(plan=FORMULA), r"'plan', row 2: .*=2\*8, but not its result"),
        ("xlsx", lambda: patched(workbook(plan=FORMULA), b"<v/>", b"<v>0</v>"), "not its result"),
        (
            "xlsx",
            lambda: workbook(plan=WIDE, number_format="0%"),
            "'%' is not a unit of water_rate",
        ),
        ("xlsx", lambda: workbook(a=WIDE, b=LONG), "'b' holds a schedule, and so does sheet 'a'"),
        ("xlsx", lambda: workbook(plan=[["well", "date", "control"]]), "no column for value"),
        ("xlsx", workbook, "is empty"),
        ("xlsx", lambda: b"", "is empty"),
        ("xlsx", lambda: workbook(plan=WIDE)[:-300], "is a damaged workbook"),
        ("xlsx", lambda: patched(workbook(plan=WIDE), b"</sheetData>", b"<"), "is a damaged"),
        ("xlsx", lambda: archive({"word/document.xml": ""}), "no workbook in it"),
        ("xlsx", lambda: b"day,P1\n0,5", "rename it to .csv"),
        ("csv", lambda: workbook(plan=WIDE), "Rename a workbook to .xlsx"),
        ("xlsx", lambda: b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "97-2003 .*or has a password"),
        ("xls", lambda: b"<html>", "does not read .xls files. Save it as .xlsx or CSV"),
        ("ods", lambda: archive({"mimetype": "application/vnd.oasis.opendocument"}), "OpenDoc"),
    ],
)
def test_refusals(suffix, content, cause):
    with pytest.raises(resopt.InputError, match=rf"plan\.{suffix}.*{cause}"):
        read(content(), name=f"plan.{suffix}")
