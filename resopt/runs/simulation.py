"""One simulation of a schedule, and the key that tells it from the others of a run."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from resopt.common.arrays import Floats, Vectors
from resopt.domain.development import Development
from resopt.problem.audit.targets import Audit

WHOLE = "whole"
"""The fidelity of the deck as it is delivered, with its tail. Only this one gives a result."""
SHORTCUTS = "shortcuts"
"""It was restarted, or had another solver, so plain Flow would give a slightly other NPV."""
FORECAST = "forecast"
"""It also ended with the deck, so its NPV lacks the tail. Its stage has the same name."""
UNEDITED = "unedited"
"""The user's deck as it is, which is run if the base case differs from that."""
SET_ASIDE = (UNEDITED, "superseded whole", "superseded unedited")
"""These runs of the deck's own schedule are no part of the base case."""
OF_SEARCH = (WHOLE, SHORTCUTS, FORECAST, *SET_ASIDE)
"""Every other fidelity is that of a check, which takes no budget and is never delivered."""
SURVEY = "survey"
"""The base case without a tail, which settles the tail's limits."""
SHORT_STEPS, WITHOUT_INVESTMENT = "short steps", "without investment"


class Key(NamedTuple):
    number: int
    realization: int = 0
    fidelity: str = WHOLE


@dataclass(frozen=True)
class Simulation:
    number: int
    """Its schedule's place in the search's order, whenever it finished. The base case is 0."""
    stage: str
    point: Floats | None
    """The targets as a point in the unit box. None stands for the deck's own."""
    npv: float | None
    """With its tail."""
    model_npv: float | None
    """What the fast model predicted for the objective. Only ever shown as the model's error."""
    failure: str | None
    seconds: float
    realization: int = 0
    violation: float = 0.0
    """The largest excess over a constraint, as a share of its limit."""
    penalty: float = 0.0
    """What the search takes off the NPV for that violation."""
    audit: Audit = field(default_factory=Audit)
    is_reused: bool = False
    """It was run for the folder that `--start` named, and takes nothing from the budget."""
    development: Development | None = None
    """None stands for the base case's development."""
    is_reactive: bool = False
    """Its producers were held to the shut-in limits, and the field is shut once it stops paying."""
    shut_down_day: float | None = None
    """Its NPV is that of a field that is shut down on this day. Its vectors go on to the end."""
    fidelity: str = WHOLE
    tail_npv: float = 0.0
    """The part of its NPV that is earned after the deck's last day."""
    tail_end_day: float | None = None
    """The field runs on until this day. None if it ends with the deck, or before."""

    @property
    def key(self) -> Key:
        return Key(self.number, self.realization, self.fidelity)

    @property
    def is_base(self) -> bool:
        return self.number == 0 and self.fidelity == WHOLE

    @property
    def takes_shortcuts(self) -> bool:
        return self.fidelity in (SHORTCUTS, FORECAST)

    @property
    def skips_tail(self) -> bool:
        return self.fidelity == FORECAST

    @property
    def forecast_npv(self) -> float | None:
        """What plain Flow gives on the deck's own days."""
        return None if self.npv is None else self.npv - self.tail_npv

    def log_name(self, realizations: tuple[str, ...]) -> str:
        suffix = f"_{realizations[self.realization]}" if realizations else ""
        is_variant_of_base = self.number == 0 and self.fidelity in (SHORTCUTS, UNEDITED)
        name = self.fidelity if is_variant_of_base else f"{self.number:06d}"
        return f"failures/{name}{suffix}.log"


class Simulated(NamedTuple):
    simulation: Simulation
    vectors: Vectors
    tail: Vectors


def one_of_each(
    simulations: Iterable[Simulation], prefers_shortcuts: bool = False
) -> list[Simulation]:
    """Give one run of each schedule on each realization, in that order."""

    def order(simulation: Simulation) -> tuple[int, int, bool]:
        is_preferred = simulation.takes_shortcuts == prefers_shortcuts
        return simulation.number, simulation.realization, is_preferred

    counted = sorted((each for each in simulations if each.fidelity not in SET_ASIDE), key=order)
    return list({(each.number, each.realization): each for each in counted}.values())
