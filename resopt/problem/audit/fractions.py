"""Checks that a group keeps to its voidage or reinjection fraction.

The summary has no vector for either, so they are worked out from its totals. Flow meets a fraction
only as well as its iterations allow, so each target is judged over all its days together.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from resopt.common.arrays import Floats
from resopt.deck.model import Deck
from resopt.deck.summary_keys import CONTROL_MODE, group_key
from resopt.deck.wells.group_history import injected_fluid
from resopt.deck.wells.groups import SOURCE_GROUP_ITEMS, Group
from resopt.deck.wells.states import Period
from resopt.domain.controls import FRACTIONS, MNEMONICS, Control
from resopt.domain.schedule import Target
from resopt.simulators.steps import Steps

TOLERANCE, LEAST_TOLERANCE = 0.05, 0.005
"""The first is a share of the target, and the second is a fraction itself."""
UNSOLVED_SHARE = 0.005
"""Flow leaves this share of the peak production unsolved, which may be all of a dying field's."""
GROUP_MODES: dict[Control, int] = {"reinjection_fraction": 3, "voidage_fraction": 4}
"""The value of GMCTW or GMCTG while each control holds the group."""


@dataclass(frozen=True)
class _Keys:
    injectors: list[str]
    injected: list[str]
    """Totals of what the group injects of this fluid."""
    counted: list[str]
    """The totals that the fraction is of. For voidage, other fluids count too."""
    produced: dict[str, int]
    """Totals, each with its sign, that add up to what may be put back."""
    mode: str

    @property
    def totals(self) -> list[str]:
        return [*self.injected, *self.counted, *self.produced]


def fraction_keys(deck: Deck, name: str, control: Control) -> list[str]:
    """Give the summary keys that the audit needs."""
    keys = []
    group = deck.groups[name]
    for period in group.periods:
        found = _keys(deck, group, period, control)
        keys += [*found.totals, found.mode]
    return keys


def missed_fractions(deck: Deck, targets: Sequence[Target], steps: Steps) -> Iterator[str]:
    for target in targets:
        if target.control not in FRACTIONS:
            continue
        group = deck.groups[target.well]
        for period in group.periods_within(target.start_day, target.end_day):
            if group.obstacle(period.state, target.control):
                continue
            keys = _keys(deck, group, period, target.control)
            fraction = _missed(keys, target, period, steps)
            # Flow 2022.10 does not count another fluid that the group's targets control as well.
            alone = _missed(replace(keys, counted=keys.injected), target, period, steps)
            if fraction is not None and (alone is not None or not keys.injected):
                yield (
                    f"{target.well} has a {target.control} of {fraction:.3g} from "
                    f"{deck.timeline.describe(period.start_day)}, against a target of "
                    f"{target.value:.5g}"
                )


def _missed(keys: _Keys, target: Target, period: Period, steps: Steps) -> float | None:
    """Give the fraction that was reached, if it is not the target."""
    if any(key not in steps.vectors for key in keys.totals):
        return None

    def volumes(key: str) -> Floats:
        return np.diff(steps.vectors[key])

    during = steps.during(period.start_day, period.end_day)
    produced = np.sum([sign * volumes(key) for key, sign in keys.produced.items()], axis=0)
    total_produced = float(during @ produced)
    if total_produced <= 0:
        return None
    lengths = np.diff(steps.edges)
    highest_rate = float(np.max(produced[lengths > 0] / lengths[lengths > 0]))
    unsolved = UNSOLVED_SHARE * highest_rate * float(during @ lengths) / total_produced
    allowed = max(TOLERANCE * target.value, LEAST_TOLERANCE, unsolved)
    # What other fluids alone put in beyond the target is no fault of this one.
    injected, counted = (
        np.sum([np.zeros_like(lengths), *map(volumes, totals)], axis=0)
        for totals in (keys.injected, keys.counted)
    )
    excess = np.minimum(injected, counted - target.value * produced)
    if during @ excess > allowed * total_produced:
        return float(during @ counted / total_produced)
    # Less is no fault unless the group is held by this target, and has a well to meet it with.
    modes = (steps.vector(CONTROL_MODE, well) for well in keys.injectors)
    is_held = during & np.any([each < 0 for each in modes if each is not None], axis=0)
    group_modes = steps.vectors.get(keys.mode, np.zeros_like(steps.edges))[1:]
    is_held &= group_modes == GROUP_MODES[target.control]
    produced_while_held = is_held @ produced
    if produced_while_held > total_produced / 2:
        fraction = is_held @ counted / produced_while_held
        return float(fraction) if fraction < target.value - allowed else None
    return None


def _keys(deck: Deck, group: Group, period: Period, control: Control) -> _Keys:
    name = group.plain_name
    letter = group.fluid[:1].upper()
    event = group.events[period.state.defined_at]
    source = str(event.given(SOURCE_GROUP_ITEMS[MNEMONICS[control]]) or name)
    injectors = [
        well.name
        for well in deck.wells.values()
        if any(
            name in each.state.groups and injected_fluid(each.state.fluid) == group.fluid
            for each in well.periods
        )
    ]
    mode = group_key(f"MCT{letter}", name)
    if control == "reinjection_fraction":
        produced = {group_key(f"{letter}PT", source): 1}
        if group.fluid == "gas" and deck.parsed.has("GCONSUMP"):
            produced |= {group_key("GCT", source): -1, group_key("GIMT", source): 1}
        injected = group_key(f"{letter}IT", name)
        return _Keys(injectors, [injected], [injected], produced, mode)
    # A well that changes its fluid or its group is left out, as it has one total for both.
    steady = [
        f"WVIT:{well}"
        for well in injectors
        if all(
            name in each.state.groups and injected_fluid(each.state.fluid) == group.fluid
            for each in deck.wells[well].periods_within(period.start_day, period.end_day)
            if each.state.can_flow
        )
    ]
    return _Keys(injectors, steady, [group_key("VIT", name)], {group_key("VPT", source): 1}, mode)
