"""A reservoir of sixty cells, whose fluids, rock and wells a test chooses. All values are invented.

It has so little pore space that it drains in days. Flow then takes whole report steps, and its
choice of time steps adds no noise to a difference.
"""

import numpy as np

from resopt.domain.units import UNIT_SYSTEMS

LIVE_OIL = ("OIL", "WATER", "GAS", "DISGAS")
DEAD_OIL = ("OIL", "WATER")
SWOF = (
    "0.2 0 1 {pc[0]}\n0.35 0.03 0.55 {pc[1]}\n0.5 0.15 0.25 {pc[2]}\n0.8 0.6 0 {pc[3]}\n1 1 0 0 /"
)
SGOF = "0 0 1 0\n0.04 0 0.84 0\n0.3 0.13 0.17 0\n0.65 0.65 0 0\n0.8 0.9 0 0 /"
SWFN = "SWFN\n0.2 0 0\n0.35 0.03 0\n0.5 0.15 0\n0.8 0.6 0\n1 1 0 /\n"
SGFN = "SGFN\n0 0 0\n0.04 0 0\n0.3 0.13 0\n0.65 0.65 0\n0.8 0.9 0 /\n"
SOF3 = "SOF3\n0 0 0\n0.15 0 0\n0.2 0 0.01\n0.5 0.25 0.17\n0.65 0.55 0.5\n0.8 1 1 /\n"
PRODUCERS = "WCONPROD\n 'P*' 'OPEN' 'BHP' 5* 140 /\n/\n"
WATER_INJECTOR = "WCONINJE\n 'W1' 'WATER' 'OPEN' 'RATE' 500 1* 450 /\n/\n"
GAS_INJECTOR = "WCONINJE\n 'G1' 'GAS' 'OPEN' 'RATE' 30000 1* 450 /\n/\n"
WELLS = PRODUCERS + WATER_INJECTOR + GAS_INJECTOR
PRICES = """[economics]
liquid_unit = "sm3"
gas_unit = "sm3"
oil_price = 400
gas_price = 0.1
water_production_cost = 60
water_injection_cost = 10
gas_injection_cost = 0.05
[schedule]
interval_days = 12
"""


def table(rows, *scales):
    return "\n".join(
        " ".join(f"{v * s:.7g}" for v, s in zip(row, scales, strict=True)) for row in rows
    )


