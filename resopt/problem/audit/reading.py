"""Reads a simulation against its schedule: did the wells do what they were told, and no more?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from resopt.common.arrays import Flags, Floats
from resopt.common.wording import with_article
from resopt.decisions.targets.variable import Slot
from resopt.deck.model import Deck
from resopt.deck.summary_keys import CONTROL_MODE, THP_MODE, achieved_key
from resopt.deck.wells.states import WellState
from resopt.domain.controls import CONTROLS, PRESSURES, Control, Kind, is_floor
from resopt.domain.schedule import ShutIn, Target
from resopt.problem.audit.shut_ins import shut_in_spans
from resopt.simulators.runner import SimulatorOutput
from resopt.simulators.steps import Steps

TOLERANCE = 0.005
"""The share by which a well may pass its target."""
DECK_LIMIT_TOLERANCE = 0.02
"""The share by which a well may pass the deck's own BHP limit without a warning."""
NOISE_SHARE = 1e-4
"""The share of the highest rate that the well equations may leave flowing at a target of zero."""
SETTLED_M3_PER_DAY = 8.64
"""Flow takes a well's rate equation for solved within this, which is 1e-4 m3/s."""
RESERVOIR_RATE_STEPS = 3
"""Flow 2022.10 misreports that rate now and then, so all of this many steps or more must agree."""
CREATED_SHARE = 1e-3
"""The oil or gas that a well's backflow may add unseen, as a share of the field's production."""
BALANCES = {"oil": ("FOIP", "FOPT", "FOIT"), "gas": ("FGIP", "FGPT", "FGIT")}
"""The vectors of what is in place, produced and injected."""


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


