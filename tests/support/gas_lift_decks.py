"""A small field whose two producers are held by their THP, and lifted with gas."""

import numpy as np

from tests.support.helpers import metric_prices, npv_of
from tests.support.layered_field import PLAIN_FLOWS, injecting, keyword, layered, steps, well

LIFT_RATES = (0, 2000, 4000, 6000, 8000, 12000, 16000, 20000)
"""In sm3/day."""
PRICES = {"gas_unit": "sm3", "gas_price": 0, "gas_injection_cost": 0, "lift_gas_cost": 0.15}


def gas_lift_table(number, most_relief):
    """Gas lowers the BHP by up to `most_relief` bar, and more than enough of it adds friction."""
    rows = []
    for thp_number, thp in enumerate((10, 60), start=1):
        for lift_number, lift in enumerate(LIFT_RATES, start=1):
            bhp = 190 + thp - most_relief * lift / (lift + 5000) + 3e-4 * lift
            rows.append(f" {thp_number} 1 1 {lift_number} {bhp:.3f} {bhp + 150:.3f} /\n")
    return (
        f"VFPPROD\n {number} 2002.5 LIQ WCT GOR THP GRAT METRIC BHP /\n 0.1 200 /\n 10 60 /\n"
        f" 0 /\n 0 /\n {' '.join(map(str, LIFT_RATES))} /\n{''.join(rows)}"
    )


def lifted_wells(lift_gas=(2000, 2000)):
    controls = (
        f"P{number} OPEN THP 5* 50 15 {number} {lift}" for number, lift in enumerate(lift_gas, 1)
    )
    text = gas_lift_table(1, 45) + gas_lift_table(2, 70)
    text += well("I1", 1, 1) + well("P1", 5, 2) + well("P2", 5, 5)
    return text + injecting(rate=500, bhp=230) + keyword("WCONPROD", *controls)


def gas_lift_deck(folder, schedule=None, name="FIELD.DATA"):
    edits = " 4 4 4 4 1 2 /", " 4 4 4 4 8 2 /", "FOPR\n", "FOPR\nFGLIR\nWGLIR\n/\n"
    return layered(folder, schedule or lifted_wells() + steps(8), *edits, name=name)


def npv_in_plain_flow(deck, simulator="flow"):
    summary = PLAIN_FLOWS[simulator](deck, deck.parent)
    days = summary.numpy_vector("TIME")
    lift_gas = summary.numpy_vector("FGLIR") * np.diff(days, prepend=0)
    cost = PRICES["lift_gas_cost"] * lift_gas @ 1.08 ** (-days / 365.25)
    return npv_of(summary, metric_prices()) - cost
