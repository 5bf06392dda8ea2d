"""What a search stores about its baselines, and what its plan must earn."""

from dataclasses import dataclass

from resopt.problem.objective import Objective
from resopt.runs.candidates import Candidate, gather
from resopt.runs.plan import REACTIVE, UNIFORM, promised_npv
from resopt.runs.shortcuts import as_searched, load_shortcuts
from resopt.runs.store import Store


@dataclass(frozen=True)
class PlanFacts:
    store: Store
    objective: Objective
    first_number: int
    """Of the search's first schedule. The store calls it the `leg`."""

    def lacks_uniform(self) -> bool:
        """Whether no search before this warm start has looked for the uniform schedule."""
        return (self.store.fact(UNIFORM) or {}).get("leg") in (None, self.first_number)

    def set_uniform(self, candidate: Candidate | None) -> None:
        found = {"leg": self.first_number, "number": candidate.number if candidate else None}
        self.store.set_facts(**{UNIFORM: found})

    def set_reactive(self, candidate: Candidate) -> None:
        self.store.set_facts(**{REACTIVE: candidate.number})

    def promised_npv(self) -> float:
        searched = as_searched(self.store.simulations(), load_shortcuts(self.store))
        return promised_npv(self.store, gather(searched, self.objective))
