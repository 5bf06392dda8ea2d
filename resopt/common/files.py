"""Reading text as people save it, and writing files whole or not at all."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from pathlib import Path

from charset_normalizer import from_bytes

from resopt.errors import InputError

MEGABYTE = 2**20
ENCODINGS = ["utf_8", "utf_16", "utf_32", "utf_16_le", "utf_16_be", "latin_1"]
DOS_END_OF_FILE = "\x1a"


def read_text(path: Path, max_megabytes: int) -> str:
    """The file's text with plain line ends, from UTF-8, UTF-16 or a Western code page."""
    try:
        if not path.is_file():
            problem = "is not a file" if path.exists() else "does not exist"
            raise InputError(f"{path} {problem}. Check the path.")
        if path.stat().st_size > max_megabytes * MEGABYTE:
            raise InputError(
                f"{path} is over the limit of {max_megabytes} MB. Check that it is the right file."
            )
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    # Tables of numbers look like no language, so no reading is refused for being unlikely.
    text = str(from_bytes(content, cp_isolation=ENCODINGS, threshold=inf).best())
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text in UTF-8.")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").replace("\xa0", " ").rstrip(DOS_END_OF_FILE)


def write_whole(path: Path, content: str | bytes) -> None:
    with _replacing(path) as partial:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)


def copy_whole(source: Path, path: Path) -> None:
    with _replacing(path) as partial:
        shutil.copyfile(source, partial)


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    """Replace the file in one step, so that a crash or a full disk leaves no half of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
