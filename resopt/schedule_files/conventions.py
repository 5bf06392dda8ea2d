"""Settles cells such as 1.500 and 01/02/2030 by how the rest of the table is written."""

from collections.abc import Callable, Iterable, Mapping
from typing import Generic, TypeVar

from resopt.errors import InputError

Value = TypeVar("Value")


class Convention(Generic[Value]):
    """The styles, such as decimal marks, that every cell so far allows.

    A cell's readings are its value under each style that fits it. `survey` streams those of
    other cells, and is followed only as far as a doubtful cell needs.
    """

    def __init__(
        self,
        styles: Iterable[str],
        survey: Iterable[Mapping[str, Value]],
        describe: Callable[[Value], str],
        advice: str,
    ) -> None:
        self._styles = set(styles)
        self._survey = iter(survey)
        self._describe = describe
        self._advice = advice
        self._first_doubt: InputError | None = None

    def choose(self, readings: Mapping[str, Value], subject: str) -> Value:
        """The cell's value. `subject` names the cell, for the refusal if it stays in doubt."""
        self._learn(readings)
        values = set(readings.values())
        if len(values) == 1:
            return values.pop()
        while len(values := {readings[style] for style in self._styles}) > 1:
            if (evidence := next(self._survey, None)) is None:
                break
            self._learn(evidence)
        if len(values) != 1:
            raise self._refusal(readings, subject)
        self._first_doubt = self._first_doubt or self._refusal(readings, subject)
        return values.pop()

    def _learn(self, readings: Mapping[str, Value]) -> None:
        if readings:
            self._styles.intersection_update(readings)
        # The table mixes styles, so what seemed to settle an earlier cell did not.
        if not self._styles and self._first_doubt:
            raise self._first_doubt

    def _refusal(self, readings: Mapping[str, Value], subject: str) -> InputError:
        choices = " or ".join(map(self._describe, dict.fromkeys(readings.values())))
        return InputError(f"{subject} could be {choices}. {self._advice}")
