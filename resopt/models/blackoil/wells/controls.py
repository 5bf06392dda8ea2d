"""The equation that each well and group was held to in one step."""

from dataclasses import dataclass

import numpy as np

from resopt.common.arrays import Floats
from resopt.domain.controls import CONTROL_OF_MODE, MNEMONICS, Control, Kind
from resopt.models.blackoil.kernels.structures import GAS, OIL, WATER
from resopt.models.blackoil.wells.measures import Measures

UNDER_GROUP = -1
INJECTED_RATES: dict[int, Control] = {WATER: "water_rate", OIL: "oil_rate", GAS: "gas_rate"}
INJECTION_MODES: dict[int, Control] = {
    2: "reservoir_rate",
    3: "reinjection_fraction",
    4: "voidage_fraction",
    5: "reinjection_fraction",
}
"""The values of GMCTW and GMCTG, besides 1 for the surface rate.

5 is SALE, which reinjects what is not sold.
"""
FLUIDS = {WATER: "WAT", GAS: "GAS"}
PRODUCED = -1
MODE_COLUMNS = {PRODUCED: 0, WATER: 1, GAS: 2}

GroupFlow = tuple[int, int]
"""A group, and the component that it injects or PRODUCED."""


@dataclass(frozen=True)
class GroupControl:
    control: Control
    form: Floats
    wells: list[int]
    """The wells under group control. They share what the other wells leave of the target."""


class Controls:
    def __init__(self, measures: Measures, group_names: list[str]) -> None:
        self.measures = measures
        self.group_names = group_names
        wells, facilities = measures.step.wells, measures.step.facilities
        self.groups: dict[GroupFlow, GroupControl] = {}
        self.of_wells: list[Control] = []
        for well, (mode, injected) in enumerate(zip(wells.mode, facilities.injected, strict=True)):
            control = CONTROL_OF_MODE.get(mode, INJECTED_RATES.get(injected, "reservoir_rate"))
            if mode == UNDER_GROUP:
                control = self._join_group(well, int(injected)) or control
            self.of_wells.append(control)

    def _join_group(self, well: int, injected: int) -> Control | None:
        """Add a well to its nearest group that is under control, and give the rate they share."""
        for group in self.measures.step.facilities.ancestors[well]:
            group_flow = (group, injected)
            control = self._control_of(group_flow)
            if not control:
                continue
            if group_flow not in self.groups:
                form, _ = self.group_form(group_flow, control)
                self.groups[group_flow] = GroupControl(control, form, [])
            self.groups[group_flow].wells.append(well)
            return self.shared_rate(group_flow, control)
        return None

    def shared_rate(self, group_flow: GroupFlow, control: Control) -> Control:
        """What the group's wells divide between them."""
        return control if group_flow[1] == PRODUCED else INJECTED_RATES[group_flow[1]]

    def group_form(self, group_flow: GroupFlow, control: Control) -> tuple[Floats, float]:
        """Eq. 12: give the linear form of a group's control, and the control's value."""
        group, injected = group_flow
        measures = self.measures
        kind: Kind = "producer" if injected == PRODUCED else "injector"
        if control not in ("reinjection_fraction", "voidage_fraction"):
            form = measures.of_group(group, control, kind)
            return form, measures.total(form)
        rate = "reservoir_rate" if control == "voidage_fraction" else INJECTED_RATES[injected]
        key = self.group_names[group], FLUIDS[injected], MNEMONICS[control]
        named = measures.physics.source_groups.get(key)
        source = self.group_names.index(named) if named in self.group_names else group
        inward = measures.of_group(group, rate, kind)
        outward = measures.of_group(source, rate, "producer")
        produced = measures.total(outward)
        if produced <= 0:
            return inward, 0.0
        if control == "voidage_fraction":
            inward = self._as_counted(group_flow, inward, produced)
        fraction = measures.total(inward) / produced
        return (inward - fraction * outward) / produced, fraction

    def _as_counted(self, group_flow: GroupFlow, inward: Floats, voidage: float) -> Floats:
        """Flow 2022.10 overlooks the other fluid's wells under group control. Later ones do not."""
        group, injected = group_flow
        step = self.measures.step
        is_counted = (step.facilities.injected == injected) | (step.wells.mode != UNDER_GROUP)
        wanted = step.facilities.voidage_fractions[injected][group] * voidage
        forms = inward, inward * is_counted[:, None]
        return min(forms, key=lambda form: abs(self.measures.total(form) - wanted))

    def shares(self, group_flow: GroupFlow) -> Floats:
        """Eq. 11: each of the group's wells' rate, for one more of the group's control."""
        group_control = self.groups[group_flow]
        forms = self.measures.of_wells(self.shared_rate(group_flow, group_control.control))
        wells = group_control.wells
        rates = np.maximum(self.measures.values(forms)[wells], 0)
        if not rates.any():
            rates = np.ones(len(rates))
        counts = (group_control.form[wells, :-1] * forms[wells, :-1]).sum(axis=1)
        counts /= (forms[wells, :-1] ** 2).sum(axis=1)
        return np.asarray(rates / (counts @ rates))

    def _control_of(self, group_flow: GroupFlow) -> Control | None:
        group, injected = group_flow
        if injected not in MODE_COLUMNS:
            return None
        mode = self.measures.step.wells.group_modes[group, MODE_COLUMNS[injected]]
        if injected == PRODUCED:
            return CONTROL_OF_MODE.get(mode) if mode <= 5 else None
        return INJECTED_RATES[injected] if mode == 1 else INJECTION_MODES.get(mode)
