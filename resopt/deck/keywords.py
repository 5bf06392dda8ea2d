"""Writes records as a deck's text."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby

from resopt.bundled import format_number

Item = str | float | None
Entry = tuple[str, tuple[Item, ...]]
"""A keyword, and the items of one of its records."""
SEGMENT_KEYWORDS = {"WELSEGS", "COMPSEGS"}
"""Each is about the one well that its first record names."""


def keyword_text(entries: Iterable[Entry]) -> str:
    """In their order, with each run of one keyword's records under one heading."""
    return "".join(
        f"{keyword}\n{''.join(_record(keyword, items) for _, items in run)}/\n"
        for keyword, run in groupby(entries, lambda entry: entry[0])
    )


def with_items(items: Sequence[Item], changed: Mapping[int, Item]) -> tuple[Item, ...]:
    """Change items by their positions, which may lie past the record's end."""
    by_position = {**dict(enumerate(items)), **changed}
    return tuple(by_position.get(position) for position in range(max(by_position) + 1))


def _record(keyword: str, items: tuple[Item, ...]) -> str:
    is_bare = keyword == "UDQ" or (keyword in SEGMENT_KEYWORDS and str(items[0]).isdecimal())
    first = items[0] if is_bare else f"'{items[0] or '*'}'"
    return f" {first} {' '.join(map(_item, items[1:]))} /\n"


def _item(item: Item) -> str:
    if item is None:
        return "1*"
    if not isinstance(item, str):
        return format_number(item)
    return item if re.fullmatch(r"(?!.*--)[\w.+-]+", item) else f"'{item}'"
