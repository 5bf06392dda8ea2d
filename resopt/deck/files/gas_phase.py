"""Adds an inert gas phase to an oil-water case, for simulators that need three phases."""

from dataclasses import replace
from math import prod

import numpy as np

from resopt.common.bundled import format_number, render
from resopt.deck.files.case import Case, insert_after, without
from resopt.deck.files.scanner import Block
from resopt.deck.parsing.parsed import Parsed
from resopt.domain.units import BAR_IN_PASCAL, Units

CONTACT_CLEARANCE_M = 100.0
"""More than any cell's half height, so that no cell starts with gas."""


def lacks_only_gas(parsed: Parsed) -> bool:
    return parsed.has("OIL") and parsed.has("WATER") and not parsed.has("GAS")


def with_inert_gas(case: Case, parsed: Parsed, units: Units) -> Case:
    """No gas is ever present, so the tables only have to agree with the oil-water end points."""
    props = render(
        "inert_gas.inc",
        swof=parsed.tables("SWOF", 4),
        swfn=parsed.tables("SWFN", 3),
        sof2=parsed.tables("SOF2", 2),
        pvt_regions=len(parsed.records("PVTW")),
        bar=BAR_IN_PASCAL / units.pressure_in_pascal,
    )
    head = insert_after(without(case.head, {"SOF2"}), "RUNSPEC", "GAS\n")
    head = insert_after(head, "PROPS", props)
    if parsed.has("EQUIL"):
        head = [_equil(parsed, units) if block.keyword == "EQUIL" else block for block in head]
    else:
        head = insert_after(head, "SOLUTION", f"SGAS\n {prod(parsed.shape)}*0 /\n")
    return replace(case, head=head)


def _equil(parsed: Parsed, units: Units) -> Block:
    """EQUIL with each gas-oil contact above the grid, the datum and the water."""
    scales = np.tile([units.length_in_m, units.pressure_in_pascal], 3)
    lines = ["EQUIL"]
    for record in parsed.records("EQUIL"):
        datum, pressure, water_contact, capillary = (item.value for item in record[:4])
        gas_contact = min(parsed.top_depth, datum, water_contact) - CONTACT_CLEARANCE_M
        values = np.array([datum, pressure, water_contact, capillary, gas_contact, 0]) / scales
        accuracy = "1*" if record[8].defaulted[0] else record[8].value
        lines.append(f" {' '.join(map(format_number, values))} 2* {accuracy} /")
    return Block("\n".join(lines) + "\n")
