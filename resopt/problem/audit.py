"""Reads a simulation against its schedule: did the wells do what they were told, and no more?"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain, pairwise

import numpy as np

from resopt.arrays import Flags, Floats
from resopt.decisions.variable import Slot
from resopt.deck.model import Deck
from resopt.deck.summary_keys import (
    CONTROL_MODE,
    THP_MODE,
    WELL_KEYWORDS,
    WELL_STATUS,
    achieved_key,
)
from resopt.deck.wells import WellState
from resopt.schedule import PRESSURES, Closure, Control, Kind, Target, is_floor
from resopt.simulators.runner import SimulatorOutput

TOLERANCE = 0.005
"""The share by which a well may pass its target."""
NOISE_SHARE = 1e-4
"""Of the highest rate: what the well equations leave of a target of zero."""
SETTLED_M3_PER_DAY = 8.64
"""Flow takes a well's rate equation for solved within this, which is 1e-4 m3/s."""
RESERVOIR_RATE_STEPS = 3
"""Flow 2022.10 misreports that rate now and then, so all of this many steps or more must agree."""
CREATED_SHARE = 1e-3
"""Of what the field produces: the oil or gas that a well's backflow may add unseen."""
BALANCES = {"oil": ("FOIP", "FOPT", "FOIT"), "gas": ("FGIP", "FGPT", "FGIT")}
"""The vectors of what is in place, produced and injected."""
FLOWING = (1, 2)
"""WSTAT of a producer and of an injector."""
SHUT_BY = {
    "economic": "an economic limit had shut it",
    "inoperable": "Flow had shut it as inoperable",
    "unconverged": "Flow had shut it as unconverged",
}


@dataclass(frozen=True)
class Audit:
    kept_shut: tuple[Closure, ...] = ()
    """The closures that this simulation's records were written not to end."""
    closures: tuple[Closure, ...] = ()
    revived: tuple[Closure, ...] = ()
    """Those that our records ended, with no right to."""
    breach: str | None = None
    is_idle: bool = False
    """No target that differs from the deck's ever controlled its well, so any gain is noise."""
    is_superseded: bool = False
    """An earlier release made the simulation, with records that could mislead Flow."""

    def next_try(self, end_day: float) -> tuple[Closure, ...] | None:
        """The `kept_shut` that would spare the revived wells, if there is anything new to try."""
        lasting = (replace(closure, end_day=end_day) for closure in self.revived)
        new = [closure for closure in lasting if closure not in self.kept_shut]
        return (*self.kept_shut, *new) if new else None


def audit_simulation(
    deck: Deck,
    targets: Sequence[Target],
    output: SimulatorOutput,
    kept_shut: Sequence[Closure] = (),
) -> Audit:
    reading = _Reading(deck, targets, output)
    closures = tuple(reading.closures())
    # What the base case reopens on the same day is the deck's doing.
    usual = {(closure.well, closure.end_day) for closure in kept_shut}
    revived = tuple(
        c for c in closures if (c.well, c.end_day) not in usual and reading.is_wrongly_ended(c)
    )
    ours = [c for c in closures if not any(_shuts_by(other, c, deck) for other in kept_shut)]
    revivals = (
        f"{c.well} flows from {deck.timeline.describe(c.end_day)}, although {SHUT_BY[c.cause]}"
        for c in revived
    )
    breach = next(
        chain(
            revivals,
            reading.overshoots(),
            reading.flows_while_shut(),
            reading.stray_thp_limits(),
            reading.backflows(ours),
        ),
        None,
    )
    return Audit(tuple(kept_shut), closures, revived, breach, reading.is_idle())


def _shuts_by(in_base: Closure, closure: Closure, deck: Deck) -> bool:
    """Whether the base case has lost the same well by the end of that report step."""
    step_end = deck.timeline.steps[deck.timeline.index_at(closure.start_day)].end_day
    is_in_time = in_base.start_day <= step_end and closure.start_day <= in_base.end_day
    return in_base.well == closure.well and is_in_time


@dataclass(frozen=True)
class _Stretch:
    """Steps over which one target and one state of the deck hold."""

    target: Target
    state: WellState
    steps: Flags
    achieved: Floats | None

    def beyond(self, limit: float) -> Floats:
        """For each step, how far the well is past a limit. NaN outside the stretch."""
        assert self.achieved is not None
        sign = -1 if is_floor(self.state.kind, self.target.control) else 1
        return np.where(self.steps, sign * (self.achieved - limit), np.nan)


