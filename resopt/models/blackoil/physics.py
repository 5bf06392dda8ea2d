"""What the adjoint takes from a deck, and what it leaves out."""

import re
from dataclasses import dataclass

import numpy as np

from resopt.common.arrays import Floats
from resopt.deck.model import Deck
from resopt.deck.parsing.parsed import Parsed
from resopt.deck.wells.groups import SOURCE_GROUP_ITEMS
from resopt.domain.units import BAR_IN_PASCAL, Units
from resopt.models.blackoil.kernels.structures import Fluids
from resopt.models.blackoil.reservoir import end_points
from resopt.models.blackoil.reservoir.fluids import SAMPLED_BARS, read_fluids
from resopt.models.blackoil.reservoir.saturation_functions import Curves, read_curves
from resopt.models.blackoil.wells.lift_tables import LiftTable, read_lift_tables
from resopt.models.blackoil.wells.network import Network, read_networks
from resopt.models.compressibility import exponential
from resopt.models.coverage import unmodelled_keywords

# fmt: off
MODELLED = "|".join([
    "GAS", "DISGAS", "LIVEOIL", "VAPOIL", "PVTO", "PVTG", "PVDG", "GRAVITY", "NOGRAV",
    r"DR[SV]DT\w*", "VAPPARS", "SGOF", "SLGOF", "SGFN", "SOF3", "SGWFN", "[GW]SF", "S[WG]OFLET",
    "SCALECRS", "SWATINIT", "PPCWMAX", *end_points.ARRAYS, "ROCKCOMP", "ROCKTAB", "ROCKOPTS",
    "THPRES", "AQU(CT|FETP|TAB|ANCON|NUM|CON)", "[WG]EFAC", "GCONPROD", "GCONINJE", "WELPI",
    "WVFPEXP", "NETWORK", "NETBALAN", "BRANPROP", "NODEPROP",
])
LEFT_OUT = {
    "hysteresis": (("EHYSTR", "WAGHYSTR"), r"IMBNUM|I(S[WGO]|KR|PC)\w+"),
    "the network of GRUPNET": (("GRUPNET",), ""),
    "the sharing of lift gas": (("LIFTOPT",), "[WG]LIFTOPT"),
    "polymer": (("POLYMER",), r"PLY\w+|PLMIX\w+|[WS]POLY\w*"),
    "solvent": (("SOLVENT",), r"\w*MISC\w*|TL\w*MIXPA\w*|S(SOL|SFN|DENSITY)|PVDS|MSFN|WSOLVENT"),
    "foam": (("FOAM",), r"W?FOAM\w*"),
    "salt": (("BRINE",), r"\w*SALT\w*"),
    "heat": (("THERMAL",), r"W?TEMP\w*|WINJTEMP|THC\w+|HEATCRT?|SPEC(HEAT|ROCK)|\w+(VISC|DEN)T"),
    "diffusion": (("DIFFUSE",), r"DIFF\w+"),
    "water in gas or gas in water": (("VAPWAT", "DISGASW"), "PVTGW|R[SV]W(VD)?"),
    "the properties that Flow computes for storage": (
        ("CO2STORE", "CO2STOR", "H2STORE"), r"SALINITY|R?TEMP(I|VD)",
    ),
    "Stone's oil permeability": (("STONE", "STONE1", "STONE2"), "STONE1EX"),
    "the J-function": (("JFUNC",), ""),
    "gas sales and fuel": (("GCONSALE", "GCONSUMP"), ""),
    "pressure maintenance": (("GPMAINT",), ""),
    "open boundaries": (("BC", "BCCON"), "BCPROP"),
    "pressure losses in well segments": (("WELSEGS",), r"COMPSEGS|WSEG\w+"),
    "when economic limits act": (("WECON", "CECON", "GECON"), ""),
    "when actions act": (("ACTIONX", "PYACTION"), ""),
}
# fmt: on
"""For each piece of physics: the keywords that turn it on, and a pattern for its other keywords."""


@dataclass(frozen=True)
class Physics:
    units: Units
    fluids: Fluids
    curves: list[Curves]
    compaction: Floats
    rock_regions: str
    """The array that gives each cell's row of `compaction`."""
    has_oil: bool
    has_water: bool
    scales_end_points: bool
    scales_three_points: bool
    has_gravity: bool
    lift_tables: list[LiftTable]
    networks: list[Network]
    source_groups: dict[tuple[str, str, str], str]
    """The group whose production sets an injection target, by injecting group, fluid and mode."""


def left_out(deck: Deck) -> list[str]:
    parsed = deck.parsed
    names = []
    patterns = [MODELLED]
    for name, (switches, others) in LEFT_OUT.items():
        if any(map(parsed.has, switches)):
            names.append(name)
            patterns += [*switches, others]
    if any(record[0].value != "REVERS" for record in parsed.records("ROCKCOMP")):
        names.append("compaction that does not reverse (ROCKCOMP)")
    if deck.restart.network_nodes:
        names.append("the network in the restart file")
    if keywords := unmodelled_keywords(deck, re.compile("|".join(patterns))):
        names.append(f"the effect of {', '.join(keywords)}")
    return names


def describe_left_out(names: list[str]) -> str:
    return f"The gradient leaves out {'; '.join(names)}. The simulator's NPVs leave out nothing"


def read_physics(deck: Deck, has_gravity: bool) -> Physics:
    parsed = deck.parsed
    options = [record[2].value for record in parsed.records("ROCKOPTS")]
    has_tables = parsed.has("ROCKCOMP") and parsed.has("ROCKTAB")
    return Physics(
        units=deck.units,
        fluids=read_fluids(parsed),
        curves=read_curves(parsed),
        compaction=_rock_tables(parsed) if has_tables else _compressible_rock(parsed),
        rock_regions="ROCKNUM" if has_tables else next(iter(options), "PVTNUM"),
        has_oil=parsed.has("OIL"),
        has_water=parsed.has("WATER"),
        scales_end_points=parsed.has("ENDSCALE") or parsed.has("SWATINIT"),
        scales_three_points=any(
            record[0].value.startswith("Y") for record in parsed.records("SCALECRS")
        ),
        has_gravity=has_gravity,
        lift_tables=read_lift_tables(deck),
        networks=read_networks(deck),
        source_groups=_source_groups(deck),
    )


def _source_groups(deck: Deck) -> dict[tuple[str, str, str], str]:
    sources = {}
    for event in deck.events:
        if event.keyword != "GCONINJE":
            continue
        for group in event.owners:
            for mode, item in SOURCE_GROUP_ITEMS.items():
                if source := event.given(item):
                    fluid = event.word(1)[:3]
                    sources[group, fluid, mode] = str(source)
    return sources


def _compressible_rock(parsed: Parsed) -> Floats:
    pascals = SAMPLED_BARS * BAR_IN_PASCAL
    return np.array(
        [
            [
                SAMPLED_BARS,
                exponential(compressibility * (pascals - reference)),
                np.ones_like(pascals),
            ]
            for reference, compressibility in parsed.rows("ROCK", 2) or [np.zeros(2)]
        ]
    )


def _rock_tables(parsed: Parsed) -> Floats:
    tables = [table.T for table in parsed.tables("ROCKTAB", 3)]
    pascals = np.unique(np.concatenate([table[0] for table in tables]))
    return np.array(
        [
            [pascals / BAR_IN_PASCAL, *(np.interp(pascals, table[0], row) for row in table[1:])]
            for table in tables
        ]
    )
