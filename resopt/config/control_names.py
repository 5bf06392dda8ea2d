"""Looks up a control by resopt's name for it or by the deck's mnemonic."""

import re
from typing import Literal

from resopt.domain.controls import CONTROLS, MNEMONICS, PRESSURES, Control
from resopt.errors import suggest

CONTROL_BY_NAME: dict[str, Control] = {
    name.lower(): control
    for control, described in CONTROLS.items()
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
    names = [*CONTROLS, *(MNEMONICS[control] for control in CONTROLS if control not in PRESSURES)]
    if plain_name(written) in ("crat", "grup"):
        return f"resopt does not set {written}. Choose from: {', '.join(names)}."
    return f"{written!r} is not a control. {suggest(written, names)}"
