"""Writes records as a deck's text."""

import re
from collections.abc import Iterable
from itertools import groupby

from resopt.bundled import format_number

Item = str | float | None
Entry = tuple[str, tuple[Item, ...]]
"""A keyword, and the items of one of its records."""


def keyword_text(entries: Iterable[Entry]) -> str:
    """In their order, with each run of one keyword's records under one heading."""
    return "".join(
        f"{keyword}\n{''.join(_record(keyword, items) for _, items in run)}/\n"
        for keyword, run in groupby(entries, lambda entry: entry[0])
    )


def _record(keyword: str, items: tuple[Item, ...]) -> str:
    first = items[0] if keyword == "UDQ" else f"'{items[0] or '*'}'"
    return f" {first} {' '.join(map(_item, items[1:]))} /\n"


def _item(item: Item) -> str:
    if item is None:
        return "1*"
    if not isinstance(item, str):
        return format_number(item)
    return item if re.fullmatch(r"(?!.*--)[\w.+-]+", item) else f"'{item}'"