class _Reading:
    def __init__(self, deck: Deck, targets: Sequence[Target], output: SimulatorOutput) -> None:
        self.deck = deck
        self.output = output
        self.edges = output.vectors["DAYS"]
        self.middles = (self.edges[:-1] + self.edges[1:]) / 2
        self.stretches = [stretch for target in targets for stretch in self._stretches(target)]
        self.wells = dict.fromkeys(target.well for target in targets if target.well in deck.wells)

    def closures(self) -> Iterator[Closure]:
        for event in self.output.well_events:
            if event.what != "tested" and event.well in self.deck.wells:
                step = self._edge_near(event.day)
                flowing = np.flatnonzero(self._flowing(event.well)[step:])
                end = self.edges[step + flowing[0]] if len(flowing) else self.edges[-1]
                yield Closure(event.well, event.what, *map(self._day, (self.edges[step], end)))

    def is_wrongly_ended(self, closure: Closure) -> bool:
        if closure.well not in self.wells or closure.end_day >= self._day(self.edges[-1]):
            return False
        well = self.deck.wells[closure.well]
        days = [mention.day for mention in well.mentions if mention.is_news]
        periods = pairwise(well.periods)
        days += [now.start_day for before, now in periods if not before.state.is_open]
        if any(closure.start_day <= day <= closure.end_day for day in days):
            return False
        if well.state_on(closure.end_day).may_be_opened:
            return False
        was_tested = any(
            (event.well, event.what) == (closure.well, "tested")
            and self._edge_near(event.day) == self._edge_near(closure.end_day)
            for event in self.output.well_events
        )
        # Our own tests are for physical closures only.
        if was_tested and (
            closure.cause == "economic" or "P" in well.state_on(closure.end_day).test_reasons
        ):
            return False
        return closure.cause == "economic" or not self._was_choked_shut(closure)

    def overshoots(self) -> Iterator[str]:
        noise_of = cache(self._noise)
        for stretch in self.stretches:
            target, achieved = stretch.target, stretch.achieved
            if achieved is None:
                continue
            allowed = TOLERANCE * target.value
            if target.control not in PRESSURES:
                allowed = max(allowed, noise_of(target.control), float(np.finfo(np.float32).eps))
            is_past = stretch.beyond(target.value) > allowed
            if target.control in PRESSURES:
                is_past &= self._moving(target.well, stretch.state)
            if target.control == "reservoir_rate":
                is_past &= bool(is_past.sum() >= max(stretch.steps.sum(), RESERVOIR_RATE_STEPS))
            for step in np.flatnonzero(is_past)[:1]:
                yield (
                    f"{target.well} has a {target.control} of {achieved[step]:.5g} "
                    f"{self.deck.units.of_control(target.control)} on "
                    f"{self.deck.timeline.describe(self._day(self.edges[step + 1]))}, against a "
                    f"target of {target.value:.5g}"
                )

    def flows_while_shut(self) -> Iterator[str]:
        for name in self.wells:
            for period in self.deck.wells[name].periods:
                during = self._during(period.start_day, period.end_day)
                if not period.state.can_flow and (during & self._flowing(name)).any():
                    since = self.deck.timeline.describe(period.start_day)
                    yield f"{name} flows although the deck has it shut from {since}"

    def stray_thp_limits(self) -> Iterator[str]:
        """A UDQ cannot say "no limit", so between its targets a producer has a THP limit of 0."""
        own = [stretch for stretch in self.stretches if stretch.target.control == "thp"]
        for name in dict.fromkeys(stretch.target.well for stretch in own):
            if (modes := self._vector(CONTROL_MODE, name)) is None:
                continue
            is_stray = modes == THP_MODE
            is_stray &= ~np.any([s.steps for s in own if s.target.well == name], axis=0)
            for day in self.middles[is_stray]:
                if not self.deck.wells[name].state_on(day).limits.get("THP"):
                    yield (
                        f"{name} is held by its VFP table on {self.deck.timeline.describe(day)}, "
                        "when it has neither a thp target nor a THP limit in the deck"
                    )

    def backflows(self, closures: Sequence[Closure]) -> Iterator[str]:
        """Flow 2022.10 lets a producer inject, unreported, in the step that shuts it."""
        vectors = self.output.vectors
        choked = [c for c in closures if c.cause == "inoperable" and self._was_choked_shut(c)]
        # The summary has nothing in place for the start of the first step.
        steps = sorted({self._edge_near(closure.start_day) - 1 for closure in choked} - {0})
        for fluid, (in_place, produced, injected) in BALANCES.items():
            if steps and in_place in vectors and (total := np.ptp(vectors[produced])):
                balance = vectors[in_place] + vectors[produced] - vectors.get(injected, 0.0)
                if (share := np.diff(balance)[steps].sum() / total) > CREATED_SHARE:
                    yield (
                        f"{choked[0].well} flows backwards at its BHP target before Flow shuts it "
                        f"on {self.deck.timeline.describe(choked[0].start_day)}, and backflow adds "
                        f"{fluid} from nowhere, {share:.1%} of what is produced"
                    )

    def is_idle(self) -> bool:
        changed = [s for s in self.stretches if s.target.value != s.state.limit(s.target.control)]
        for stretch in changed:
            control, value = stretch.target.control, stretch.target.value
            own = stretch.state.limit_in_force(control)
            tighter = value if stretch.state.is_tighter(control, value, own) else own
            if stretch.achieved is None or (stretch.beyond(tighter) >= -TOLERANCE * tighter).any():
                return False
        return bool(self.stretches)

    def _noise(self, control: Control) -> float:
        """What Flow may leave unsolved, unless that is much beside the wells' rates."""
        alike = [s for s in self.stretches if s.target.control == control]
        highest = max(float(s.achieved.max()) for s in alike if s.achieved is not None)
        settled = SETTLED_M3_PER_DAY / self.deck.units.rate_in_m3_per_day(control)
        if any(s.target.value for s in alike):
            settled = min(settled, TOLERANCE * highest)
        return max(NOISE_SHARE * highest, settled)

    def _was_choked_shut(self, closure: Closure) -> bool:
        """By a BHP or THP target of ours, whose end must then give the well back."""
        last = max(self._edge_near(closure.start_day) - (closure.cause != "unconverged"), 0)
        modes = self._vector(CONTROL_MODE, closure.well)
        for stretch in self.stretches:
            target, state, control = stretch.target, stretch.state, stretch.target.control
            is_choked = (
                target.well == closure.well
                and control in PRESSURES
                and target.start_day < self.middles[last] < target.end_day
                and state.is_tighter(control, target.value, state.limit_in_force(control))
            )
            if is_choked and modes is not None and stretch.achieved is not None:
                is_at_target = stretch.beyond(target.value)[last] >= -TOLERANCE * target.value
                if control == "thp" or modes[last] != THP_MODE or is_at_target:
                    return True
        return False

    def _stretches(self, target: Target) -> Iterator[_Stretch]:
        owner = self.deck.controlled[target.well]
        for period in owner.periods_within(target.start_day, target.end_day):
            if not owner.obstacle(period.state, target.control):
                achieved = self._achieved(target, period.state.kind)
                steps = self._during(period.start_day, period.end_day)
                if achieved is not None and target.control in PRESSURES:
                    steps &= achieved > 0  # A shut well reports no pressure.
                yield _Stretch(target, period.state, steps, achieved)

    def _achieved(self, target: Target, kind: Kind) -> Floats | None:
        key = _achieved_key(self.deck, (target.well, target.control, kind))
        if key not in self.output.vectors:
            return None
        achieved, modes = self.output.vectors[key][1:], self._vector(CONTROL_MODE, target.well)
        if target.control == "thp" and modes is not None:
            # Flow 2026.4 meets a new THP from a UDQ, but goes on reporting the old one.
            return np.where(modes == THP_MODE, target.value, achieved)
        return achieved

    def _moving(self, well: str, state: WellState) -> Flags:
        """A well that moves nothing stands at the reservoir's pressure, whatever its target."""
        rates = self._vector(WELL_KEYWORDS[state.kind, "reservoir_rate"], well)
        return self._flowing(well) if rates is None else rates > NOISE_SHARE * rates.max()

    def _flowing(self, well: str) -> Flags:
        status = self._vector(WELL_STATUS, well)
        return np.isin(np.zeros_like(self.middles) if status is None else status, FLOWING)

    def _vector(self, keyword: str, well: str) -> Floats | None:
        values = self.output.vectors.get(f"{keyword}:{well}")
        return None if values is None else values[1:]

    def _during(self, start_day: float, end_day: float) -> Flags:
        return (self.middles > start_day) & (self.middles < end_day)

    def _edge_near(self, day: float) -> int:
        return int(np.abs(self.edges - day).argmin())

    def _day(self, summary_day: float) -> float:
        """The deck's or the schedule's own day, which the summary holds in single precision."""
        known = [self.deck.timeline.nearest_report_day(summary_day)]
        known += [day for s in self.stretches for day in (s.target.start_day, s.target.end_day)]
        nearest = min(known, key=lambda day: abs(day - summary_day))
        return nearest if abs(nearest - summary_day) <= 1e-6 * nearest else float(summary_day)


def audited_vectors(deck: Deck, slots: Iterable[Slot]) -> tuple[str, ...]:
    """The summary keys that an audit needs, for targets on these controls."""
    keys = [f"{WELL_STATUS}:{name}" for name in deck.wells]
    for name, control, kind in slots:
        keys += filter(None, [_achieved_key(deck, (name, control, kind))])
        if control in PRESSURES:
            keys.append(f"{WELL_KEYWORDS[kind, 'reservoir_rate']}:{name}")
            keys += [key for balance in BALANCES.values() for key in balance]
        if name in deck.wells:
            keys.append(f"{CONTROL_MODE}:{name}")
    return tuple(dict.fromkeys(keys))


def _achieved_key(deck: Deck, slot: Slot) -> str | None:
    name, control, kind = slot
    group = deck.groups.get(name)
    return achieved_key(group.plain_name if group else name, kind, control, bool(group))
