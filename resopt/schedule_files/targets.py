"""Turns a setting into targets, according to the well's state in the deck on those days."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf, isclose, nextafter

from resopt.common.wording import with_article
from resopt.config.control_names import CONTROL_BY_NAME
from resopt.deck.model import Deck
from resopt.deck.wells.states import Period, WellState
from resopt.domain.controls import (
    CONTROLS,
    FRACTIONS,
    LARGEST_FRACTION,
    MNEMONICS,
    PRESSURES,
    RATES,
    Control,
)
from resopt.domain.schedule import Target
from resopt.errors import InputError
from resopt.schedule_files.rows import Setting


class TargetMaker:
    def __init__(self, deck: Deck, skips_shut_wells: bool) -> None:
        """With `skips_shut_wells`, a value for a shut well gives a warning and not an error.

        That suits a table whose form makes it give each well a value on each date.
        """
        self._deck = deck
        self._skips_shut_wells = skips_shut_wells
        self._first_while_shut: dict[str, Setting] = {}
        self._other_fluid_warning: str | None = None

    def check_start(self, setting: Setting) -> None:
        """Check a setting on its first day, before its end is known."""
        well = self._deck.controlled[setting.well]
        start = setting.start_day
        self._make(setting, well.periods_within(start, nextafter(start, inf)))

    def make(self, setting: Setting, end_day: float) -> list[Target]:
        periods = self._deck.controlled[setting.well].periods_within(setting.start_day, end_day)
        targets = self._make(setting, periods)
        if not targets and not self._skips_shut_wells:
            is_group = setting.well in self._deck.groups
            absence = "not yet given a target by the deck" if is_group else "not yet drilled"
            raise _cannot_take(setting, "shut" if periods else absence)
        open_days = sum(target.end_day - target.start_day for target in targets)
        is_ever_shut = not isclose(open_days, end_day - setting.start_day)
        if self._skips_shut_wells and setting.value and is_ever_shut:
            self._first_while_shut.setdefault(setting.well, setting)
        if targets and setting.wanted in MNEMONICS:
            # One target can span the shut days, since it is written only where the well is open.
            return [replace(targets[0], start_day=setting.start_day, end_day=end_day)]
        return targets

    def warnings(self) -> Iterator[str]:
        if shut := self._first_while_shut:
            yield (
                f"{next(iter(shut.values())).where}: the table has values for {', '.join(shut)} "
                "on days when the deck has the well shut or not yet drilled. They have no effect "
                "on those days: a target does not open a well."
            )
        if self._other_fluid_warning:
            yield self._other_fluid_warning

    def _make(self, setting: Setting, periods: list[Period]) -> list[Target]:
        targets: list[Target] = []
        for period in periods:
            if not period.state.can_flow:
                continue
            control = self._control(setting, period.state)
            start_day = period.start_day
            if targets and CONTROLS[control].quantity != CONTROLS[targets[-1].control].quantity:
                raise InputError(
                    f"{setting.where}: the deck moves {setting.well} from {targets[-1].control} "
                    f"to {control} on {self._deck.timeline.describe(start_day)}, and one value "
                    "cannot be both. Give it a new value on that date, or name the control."
                )
            if targets and (targets[-1].control, targets[-1].end_day) == (control, start_day):
                start_day = targets.pop().start_day
            value = self._value(setting, control)
            targets.append(Target(setting.well, control, start_day, period.end_day, value))
        return targets

    def _control(self, setting: Setting, state: WellState) -> Control:
        well = self._deck.controlled[setting.well]
        wanted = setting.wanted
        control = CONTROL_BY_NAME.get(wanted, state.control)
        is_rate = wanted in ("deck_rate", "injected_rate")
        has_deck_rate = wanted == "deck_rate" and control in RATES
        if state.kind == "injector" and (control is None or (is_rate and not has_deck_rate)):
            control = CONTROL_BY_NAME.get(state.injected_rate.lower())
        if control is None and not well.obstacle(state, "liquid_rate"):
            raise InputError(
                f"{setting.where}: {well.name} is {state.obstacle(None)}, so the value does not "
                "say what it limits. Name the control, such as ORAT or LRAT."
            )
        if obstacle := well.obstacle(state, control):
            raise _cannot_take(setting, obstacle)
        assert control is not None
        if is_rate and not has_deck_rate and state.kind == "producer":
            raise InputError(
                f"{setting.where}: {well.name} is a producer on {MNEMONICS[control]}, so 'rate' "
                "does not say which rate. Write ORAT, WRAT, GRAT, LRAT or RESV."
            )
        return control

    def _value(self, setting: Setting, control: Control) -> float:
        units = self._deck.units
        value = setting.value
        for unit in setting.units:
            if not unit.fits(control):
                is_named = setting.wanted in MNEMONICS
                raise InputError(
                    f"{setting.where}: '{unit.spelling}' is not a unit of {control}, which "
                    f"{'is set for' if is_named else 'is the control of'} {setting.well}. Give a "
                    f"unit such as {units.of_control(control)}, or name the control that you mean."
                )
            if unit.meant_for not in (None, control) and not self._other_fluid_warning:
                self._other_fluid_warning = (
                    f"{setting.where}: '{unit.spelling}' suggests {unit.meant_for}, but the value "
                    f"sets {setting.well}'s {control}. Name the control that you mean."
                )
        if setting.units:
            value = setting.units[0].convert(value, control, units)
        if value < 0 or (control in PRESSURES and value == 0):
            raise InputError(
                f"{setting.where}: {setting.well}'s {control} cannot be {setting.value:g}. Give a "
                f"rate of 0 or more, or a {'THP' if control == 'thp' else 'BHP'} above 0."
            )
        if control in FRACTIONS and value > LARGEST_FRACTION:
            raise InputError(
                f"{setting.where}: {control} is a fraction. Write {value:g}% as {value / 100:g}."
            )
        return value


def _cannot_take(setting: Setting, reason: str) -> InputError:
    target = setting.wanted if setting.wanted in MNEMONICS else "target"
    return InputError(
        f"{setting.where}: {setting.well} cannot take {with_article(target)} on those days: "
        f"it is {reason}. Remove the value, or give it other days."
    )
