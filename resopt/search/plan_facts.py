"""What a search stores about its baseline and its plan."""

from collections.abc import Callable
from dataclasses import asdict

from resopt.development import Development
from resopt.models.outlook import Outlook
from resopt.runs.candidates import Candidate
from resopt.runs.plan import UNIFORM, promised_npv
from resopt.runs.record import load_record, worths_fact
from resopt.search.evaluator import Evaluator
from resopt.search.limit_worths import limit_worths


class PlanFacts:
    def __init__(self, evaluator: Evaluator, leg: int) -> None:
        self._evaluator, self._store, self._leg = evaluator, evaluator.store, leg

    def lacks_uniform(self) -> bool:
        """Whether no earlier leg has looked for the uniform schedule."""
        return (self._store.fact(UNIFORM) or {}).get("leg") in (None, self._leg)

    def set_uniform(self, candidate: Candidate | None) -> None:
        found = {"leg": self._leg, "number": candidate.number if candidate else None}
        self._store.set_facts(**{UNIFORM: found})

    def promised_npv(self) -> float:
        return promised_npv(self._store, self._evaluator.candidates())

    def set_limit_worths(
        self, development: Development | None, outlook_of: Callable[[Candidate], Outlook]
    ) -> None:
        """Of the schedule that is delivered, unless it has them or nothing gives its slopes."""
        delivered = load_record(self._store).best
        name = worths_fact(delivered.number)
        if delivered.development != development or self._store.fact(name) is not None:
            return
        if (outlook := outlook_of(delivered)).slopes.any():
            worths = limit_worths(self._evaluator.problem.under(development), outlook)
            self._store.set_facts(**{name: list(map(asdict, worths))})
