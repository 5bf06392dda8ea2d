"""The errors that users see."""

from collections.abc import Iterable
from difflib import get_close_matches


class ResoptError(Exception):
    """The base class of resopt's errors. Its message is complete without a traceback."""


class InputError(ResoptError):
    """A file, an option or an argument needs fixing. The command line then exits with 2."""


class RunError(ResoptError):
    """The input was accepted, but the work could not be finished. The command line exits with 1."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Give a sentence that offers the nearest choice, or else lists some."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if close := get_close_matches(word.lower(), by_lower_case, n=1):
        return f"Did you mean '{by_lower_case[close[0]]}'?"
    names = list(by_lower_case.values())
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."
