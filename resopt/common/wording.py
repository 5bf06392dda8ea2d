"""Counts, lists and articles in sentences."""

from collections.abc import Sequence

MOST_LISTED = 12


def counted(count: int, noun: str) -> str:
    ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{ending}"


def with_article(control: str) -> str:
    return f"{'an' if control[0] in 'aeiou' else 'a'} {control}"


def listed(items: Sequence[str]) -> str:
    more = f" and {len(items) - MOST_LISTED} more" if len(items) > MOST_LISTED else ""
    return ", ".join(items[:MOST_LISTED]) + more


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]
