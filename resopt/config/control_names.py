"""Looks up a control by resopt's name for it or by the deck's mnemonic."""

import re
from typing import Literal

from resopt.domain.controls import MNEMONICS, OF_WELLS_AND_GROUPS, PRESSURES, Control
from resopt.errors import suggest

CONTROL_BY_NAME: dict[str, Control] = {
    name.lower(): control
    for control, described in OF_WELLS_AND_GROUPS.items()
    for name in (control, described.mnemonic, *described.other_names)
}
INJECTED_RATE_NAME = "rate"
"""WCONINJE's name for the rate of whichever fluid the well injects."""


def controls_named(name: Control | Literal["rate"] | None) -> tuple[Control, ...]:
    if name == "rate":
        return ("water_rate", "gas_rate", "oil_rate")
    return (name,) if name else ()


def plain_name(written: str) -> str:
    return re.sub(r"[\s_-]+", "_", written.strip(" '").lower())


def why_not_a_control(written: str) -> str:
    names = [*MNEMONICS, *(MNEMONICS[each] for each in MNEMONICS if each not in PRESSURES)]
    if plain_name(written) in ("opening", "valve", "shut_off"):
        return f"{written!r} is for a zone, and not for a well. Put it under [[zones]]."
    if plain_name(written) in ("crat", "grup"):
        return f"resopt does not set {written}. Choose from: {', '.join(names)}."
    return f"{written!r} is not a control. {suggest(written, names)}"
