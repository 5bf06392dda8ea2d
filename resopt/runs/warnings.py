"""What the user must be told about a set-up and its simulations, a sentence for each matter."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import timedelta

from resopt.problem.economics import Valuation
from resopt.runs.store import UNEDITED, Simulation
from resopt.schedule import Closure
from resopt.wording import listed

UNFINISHED = (
    "This run is unfinished, and its result is the best so far. The same command resumes it."
)
UNRELIABLE = "Do not rely on this gain"
LEAST_SHIFT = 5e-5
"""Less would print as 0.00%."""
ADVICE = {
    "inoperable": "They could not flow within their pressure limits. WTEST would retest them.",
    "unconverged": "That is a numerical failure, so the NPV and any gain are doubtful. Try "
    "shorter time steps, or another version of Flow.",
}


class Messenger:
    """Says each thing once, also when the work starts over on another simulator."""

    def __init__(self, on_message: Callable[[str], None]) -> None:
        self._on_message = on_message
        self._said: set[str] = set()

    def say(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            self._on_message(message)

    def warn(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            self.say(f"Warning: {warning}")


def closure_warnings(
    valuation: Valuation, end_day: float, cases: Mapping[str, Sequence[Closure]]
) -> list[str]:
    """`cases` maps words such as "the base case" to what Flow shut there."""
    warnings = []
    for cause, advice in ADVICE.items():
        firsts: dict[str, dict[str, Closure]] = defaultdict(dict)
        for case, closures in cases.items():
            for closure in sorted(closures, key=lambda closure: closure.start_day):
                if closure.cause == cause and closure.end_day > valuation.start_day:
                    firsts[case].setdefault(closure.well, closure)
        cases_of: dict[str, list[str]] = defaultdict(list)
        for case, by_well in firsts.items():
            wells = [_describe(closure, valuation, end_day) for closure in by_well.values()]
            cases_of[listed(wells)].append(case)
        parts = [f"{wells}{_within(names)}" for wells, names in cases_of.items()]
        if parts:
            warnings.append(f"Flow shut wells as {cause}: {'; '.join(parts)}. {advice}")
    return warnings


def unfair_gain_warnings(in_base: Sequence[Closure], in_best: Sequence[Closure]) -> list[str]:
    lost_in_base, lost_in_best = (
        dict.fromkeys(closure.well for closure in closures if closure.cause == "unconverged")
        for closures in (in_base, in_best)
    )
    if not (spared := [well for well in lost_in_base if well not in lost_in_best]):
        return []
    return [
        f"{UNRELIABLE}: Flow failed to converge {listed(spared)} in the base case "
        "but not in the best schedule, so the two are not like with like."
    ]


def search_warnings(simulations: Sequence[Simulation]) -> list[str]:
    warnings = []
    if failed := [simulation for simulation in simulations if simulation.failure]:
        warnings.append(
            f"{len(failed)} of {len(simulations)} simulations failed, and their logs are in "
            f"failures/. The first {failed[0].failure}."
        )
    tried = [s for s in simulations if s.number > 0]
    if breaches := [s.audit.breach for s in tried if s.audit.breach]:
        warnings.append(
            f"In {len(breaches)} of {len(simulations)} simulations a well did not follow the "
            f"schedule, so none of those could be the best. In the first, {breaches[0]}."
        )
    return warnings


def base_warnings(edits: Sequence[str], simulations: Sequence[Simulation]) -> list[str]:
    bases = [simulation for simulation in simulations if simulation.number == 0]
    breaches = [base.audit.breach for base in bases if base.audit.breach]
    warnings = [f"In the base case, Flow does not follow the deck: {b}." for b in breaches[:1]]
    if not edits:
        return warnings
    own = next((s.npv for s in simulations if (s.number, s.realization) == (UNEDITED, 0)), None)
    effect = "That alone can move its NPV away from what `resopt evaluate` gives"
    if own and (npv := bases[0].npv) is not None:
        if abs(shift := (npv - own) / abs(own)) < LEAST_SHIFT:
            return warnings
        effect = (
            f"That alone moves its NPV{' on the first realization' * (len(bases) > 1)} by "
            f"{shift:+.2%}, from {own:,.0f} (as `resopt evaluate` gives) to {npv:,.0f}"
        )
    return [
        *warnings,
        f"The base case runs as the other schedules do: {' and '.join(edits)}. {effect}, because "
        "the simulator then takes other time steps.",
    ]


def _describe(closure: Closure, valuation: Valuation, end_day: float) -> str:
    date = valuation.deck_start + timedelta(days=closure.start_day)
    until = f", until day {closure.end_day:.6g}" if closure.end_day < end_day else ""
    return f"{closure.well} on {date:%Y-%m-%d} (day {closure.start_day:.6g}{until})"


def _within(cases: list[str]) -> str:
    return f" in {' and '.join(cases)}" if any(cases) else ""
