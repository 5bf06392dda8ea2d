"""What each kind of decision about the wells provides. To add a kind, write a class like this."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from resopt.common.arrays import Floats
from resopt.deck.edits.splicing import Edits
from resopt.deck.model import Deck
from resopt.domain.development import Development
from resopt.domain.schedule import ShutIn, Target
from resopt.simulators.steps import Steps

Choice = TypeVar("Choice")
"""One option of one kind, such as an order of drilling."""
LAST_EARLINESS = 0.3
"""The feature of an event is 1 on the first day, falls to this on the last, and is 0 for never."""


class Expense(NamedTuple):
    well: str
    day: float
    cost: float


@dataclass(frozen=True)
class Editing:
    """A deck into which a development is being written."""

    deck: Deck
    development: Development
    start_day: float
    needs_motion: bool
    """The simulator aborts in a step in which no saturation changes."""
    edits: Edits


@dataclass(frozen=True)
class Outcome:
    """What the simulator made of a development."""

    deck: Deck
    """The deck with the development written into it."""
    development: Development
    steps: Steps
    targets: Sequence[Target]
    shut_ins: Sequence[ShutIn]

    def date_of_step(self, step: int) -> str:
        return self.deck.timeline.describe(float(f"{self.steps.edges[step]:.6g}"))


class Effects(ABC):
    """What one part of a development does to the deck and the cash, and how that is checked."""

    # The edits

    @abstractmethod
    def edit(self, editing: Editing) -> None: ...

    def verify(self, edited: Deck, development: Development) -> None:
        """Raise RunError if opm's account of the edited deck is not what was meant."""
        return

    def report_days(self, base: Development) -> set[float]:
        """Give the days on which every simulation ends a report step."""
        return set()

    # The payments

    def expenses(self, development: Development) -> list[Expense]:
        return []

    # The audit

    def summary_keys(self, deck: Deck) -> list[str]:
        """Give the keys that its audit needs, besides each well's status, rates and totals."""
        return []

    @abstractmethod
    def breaches(self, outcome: Outcome) -> Iterator[str]:
        """Say where the simulator did not carry the decision out."""


class Decision(Effects, Generic[Choice]):
    """One kind of decision, for all the wells that the configuration gives it."""

    # The options

    @property
    @abstractmethod
    def count(self) -> int:
        """How many choices there are, at most."""

    @abstractmethod
    def every(self) -> Iterable[Choice]: ...

    @abstractmethod
    def neighbours(self, choice: Choice) -> Iterable[Choice]:
        """Give the choices that differ from this one by one move."""

    @abstractmethod
    def added_to(self, development: Development, choice: Choice | None) -> Development:
        """Add the choice, or the nearest one that fits what the earlier kinds have decided.

        None stands for the base case's choice.
        """

    @abstractmethod
    def choice_in(self, development: Development) -> Choice:
        """Give the development's choice, or the nearest if another configuration made it."""

    def allows(self, development: Development) -> bool:
        return True

    # The encoding, for the searches

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The number of its keys, each of which lies between 0 and 1."""

    @abstractmethod
    def chosen_by(self, keys: Floats) -> Choice: ...

    @abstractmethod
    def keys_of(self, choice: Choice) -> Floats: ...

    @abstractmethod
    def features(self, development: Development) -> list[float]:
        """Give numbers that are near each other for developments that earn alike."""

    # The description

    @abstractmethod
    def describe_options(self, deck: Deck) -> list[str]: ...

    @abstractmethod
    def describe_choice(
        self, development: Development, date_of: Callable[[float], str]
    ) -> list[str]:
        """Give sentences that tell an operator what to do."""

    @abstractmethod
    def warnings(self, deck: Deck) -> list[str]: ...
