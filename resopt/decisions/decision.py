"""What a search may expect of any decision."""

from typing import Protocol

from resopt.schedule import Target


class Decision(Protocol):
    """One number for the search to choose, as a fraction of the way between its bounds."""

    @property
    def bounds(self) -> tuple[float, float]:
        """Give its lowest and highest value, in deck units."""

    @property
    def days(self) -> set[float]:
        """Give the days on which its edits may fall. Every simulation ends a report step there."""

    def base_fraction(self) -> float:
        """Give the fraction that is nearest to the deck's own value."""

    def edits(self, fraction: float | None) -> list[Target]:
        """Give what to write into the deck. None stands for the deck's own value."""
