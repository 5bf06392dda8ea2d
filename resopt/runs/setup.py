"""What a run stores of its problem, so that it can be reported without its deck."""

from dataclasses import dataclass, field

from pydantic import TypeAdapter

from resopt.decisions.space import DecisionSpace
from resopt.deck.parsing.bubble_point import BubblePoints
from resopt.deck.wells.well_heads import WellHead
from resopt.problem.constraints.kinds import Constraints
from resopt.problem.economics.valuation import Valuation
from resopt.problem.objective import Objective
from resopt.runs.store import Store


@dataclass(frozen=True)
class Setup:
    deck_name: str
    space: DecisionSpace
    valuation: Valuation
    algorithm: str
    seed: int
    simulator: str
    simulator_version: str
    assumptions: tuple[str, ...]
    well_heads: tuple[WellHead, ...]
    constraints: Constraints = field(default_factory=Constraints)
    objective: Objective = field(default_factory=Objective)
    realizations: tuple[str, ...] = ()
    """Their names, with the held-out ones last. It is empty for a lone deck."""
    warnings: tuple[str, ...] = ()
    """The warnings that cannot be worked out again from the stored simulations."""
    base_edits: tuple[str, ...] = ()
    """How the base case differs from the deck as it is."""
    simplifies: bool = False
    """Whether the run finds a uniform baseline, and delivers a plan in place of the raw best."""
    bubble_points: BubblePoints = ()

    @property
    def objective_label(self) -> str:
        """The name of what the search maximizes."""
        return self.objective.label + (" with its tail" if self.valuation.tail else "")


_SETUP = TypeAdapter(Setup)


def setup_fact(setup: Setup) -> object:
    return _SETUP.dump_python(setup, mode="json", by_alias=True)


def load_setup(store: Store) -> Setup:
    return _SETUP.validate_python(store.fact("setup"))