class Reading(Steps):
    """A simulation's summary, with the deck and the targets that it ran on."""

    def __init__(self, deck: Deck, targets: Sequence[Target], output: SimulatorOutput) -> None:
        super().__init__(output.vectors)
        self.deck, self.targets, self.output = deck, targets, output
        self.stretches = [stretch for target in targets for stretch in self._stretches(target)]
        self.wells = dict.fromkeys(target.well for target in targets if target.well in deck.wells)

    def shut_ins(self) -> Iterator[ShutIn]:
        spans = shut_in_spans(self.deck, self.targets, self, self.output.well_events)
        for well, cause, first, last in spans:
            yield ShutIn(well, cause, self._day(self.edges[first]), self._day(self.edges[last]))

    def is_wrongly_ended(self, shut_in: ShutIn) -> bool:
        """Whether the well flows again only because of the records that set its targets."""
        if shut_in.well not in self.wells or shut_in.end_day >= self._day(self.edges[-1]):
            return False
        if shut_in.cause == "unexplained":
            return False
        well = self.deck.wells[shut_in.well]
        days = [mention.day for mention in well.mentions if mention.resets_well]
        periods = pairwise(well.periods)
        days += [now.start_day for before, now in periods if not before.state.is_open]
        if any(shut_in.start_day <= day <= shut_in.end_day for day in days):
            return False
        if well.state_on(shut_in.end_day).may_be_opened:
            return False
        was_tested = any(
            (event.well, event.what) == (shut_in.well, "tested")
            and self.edge_near(event.day) == self.edge_near(shut_in.end_day)
            for event in self.output.well_events
        )
        # The well tests that resopt adds are only for physical shut-ins, so this was the deck's.
        if was_tested and (
            shut_in.cause == "economic" or "P" in well.state_on(shut_in.end_day).test_reasons
        ):
            return False
        if shut_in.cause == "economic":
            return True
        # When a well can flow again depends on the lift gas that we give it.
        is_lifted = any(
            target.well == shut_in.well and CONTROLS[target.control].is_supply
            for target in self.targets
        )
        return not (is_lifted or self._was_choked_shut(shut_in))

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
            if CONTROLS[target.control].is_supply:
                is_past |= (stretch.beyond(target.value) < -allowed) & self.flowing(target.well)
            if target.control == "reservoir_rate":
                needed_steps = max(stretch.steps.sum(), RESERVOIR_RATE_STEPS)
                if is_past.sum() < needed_steps:
                    continue
            if is_past.any():
                step = np.flatnonzero(is_past)[0]
                yield (
                    f"{target.well} has {with_article(target.control)} of {achieved[step]:.5g} "
                    f"{self.deck.units.of_control(target.control)} on "
                    f"{self.deck.timeline.describe(self._day(self.edges[step + 1]))}, against a "
                    f"target of {target.value:.5g}"
                )

    def passed_bhp_limits(self) -> Iterator[str]:
        """Flow may give up switching a well to the deck's BHP limit, and take the step anyway."""
        for name in self.wells:
            well, bhp = self.deck.wells[name], self.vector("WBHP", name)
            if bhp is None or well.driven_by:
                continue
            on_bhp = [
                s for s in self.stretches if (s.target.well, s.target.control) == (name, "bhp")
            ]
            has_bhp_target = np.any([stretch.steps for stretch in on_bhp], axis=0)
            for period in well.periods:
                limit = period.state.limit("bhp")
                if not limit or period.state.mode == "HIST":
                    continue
                sign = -1 if is_floor(period.state.kind, "bhp") else 1
                is_past = sign * (bhp - limit) > DECK_LIMIT_TOLERANCE * limit
                is_past &= self.during(period.start_day, period.end_day) & ~has_bhp_target
                is_past &= self.flowing(name)
                if is_past.any():
                    step = np.flatnonzero(is_past)[0]
                    yield (
                        f"{name} has a BHP of {bhp[step]:.5g} {self.deck.units.pressure} on "
                        f"{self.deck.timeline.describe(self._day(self.edges[step + 1]))}, against "
                        f"the deck's limit of {limit:.5g}"
                    )

    def flows_while_shut(self) -> Iterator[str]:
        for name in self.wells:
            for period in self.deck.wells[name].periods:
                during = self.during(period.start_day, period.end_day)
                if not period.state.can_flow and (during & self.flowing(name)).any():
                    since = self.deck.timeline.describe(period.start_day)
                    yield f"{name} flows although the deck has it shut from {since}"

    def stray_thp_limits(self) -> Iterator[str]:
        """A UDQ cannot say "no limit", so between its targets a producer has a THP limit of 0."""
        on_thp = [stretch for stretch in self.stretches if stretch.target.control == "thp"]
        for name in dict.fromkeys(stretch.target.well for stretch in on_thp):
            if (modes := self.vector(CONTROL_MODE, name)) is None:
                continue
            is_stray = modes == THP_MODE
            is_stray &= ~np.any([s.steps for s in on_thp if s.target.well == name], axis=0)
            for day in self.middles[is_stray]:
                if not self.deck.wells[name].state_on(day).limits.get("THP"):
                    yield (
                        f"{name} is held by its VFP table on {self.deck.timeline.describe(day)}, "
                        "when it has neither a thp target nor a THP limit in the deck"
                    )

    def backflows(self, shut_ins: Sequence[ShutIn]) -> Iterator[str]:
        """Flow 2022.10 lets a producer inject, unreported, in the step that shuts it."""
        vectors = self.vectors
        choked = [
            shut_in
            for shut_in in shut_ins
            if shut_in.cause == "inoperable" and self._was_choked_shut(shut_in)
        ]
        # The summary has nothing in place for the start of the first step.
        steps = sorted({self.edge_near(shut_in.start_day) - 1 for shut_in in choked} - {0})
        for fluid, (in_place, produced, injected) in BALANCES.items():
            if not steps or in_place not in vectors:
                continue
            total = np.ptp(vectors[produced])
            if not total:
                continue
            balance = vectors[in_place] + vectors[produced] - vectors.get(injected, 0.0)
            share = np.diff(balance)[steps].sum() / total
            if share > CREATED_SHARE:
                yield (
                    f"{choked[0].well} flows backwards at its BHP target before Flow shuts it "
                    f"on {self.deck.timeline.describe(choked[0].start_day)}, and backflow adds "
                    f"{fluid} from nowhere, {share:.1%} of what is produced"
                )

    def is_inactive(self) -> bool:
        """Whether no target that differs from the deck's ever controlled its well."""
        changed = [s for s in self.stretches if s.target.value != s.state.limit(s.target.control)]
        for stretch in changed:
            control, value = stretch.target.control, stretch.target.value
            deck_limit = stretch.state.limit_in_force(control)
            tighter = value if stretch.state.is_tighter(control, value, deck_limit) else deck_limit
            if stretch.achieved is None or (stretch.beyond(tighter) >= -TOLERANCE * tighter).any():
                return False
        return bool(self.stretches)

    def _noise(self, control: Control) -> float:
        """Give the rate that Flow may leave unsolved, capped if the wells' rates are small too."""
        alike = [s for s in self.stretches if s.target.control == control]
        highest = max(float(s.achieved.max()) for s in alike if s.achieved is not None)
        settled = SETTLED_M3_PER_DAY / self.deck.units.rate_in_m3_per_day(control)
        if any(s.target.value for s in alike):
            settled = min(settled, TOLERANCE * highest)
        return max(NOISE_SHARE * highest, settled)

    def _was_choked_shut(self, shut_in: ShutIn) -> bool:
        """Whether a BHP or THP target shut the well, which must then reopen when that ends."""
        last = self.edge_near(shut_in.start_day)
        if shut_in.cause != "unconverged":
            last = max(last - 1, 0)
        modes = self.vector(CONTROL_MODE, shut_in.well)
        for stretch in self.stretches:
            target, state, control = stretch.target, stretch.state, stretch.target.control
            is_choked = (
                target.well == shut_in.well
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
                steps = self.during(period.start_day, period.end_day)
                if achieved is not None and target.control in PRESSURES:
                    steps &= achieved > 0  # A shut well reports no pressure.
                yield _Stretch(target, period.state, steps, achieved)

    def _achieved(self, target: Target, kind: Kind) -> Floats | None:
        key = achieved_key_of(self.deck, (target.well, target.control, kind))
        if key not in self.vectors:
            return None
        achieved, modes = self.vectors[key][1:], self.vector(CONTROL_MODE, target.well)
        if target.control == "thp" and modes is not None:
            # Flow 2026.4 meets a new THP from a UDQ, but goes on reporting the old one.
            return np.where(modes == THP_MODE, target.value, achieved)
        return achieved

    def _moving(self, well: str, state: WellState) -> Flags:
        """A well that moves nothing stands at the reservoir's pressure, whatever its target."""
        rates = self.vector(CONTROLS["reservoir_rate"].vectors[state.kind], well)
        return self.flowing(well) if rates is None else rates > NOISE_SHARE * rates.max()

    def _day(self, summary_day: float) -> float:
        """The deck's or the schedule's own day, which the summary holds in single precision."""
        known = [self.deck.timeline.nearest_report_day(summary_day)]
        known += [day for s in self.stretches for day in (s.target.start_day, s.target.end_day)]
        nearest = min(known, key=lambda day: abs(day - summary_day))
        return nearest if abs(nearest - summary_day) <= 1e-6 * nearest else float(summary_day)


def achieved_key_of(deck: Deck, slot: Slot) -> str | None:
    name, control, kind = slot
    group = deck.groups.get(name)
    return achieved_key(group.plain_name if group else name, kind, control, bool(group))
