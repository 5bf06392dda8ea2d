"""Opens a schedule file as text or as a workbook, and explains why any other kind is refused."""

import re
from pathlib import Path

from resopt.common.files import MEGABYTE, read_text
from resopt.errors import InputError
from resopt.schedule_files.formats.delimited import split_text
from resopt.schedule_files.formats.sheets import MAX_MEGABYTES, Sheet
from resopt.schedule_files.formats.workbooks import read_workbook

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
OTHER_SPREADSHEET_SUFFIXES = (".xls", ".xlsb", ".ods", ".numbers")
ZIP_SIGNATURE = b"PK\x03\x04"
OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"
"""Excel 97-2003 files begin with this, and so does any workbook with a password."""
SIGNATURE_BYTES = 100
"""Enough to hold the media type with which an OpenDocument file begins."""
OTHER_TEXTS = {
    r"(RUNSPEC|SCHEDULE|INCLUDE|WCONPROD|WCONINJE|WELTARG|TSTEP|DATES)\s*(--.*)?": (
        "is a deck or a part of one, not a table of targets. Give the deck as DECK, and a CSV "
        "file or a workbook as the schedule."
    ),
    r"\[\[?[a-z_.]+\]\]?\s*(#.*)?": "is a TOML configuration, not a schedule. Give it to --config.",
    r'\[?\{\s*(".*)?': "is JSON, not a schedule. A run's targets are in its schedule.csv.",
}


def open_sheets(path: Path) -> list[Sheet]:
    """Return the sheets in which to look for the schedule."""
    suffix = path.suffix.lower()
    signature = _signature(path)
    if signature.startswith(OLE_SIGNATURE):
        raise InputError(
            f"{path} is an Excel 97-2003 (.xls) workbook, or has a password. Save it as .xlsx "
            "with no password, or as CSV."
        )
    if signature.startswith(ZIP_SIGNATURE):
        if b"opendocument" in signature:
            raise InputError(f"{path} is an OpenDocument (.ods) file. Save it as .xlsx or CSV.")
        if suffix in WORKBOOK_SUFFIXES:
            return read_workbook(path)
    if signature and suffix in OTHER_SPREADSHEET_SUFFIXES:
        raise InputError(f"{path}: resopt does not read {suffix} files. Save it as .xlsx or CSV.")
    if signature.startswith(ZIP_SIGNATURE):
        raise InputError(
            f"{path} is a workbook or a zip archive, not text. Rename a workbook to .xlsx, or "
            "unpack an archive."
        )
    if signature and suffix in WORKBOOK_SUFFIXES:
        raise InputError(
            f"{path} is not a workbook, despite its name. If it is text, rename it to .csv. "
            "Otherwise it is damaged: save it again."
        )
    text = read_text(path, MAX_MEGABYTES)
    if not text or text.isspace():
        raise InputError(f"{path} is empty. Add a header line and the targets.")
    return split_text(text, str(path))


def other_kind_of_text(line: str) -> str | None:
    """Say what the file is, if this line of it shows that it is no table at all."""
    for pattern, explanation in OTHER_TEXTS.items():
        if re.fullmatch(pattern, line):
            return explanation
    return None


def _signature(path: Path) -> bytes:
    """Return the file's first bytes, or none if it is unreadable: `read_text` then says why."""
    try:
        if not path.is_file() or path.stat().st_size > MAX_MEGABYTES * MEGABYTE:
            return b""
        with path.open("rb") as file:
            return file.read(SIGNATURE_BYTES)
    except OSError:
        return b""
