"""Writes records as a deck's text."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby

from resopt.common.bundled import format_number

Item = str | float | None
Entry = tuple[str, tuple[Item, ...]]
"""A keyword, and the items of one of its records."""


def keyword_text(entries: Iterable[Entry]) -> str:
    """Write the records in order, with consecutive ones of the same keyword under one heading."""
    return "".join(
        f"{keyword}\n{''.join(map(record_text, run))}/\n"
        for keyword, run in groupby(entries, lambda entry: entry[0])
    )


def with_items(items: Sequence[Item], changed: Mapping[int, Item]) -> tuple[Item, ...]:
    """Change items by their positions, which may lie past the record's end."""
    by_position = {**dict(enumerate(items)), **changed}
    return tuple(by_position.get(position) for position in range(max(by_position) + 1))


def record_text(entry: Entry) -> str:
    keyword, items = entry
    if keyword == "UDQ":  # Its items are the words of a formula, and have their own quotes.
        return f" {' '.join(map(spelled, items))} /\n"
    return f" '{items[0] or '*'}' {' '.join(map(_quoted, items[1:]))} /\n"


def spelled(item: Item) -> str:
    if item is None:
        return "1*"
    return item if isinstance(item, str) else format_number(item)


def _quoted(item: Item) -> str:
    needs_quotes = isinstance(item, str) and not re.fullmatch(r"(?!.*--)[\w.+-]+", item)
    return f"'{item}'" if needs_quotes else spelled(item)