def blackoil_deck(
    phases=LIVE_OIL,
    wells=WELLS,
    units="METRIC",
    curves=None,
    capillary=0.0,
    regions=1,
    steps="TSTEP\n 24*{day} /\n",
    **sections,
):
    """`sections` are texts to add, by a section's name in lower case."""
    own = UNIT_SYSTEMS[units]
    bar, metre = 1e5 / own.pressure_in_pascal, 1 / own.length_in_m
    ratio = own.liquid_in_m3 / own.gas_in_m3
    density = {"FIELD": 0.062428, "LAB": 1e-3}.get(units, 1)
    has, more = set(phases).__contains__, lambda name: sections.get(name, "")

    def each(keyword, make):
        return f"{keyword}\n" + "".join(f"{make(1 + 2 * r)}\n" for r in range(regions))

    def pvto(thick):
        rows = [(10, 20, 1.06, 3), (45, 90, 1.15, 2.1), (85, 170, 1.25, 1.5), (190, 380, 1.5, 0.8)]
        branches = (
            table([(p, b, mu), (500, b - 0.03, 1.2 * mu)], bar, 1, thick) for _, p, b, mu in rows
        )
        return (
            "".join(f"{r[0] * ratio:.7g} {b} /\n" for r, b in zip(rows, branches, strict=True))
            + "/"
        )

    gas = [(20, 0.059, 0.013), (90, 0.0121, 0.0155), (170, 0.0062, 0.02), (500, 0.003, 0.034)]

    def pvtg(_):
        return (
            "".join(f"{p} {p * 1.5e-6} {b} {mu}\n 0 {b * 0.99} {mu * 0.9} /\n" for p, b, mu in gas)
            + "/"
        )

    props = each("PVTW", lambda _: f"{200 * bar} 1.02 {4.5e-5 / bar} 0.45 0 /") * has("WATER")
    if has("DISGAS"):
        props += each("PVTO", pvto)
    elif has("OIL"):
        dead = [(20, 1.25, 2), (500, 1.15, 2.4)]
        props += each("PVDO", lambda thick: table(dead, bar, 1, thick) + " /")
    if has("VAPOIL"):
        props += each("PVTG", pvtg)
    elif has("GAS"):
        props += each("PVDG", lambda _: table(gas, bar, 1 / ratio, 1) + " /")
    props += each("DENSITY", lambda _: table([(850, 1020, 0.9)], *[density] * 3) + " /")
    if "ROCKTAB" not in more("props"):
        props += each("ROCK", lambda _: f"{200 * bar} {5e-5 / bar} /")
    if curves is None:
        pc = capillary * bar * np.array([1, 0.4, 0.2, 0.05])
        curves = each("SWOF", lambda _: SWOF.format(pc=pc)) * has("WATER")
        curves += each("SGOF", lambda _: SGOF) * has("GAS")
    equilibrium = table([(2010, 200, 2300, 0, 1900, 0)], metre, bar, metre, 1, metre, 1)
    solution = sections.get("start") or f"EQUIL\n{equilibrium} {int(has('DISGAS'))} /\n" + (
        f"RSVD\n{table([(1800, 85), (2300, 85)], metre, ratio)} /\n" * has("DISGAS")
    )
    permeability = np.exp(np.random.default_rng(1).normal(5, 0.7, 60))
    places = {"P1": "6 1", "P2": "3 5", "W1": "1 1", "G1": "6 5"}
    places = {name: place for name, place in places.items() if f"'{name[0]}" in wells}
    welspecs = "".join(
        f" '{name}' '{'PROD' if name[0] == 'P' else 'INJ'}' {place} 1* 'OIL' /\n"
        for name, place in places.items()
    )
    return f"""RUNSPEC
DIMENS
 6 5 2 /
{chr(10).join(phases)}
{units}
START
 1 JAN 2025 /
TABDIMS
 {regions} {regions} /
EQLDIMS
/
WELLDIMS
 4 2 4 4 /
UNIFIN
UNIFOUT
{more("runspec")}
GRID
DX
 60*{90 * metre} /
DY
 60*{90 * metre} /
DZ
 60*{8 * metre} /
TOPS
 30*{2000 * metre} /
PORO
 60*0.01 /
PERMX
{table(permeability.reshape(10, 6).round(), *[1] * 6)} /
COPY
 PERMX PERMY /
 PERMX PERMZ /
/
MULTIPLY
 PERMZ 0.05 /
/
{more("grid")}
PROPS
{curves}{props}{more("props")}
REGIONS
{more("numbers")}
SOLUTION
{solution}{more("solution")}
SUMMARY
FOPT
SCHEDULE
{more("schedule")}
GRUPTREE
 'PROD' 'ALL' /
 'INJ' 'ALL' /
/
WELSPECS
{welspecs}/
COMPDAT
 '*' 2* 1 2 'OPEN' 2* {0.2 * metre} /
/
{wells}{steps.format(day=1 / own.time_in_days)}END
"""


def uniform(**arrays):
    """A start with the same values in all cells."""
    return "".join(
        f"{name}\n 60*{value} /\n" for name, value in ({"PRESSURE": 200} | arrays).items()
    )


def wells_in(units):
    """The usual wells, in another system of units."""
    own = UNIT_SYSTEMS[units]
    bar = 1e5 / own.pressure_in_pascal
    liquid, gas = (own.time_in_days / volume for volume in (own.liquid_in_m3, own.gas_in_m3))
    scaled = {"500": 500 * liquid, "30000": 30000 * gas}
    scaled |= {"140": 140 * bar, "450": 450 * bar}
    return " ".join(f"{scaled[w]:.6g}" if w in scaled else w for w in WELLS.split(" "))
