"""What the user must be told about a set-up and its simulations, a sentence for each matter."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import timedelta
from typing import Self

from resopt.common.wording import listed
from resopt.domain.schedule import ShutIn
from resopt.problem.audit.targets import Audit
from resopt.problem.economics.valuation import Valuation
from resopt.runs.simulation import UNEDITED, Key, Simulation, one_of_each
from resopt.simulators.programs import MORE_SWITCHES

UNFINISHED = (
    "This run is unfinished, and its result is the best so far. The same command resumes it."
)
LEAST_SHIFT = 5e-5
"""Less would print as 0.00%."""
ADVICE = {
    "inoperable": "They could not flow within their pressure limits. WTEST would retest them.",
    "unconverged": "That is a numerical failure, so the NPV and any gain are doubtful. Try "
    "shorter time steps, or another version of Flow.",
    "unexplained": "It gave no reason, and no record of the deck shuts them. Check its own output.",
}


class WarningMessage(str):
    """A warning as the user reads it. Its type tells it from the other messages."""

    text: str

    def __new__(cls, text: str) -> Self:
        message = super().__new__(cls, f"Warning: {text}")
        message.text = text
        return message

    def __getnewargs__(self) -> tuple[str]:
        return (self.text,)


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
            self.say(WarningMessage(warning))


def shut_in_warnings(
    valuation: Valuation, end_day: float, cases: Mapping[str, Sequence[ShutIn]]
) -> list[str]:
    """`cases` maps words such as "the base case" to what Flow shut there."""
    warnings = []
    for cause, advice in ADVICE.items():
        firsts: dict[str, dict[str, ShutIn]] = defaultdict(dict)
        for case, shut_ins in cases.items():
            for shut_in in sorted(shut_ins, key=lambda shut_in: shut_in.start_day):
                if shut_in.cause == cause and shut_in.end_day > valuation.start_day:
                    firsts[case].setdefault(shut_in.well, shut_in)
        cases_of: dict[str, list[str]] = defaultdict(list)
        for case, by_well in firsts.items():
            wells = [_describe(shut_in, valuation, end_day) for shut_in in by_well.values()]
            cases_of[listed(wells)].append(case)
        parts = [f"{wells}{_within(names)}" for wells, names in cases_of.items()]
        if parts:
            warnings.append(f"Flow shut wells as {cause}: {'; '.join(parts)}. {advice}")
    return warnings


def unfair_gain_warnings(in_base: Sequence[ShutIn], in_best: Sequence[ShutIn]) -> list[str]:
    lost_in_base, lost_in_best = (
        dict.fromkeys(shut_in.well for shut_in in shut_ins if shut_in.cause == "unconverged")
        for shut_ins in (in_base, in_best)
    )
    spared = [well for well in lost_in_base if well not in lost_in_best]
    if not spared:
        return []
    return [
        f"Do not rely on this gain: Flow failed to converge {listed(spared)} in the base case "
        "but not in the best schedule, so the two are not like with like."
    ]


def passed_limit_warnings(audits: Iterable[Audit]) -> list[str]:
    passed = next((audit.passed_limit for audit in audits if audit.passed_limit), None)
    if not passed:
        return []
    return [
        f"Flow did not keep to a pressure limit under this schedule: {passed}. To rule that out, "
        "add [[constraints]] on that well's WBHP."
    ]


def switch_warnings(cases: Mapping[str, Iterable[Audit]]) -> list[str]:
    """`cases` maps words such as "the plan" to the audits of its simulations."""
    names = [name for name, audits in cases.items() if any(a.has_more_switches for a in audits)]
    if not names:
        return []
    return [
        f"Flow needs {MORE_SWITCHES} to run {listed(names)} as resopt did. Without that option "
        "it may let a well pass its target, and give another NPV."
    ]


def search_warnings(simulations: Sequence[Simulation]) -> list[str]:
    warnings = []
    # A base case that fails with shortcuts only makes the search go without them.
    if failed := [s for s in simulations if s.failure and (s.number or not s.takes_shortcuts)]:
        warnings.append(
            f"{len(failed)} of {len(simulations)} simulations failed, and their logs are in "
            f"failures/. The first {failed[0].failure}."
        )
    tried = [s for s in one_of_each(simulations) if s.number > 0]
    if breaches := [s.audit.breach for s in tried if s.audit.breach]:
        warnings.append(
            f"In {len(breaches)} of {len(simulations)} simulations a well did not follow the "
            f"schedule, so none of those could be the best. In the first, {breaches[0]}."
        )
    return warnings


def base_warnings(edits: Sequence[str], simulations: Sequence[Simulation]) -> list[str]:
    bases = [simulation for simulation in simulations if simulation.is_base]
    breaches = [base.audit.breach for base in bases if base.audit.breach]
    warnings = []
    if breaches:
        warnings.append(f"In the base case, Flow does not follow the deck: {breaches[0]}.")
    if not edits:
        return warnings
    unedited = (s for s in simulations if s.key == Key(0, 0, UNEDITED))
    unedited_npv = next((simulation.forecast_npv for simulation in unedited), None)
    effect = "That alone can move its NPV away from what `resopt evaluate` gives"
    if unedited_npv and (npv := bases[0].forecast_npv) is not None:
        shift = (npv - unedited_npv) / abs(unedited_npv)
        if abs(shift) < LEAST_SHIFT:
            return warnings
        where = " on the first realization" if len(bases) > 1 else ""
        effect = (
            f"That alone moves its NPV{where} by "
            f"{shift:+.2%}, from {unedited_npv:,.0f} (as `resopt evaluate` gives) to {npv:,.0f}"
        )
    return [
        *warnings,
        f"The base case runs as the other schedules do: {' and '.join(edits)}. {effect}, because "
        "the simulator then takes other time steps.",
    ]


def _describe(shut_in: ShutIn, valuation: Valuation, end_day: float) -> str:
    date = valuation.deck_start + timedelta(days=shut_in.start_day)
    until = f", until day {shut_in.end_day:.6g}" if shut_in.end_day < end_day else ""
    return f"{shut_in.well} on {date:%Y-%m-%d} (day {shut_in.start_day:.6g}{until})"


def _within(cases: list[str]) -> str:
    return f" in {' and '.join(cases)}" if any(cases) else ""
