"""Units as people spell them, and their conversion to a deck's."""

import re
import unicodedata
from dataclasses import dataclass, field
from functools import lru_cache
from math import isclose
from typing import Self

from resopt.domain.controls import CONTROLS, Control, Quantity
from resopt.domain.units import (
    ATMOSPHERE_IN_PASCAL,
    BAR_IN_PASCAL,
    MSCF_IN_M3,
    PSI_IN_PASCAL,
    STB_IN_M3,
    Units,
)

THOUSANDS = {"": 1.0} | dict.fromkeys(("k", "e3", "1e3", "103", "1000"), 1e3)
MULTIPLES = THOUSANDS | dict.fromkeys(("e6", "1e6", "106", "million"), 1e6)
"""10^3 and 10^6 have lost their caret by the time they are looked up."""
OILFIELD_MULTIPLES = MULTIPLES | {"m": 1e3, "mm": 1e6}
VOLUME_FAMILIES: tuple[tuple[str, tuple[Quantity, ...], float, dict[str, float]], ...] = (
    ("stb stbo stbw", ("liquid",), STB_IN_M3, OILFIELD_MULTIPLES),
    ("b bbl bbls barrel barrels", ("liquid", "reservoir"), STB_IN_M3, OILFIELD_MULTIPLES),
    ("bo bw bl bf", ("liquid",), STB_IN_M3, OILFIELD_MULTIPLES),
    ("rb rbbl resbbl rvb", ("reservoir",), STB_IN_M3, OILFIELD_MULTIPLES),
    ("scf sft3 cf ft3 cuft", ("gas",), MSCF_IN_M3 / 1000, OILFIELD_MULTIPLES),
    ("sm3 scm stm3 stdm3", ("liquid", "gas"), 1, MULTIPLES | {"mm": 1e6}),
    ("m3", ("liquid", "gas", "reservoir"), 1, MULTIPLES),
    ("rm3 resm3", ("reservoir",), 1, MULTIPLES),
    ("scc scm3", ("liquid", "gas"), 1e-6, {"": 1}),
    ("cc cm3 ml", ("liquid", "gas", "reservoir"), 1e-6, {"": 1}),
    ("rcc rcm3", ("reservoir",), 1e-6, {"": 1}),
    ("l litre litres liter liters", ("liquid", "reservoir"), 1e-3, {"": 1}),
)
VOLUMES_IN_M3 = {
    prefix + name: (quantities, multiple * size)
    for names, quantities, size, multiples in VOLUME_FAMILIES
    for name in names.split()
    for prefix, multiple in multiples.items()
}
TIMES_IN_DAYS = {
    **dict.fromkeys(("d", "day", "days"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1 / 24),
    **dict.fromkeys(("min", "minute", "minutes"), 1 / 1440),
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1 / 86400),
}
PRESSURES_IN_PASCAL = {
    "psi": PSI_IN_PASCAL,
    "bar": BAR_IN_PASCAL,
    "bars": BAR_IN_PASCAL,
    "atm": ATMOSPHERE_IN_PASCAL,
    "pa": 1.0,
    "kpa": 1e3,
    "mpa": 1e6,
}
PRESSURE = re.compile(rf"({'|'.join(PRESSURES_IN_PASCAL)})(?:a|abs|absolute|(g|gauge))?")
RATE = re.compile(rf"(.+?)(?:/|per|p)?({'|'.join(TIMES_IN_DAYS)})(?:-1)?")
FRACTION_SIZES = {"fraction": 1.0, "%": 0.01, "percent": 0.01}
FLUID_OF_BARRELS: dict[str, Control] = {"bo": "oil_rate", "bw": "water_rate"}


@dataclass(frozen=True)
class Unit:
    """A unit of rate, of pressure or of a fraction."""

    spelling: str = field(compare=False)
    quantities: tuple[Quantity, ...]
    size: float
    """In m3/day for a rate and in Pa for a pressure. A percent has the size 0.01."""
    zero_in_pascal: float = 0.0
    """Where the scale begins: one atmosphere for a gauge pressure."""
    meant_for: Control | None = None
    """For a unit that names its fluid, as bopd does."""

    def fits(self, control: Control) -> bool:
        return CONTROLS[control].quantity in self.quantities

    def agrees_with(self, other: Self) -> bool:
        shared = set(self.quantities) & set(other.quantities)
        same_zero = self.zero_in_pascal == other.zero_in_pascal
        return bool(shared) and same_zero and isclose(self.size, other.size)

    def is_among(self, units: Units) -> bool:
        """Whether a value in this unit needs no conversion for the deck."""
        return any(self.fits(c) and self.convert(1, c, units) == 1 for c in CONTROLS)

    def convert(self, value: float, control: Control, units: Units) -> float:
        """The value in the deck's units. It is unchanged if this unit is the deck's."""
        sizes = {"pressure": units.pressure_in_pascal, "fraction": 1.0}
        deck_size = sizes.get(CONTROLS[control].quantity, units.rate_in_m3_per_day(control))
        factor = 1.0 if isclose(self.size, deck_size) else self.size / deck_size
        return value * factor + self.zero_in_pascal / deck_size


@lru_cache(maxsize=1024)
def read_unit(spelling: str) -> Unit | None:
    compact = _compact(spelling)
    if compact in FRACTION_SIZES:
        return Unit(spelling, ("fraction",), FRACTION_SIZES[compact])
    if pressure := PRESSURE.fullmatch(compact):
        zero = ATMOSPHERE_IN_PASCAL if pressure[2] else 0.0
        return Unit(spelling, ("pressure",), PRESSURES_IN_PASCAL[pressure[1]], zero)
    rate = RATE.fullmatch(compact)
    # "bbls" is a plural, not barrels a second.
    if rate and rate[1] in VOLUMES_IN_M3 and compact != f"{rate[1]}s":
        volume, time = rate.groups()
        quantities, size = VOLUMES_IN_M3[volume]
        fluid = FLUID_OF_BARRELS.get(volume[-2:])
        return Unit(spelling, quantities, size / TIMES_IN_DAYS[time], meant_for=fluid)
    return None


def why_not_a_unit(spelling: str) -> str:
    """Explain to the user why `read_unit` does not know this spelling."""
    compact = _compact(spelling)
    if re.match(r"m([sr]?m3|scm)", compact):
        return (
            f"the M in '{spelling}' means a thousand to some and a million to others. Write "
            "1e3 sm3/day or 1e6 sm3/day."
        )
    if compact in VOLUMES_IN_M3:
        return f"'{spelling}' is a volume, not a rate. Add the time, as in {spelling}/day."
    return (
        f"'{spelling}' is not a unit that resopt knows. Write one such as sm3/day, stb/day, "
        "Mscf/day, rm3/day, bar or psi."
    )


def volume_in_m3(spelling: str, quantity: Quantity) -> float | None:
    """None unless the spelling is a volume of that quantity."""
    quantities, size = VOLUMES_IN_M3.get(_compact(spelling), ((), 0.0))
    return size if quantity in quantities else None


def _compact(spelling: str) -> str:
    plain = unicodedata.normalize("NFKC", spelling).lower().replace("\u2212", "-")
    return re.sub(r"[\s_.^*()\[\]{}\u00b7]", "", plain)
