"""The equation that each well and group was held to in one step."""

from dataclasses import dataclass

import numpy as np

from resopt.arrays import Floats
from resopt.deck.summary_keys import MODE_OF_CONTROL
from resopt.models.blackoil.kernels.structures import GAS, OIL, WATER
from resopt.models.blackoil.measures import Measures
from resopt.schedule import MNEMONICS, Control, Kind

MODES = {mode: control for control, mode in MODE_OF_CONTROL.items()}
UNDER_GROUP = -1
INJECTED_RATES: dict[int, Control] = {WATER: "water_rate", OIL: "oil_rate", GAS: "gas_rate"}
INJECTION_MODES: dict[int, Control] = {
    2: "reservoir_rate",
    3: "reinjection_fraction",
    4: "voidage_fraction",
    5: "reinjection_fraction",
}
"""Of GMCTW and GMCTG, where 1 is the surface rate. The last is SALE, which puts the rest back."""
FLUIDS = {WATER: "WAT", GAS: "GAS"}
PRODUCED = -1
MODE_COLUMNS = {PRODUCED: 0, WATER: 1, GAS: 2}

Duty = tuple[int, int]
"""A group, and the component that it injects or PRODUCED."""


@dataclass(frozen=True)
class GroupControl:
    control: Control
    form: Floats
    wells: list[int]
    """Those that share what the others leave of the target."""


class Controls:
    def __init__(self, measures: Measures, group_names: list[str]) -> None:
        self.measures, self.group_names = measures, group_names
        wells, facilities = measures.step.wells, measures.step.facilities
        self.groups: dict[Duty, GroupControl] = {}
        self.of_wells: list[Control] = []
        for well, (mode, injected) in enumerate(zip(wells.mode, facilities.injected, strict=True)):
            control = MODES.get(mode, INJECTED_RATES.get(injected, "reservoir_rate"))
            duties = ((group, int(injected)) for group in facilities.ancestors[well])
            if mode == UNDER_GROUP and (duty := next(filter(self._control_of, duties), None)):
                if duty not in self.groups and (own := self._control_of(duty)):
                    self.groups[duty] = GroupControl(own, self.group_form(duty, own)[0], [])
                self.groups[duty].wells.append(well)
                control = self.shared_rate(duty, self.groups[duty].control)
            self.of_wells.append(control)

    def shared_rate(self, duty: Duty, control: Control) -> Control:
        """What the group's wells divide between them."""
        return control if duty[1] == PRODUCED else INJECTED_RATES[duty[1]]

    def group_form(self, duty: Duty, control: Control) -> tuple[Floats, float]:
        """Eq. 12. Also give the control's value."""
        (group, injected), measures = duty, self.measures
        kind: Kind = "producer" if injected == PRODUCED else "injector"
        if control not in ("reinjection_fraction", "voidage_fraction"):
            form = measures.of_group(group, control, kind)
            return form, measures.total(form)
        rate = "reservoir_rate" if control == "voidage_fraction" else INJECTED_RATES[injected]
        key = self.group_names[group], FLUIDS[injected], MNEMONICS[control]
        named = measures.physics.source_groups.get(key)
        source = self.group_names.index(named) if named in self.group_names else group
        inward, outward = (
            measures.of_group(group, rate, kind),
            measures.of_group(source, rate, "producer"),
        )
        if (produced := measures.total(outward)) <= 0:
            return inward, 0.0
        if control == "voidage_fraction":
            inward = self._as_counted(duty, inward, produced)
        fraction = measures.total(inward) / produced
        return (inward - fraction * outward) / produced, fraction

    def _as_counted(self, duty: Duty, inward: Floats, voidage: float) -> Floats:
        """Flow 2022.10 overlooks the other fluid's wells under group control. Later ones do not."""
        (group, injected), step = duty, self.measures.step
        is_counted = (step.facilities.injected == injected) | (step.wells.mode != UNDER_GROUP)
        wanted = step.facilities.voidage_fractions[injected][group] * voidage
        forms = inward, inward * is_counted[:, None]
        return min(forms, key=lambda form: abs(self.measures.total(form) - wanted))

    def shares(self, duty: Duty) -> Floats:
        """Eq. 11: each of the group's wells' rate, for one more of the group's control."""
        own = self.groups[duty]
        forms = self.measures.of_wells(self.shared_rate(duty, own.control))
        rates = np.maximum(self.measures.values(forms)[own.wells], 0)
        rates = rates if rates.any() else np.ones(len(rates))
        counts = (own.form[own.wells, :-1] * forms[own.wells, :-1]).sum(axis=1)
        counts /= (forms[own.wells, :-1] ** 2).sum(axis=1)
        return np.asarray(rates / (counts @ rates))

    def _control_of(self, duty: Duty) -> Control | None:
        group, injected = duty
        if injected not in MODE_COLUMNS:
            return None
        mode = self.measures.step.wells.group_modes[group, MODE_COLUMNS[injected]]
        if injected == PRODUCED:
            return MODES.get(mode) if mode <= 5 else None
        return INJECTED_RATES[injected] if mode == 1 else INJECTION_MODES.get(mode)
