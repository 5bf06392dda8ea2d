"""The audit of a simulation: its record, the checks that make it, and the vectors they need."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Annotated

from pydantic import Field

from resopt.decisions.development.developments import Developments
from resopt.decisions.development.interface import Outcome
from resopt.decisions.targets.variable import Slot
from resopt.deck.model import Deck
from resopt.deck.summary_keys import CONTROL_MODE, WELL_STATUS
from resopt.domain.controls import CONTROLS, FRACTIONS, PRESSURES
from resopt.domain.development import Development
from resopt.domain.schedule import ShutIn, Target, split_off_zones
from resopt.domain.zones import OPEN
from resopt.problem.audit.fractions import fraction_keys, missed_fractions
from resopt.problem.audit.reading import BALANCES, Reading, achieved_key_of
from resopt.problem.audit.zones import flows_from_shut_zones
from resopt.simulators.runner import SimulatorOutput

SHUT_BY = {
    "economic": "an economic limit had shut it",
    "inoperable": "Flow had shut it as inoperable",
    "unconverged": "Flow had shut it as unconverged",
}


@dataclass(frozen=True)
class Audit:
    """An alias is the name that a field has in the store."""

    kept_shut: tuple[ShutIn, ...] = ()
    """The shut-ins that this simulation's records were written to leave in force."""
    shut_ins: Annotated[tuple[ShutIn, ...], Field(alias="closures")] = ()
    revived: tuple[ShutIn, ...] = ()
    """The shut-ins that resopt's records ended, although the deck would not have."""
    breach: str | None = None
    is_inactive: Annotated[bool, Field(alias="is_idle")] = False
    """No target that differs from the deck's ever controlled its well, so any gain is noise."""
    is_superseded: bool = False
    """An earlier release made the simulation, with records that could mislead Flow."""
    fails_development: bool = False
    """The breach is that a well was not drilled, moved or converted as the development says."""
    is_dry: bool = False
    """The breach is only that a trial well or perforation moves no fluid."""
    remarks: tuple[str, ...] = ()
    """Warnings about the deck that only its base case's output shows."""
    passed_limit: str | None = None
    """Where Flow let a well with targets pass the deck's own BHP limit. That is no breach."""
    has_more_switches: bool = False
    """Flow was allowed to switch a well's control more often than by default."""
    needs_more_switches: bool = False
    """A well passed its target, in a simulation where Flow ran out of switches."""

    def to_repeat(self) -> "Audit":
        """Keep only what says how the simulation was run."""
        return Audit(self.kept_shut, has_more_switches=self.has_more_switches)

    def shut_ins_until(self, shut_down_day: float | None) -> list[ShutIn]:
        return [s for s in self.shut_ins if shut_down_day is None or s.start_day < shut_down_day]

    def next_try(self, end_day: float, may_switch_more: bool = True) -> "Audit | None":
        """Give how to run the schedule again without its breach, if anything is left to try."""
        lasting = (replace(shut_in, end_day=end_day) for shut_in in self.revived)
        new = [shut_in for shut_in in lasting if shut_in not in self.kept_shut]
        switches_more = self.needs_more_switches and may_switch_more
        if not (new or switches_more):
            return None
        has_more_switches = self.has_more_switches or switches_more
        return Audit((*self.kept_shut, *new), has_more_switches=has_more_switches)


def audit_simulation(
    deck: Deck,
    targets: Sequence[Target],
    output: SimulatorOutput,
    kept_shut: Sequence[ShutIn],
    developments: Developments | None,
    development: Development | None,
) -> Audit:
    targets, openings = split_off_zones(targets)
    reading = Reading(deck, targets, output)
    shut_ins = tuple(reading.shut_ins())
    # What the base case reopens on the same day is the deck's doing.
    ends_in_base = {(shut_in.well, shut_in.end_day) for shut_in in kept_shut}
    revived = tuple(
        shut_in
        for shut_in in shut_ins
        if (shut_in.well, shut_in.end_day) not in ends_in_base and reading.is_wrongly_ended(shut_in)
    )
    new_shut_ins = [
        shut_in
        for shut_in in shut_ins
        if not any(_shuts_by(in_base, shut_in, deck) for in_base in kept_shut)
    ]
    revivals = (
        f"{shut_in.well} flows from {deck.timeline.describe(shut_in.end_day)}, although "
        f"{SHUT_BY[shut_in.cause]}"
        for shut_in in revived
    )
    failure = dry_hole = None
    if developments and development:
        outcome = Outcome(deck, development, reading, targets, shut_ins)
        failure = developments.first_breach(outcome)
        dry_hole = None if failure else developments.first_dry_hole(outcome)
        failure = failure or dry_hole
    breach = failure or next(
        chain(
            revivals,
            reading.overshoots(),
            missed_fractions(deck, targets, reading),
            reading.flows_while_shut(),
            flows_from_shut_zones(deck, openings, reading),
            reading.stray_thp_limits(),
            reading.backflows(new_shut_ins),
        ),
        None,
    )
    return Audit(
        tuple(kept_shut),
        shut_ins,
        revived,
        breach,
        all(each.value == OPEN for each in openings) and reading.is_inactive(),
        fails_development=bool(failure),
        is_dry=bool(dry_hole),
        passed_limit=next(reading.passed_bhp_limits(), None),
        has_more_switches=output.has_more_switches,
        needs_more_switches=output.lacks_switches and any(reading.overshoots()),
    )


def _shuts_by(in_base: ShutIn, shut_in: ShutIn, deck: Deck) -> bool:
    """Whether the base case has lost the same well by the end of that report step."""
    step_end = deck.timeline.steps[deck.timeline.index_at(shut_in.start_day)].end_day
    is_in_time = in_base.start_day <= step_end and shut_in.start_day <= in_base.end_day
    return in_base.well == shut_in.well and is_in_time


def audited_vectors(deck: Deck, slots: Iterable[Slot]) -> tuple[str, ...]:
    """The summary keys that an audit needs, for targets on these controls."""
    keys = [f"{keyword}:{name}" for keyword in (WELL_STATUS, CONTROL_MODE) for name in deck.wells]
    for name, control, kind in slots:
        if achieved := achieved_key_of(deck, (name, control, kind)):
            keys.append(achieved)
        if control in PRESSURES:
            keys.append(f"{CONTROLS['reservoir_rate'].vectors[kind]}:{name}")
            keys += [key for balance in BALANCES.values() for key in balance]
        if control in FRACTIONS:
            keys += fraction_keys(deck, name, control)
    return tuple(dict.fromkeys(keys))
