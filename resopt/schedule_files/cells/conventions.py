"""Settles cells such as 1.500 and 01/02/2030 by how the rest of the table is written."""

from collections.abc import Callable, Iterable, Mapping
from typing import Generic, TypeVar

from resopt.errors import InputError

Value = TypeVar("Value")


class Convention(Generic[Value]):
    """Keeps track of the styles, such as decimal marks, that fit every cell so far.

    A cell's readings are its value under each style that fits it. `survey` yields the readings of
    other cells, and is consumed only as far as is needed to settle an ambiguous cell.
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
        self._first_ambiguity: InputError | None = None

    def choose(self, readings: Mapping[str, Value], subject: str) -> Value:
        """Return the cell's value. `subject` names the cell in the error if it stays ambiguous."""
        self._learn(readings)
        values = set(readings.values())
        if len(values) == 1:
            return values.pop()
        values = {readings[style] for style in self._styles}
        while len(values) > 1:
            evidence = next(self._survey, None)
            if evidence is None:
                break
            self._learn(evidence)
            values = {readings[style] for style in self._styles}
        if len(values) != 1:
            raise self._refusal(readings, subject)
        # Keep the error, in case a later cell shows that the table mixes styles.
        if self._first_ambiguity is None:
            self._first_ambiguity = self._refusal(readings, subject)
        return values.pop()

    def _learn(self, readings: Mapping[str, Value]) -> None:
        if readings:
            self._styles.intersection_update(readings)
        # The table mixes styles, so what seemed to settle an earlier cell did not.
        if not self._styles and self._first_ambiguity:
            raise self._first_ambiguity

    def _refusal(self, readings: Mapping[str, Value], subject: str) -> InputError:
        choices = " or ".join(map(self._describe, dict.fromkeys(readings.values())))
        return InputError(f"{subject} could be {choices}. {self._advice}")
