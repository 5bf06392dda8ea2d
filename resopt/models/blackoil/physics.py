"""What the adjoint takes from a deck, and what it leaves out."""

from dataclasses import dataclass
from itertools import dropwhile

import numpy as np

from resopt.arrays import Floats
from resopt.deck.model import Deck
from resopt.deck.parsed import Parsed
from resopt.models.blackoil.fluids import SAMPLED_BARS, read_fluids
from resopt.models.blackoil.kernels.structures import Fluids
from resopt.models.blackoil.lift_tables import LiftTable, read_lift_tables
from resopt.models.blackoil.saturation_functions import Curves, read_curves
from resopt.models.compressibility import exponential
from resopt.units import BAR_IN_PASCAL, Units

LEFT_OUT = {
    "hysteresis": ("EHYSTR", "WAGHYSTR"),
    "the network": ("BRANPROP", "GRUPNET"),
    "the sharing of lift gas": ("LIFTOPT",),
    "polymer": ("POLYMER",),
    "solvent": ("SOLVENT",),
    "foam": ("FOAM",),
    "salt": ("BRINE",),
    "heat": ("THERMAL",),
    "diffusion": ("DIFFUSE",),
    "water in gas or gas in water": ("VAPWAT", "DISGASW"),
    "the properties that Flow computes for storage": ("CO2STORE", "CO2STOR", "H2STORE"),
    "Stone's oil permeability": ("STONE", "STONE1", "STONE2"),
    "the J-function": ("JFUNC",),
    "gas sales and fuel": ("GCONSALE", "GCONSUMP"),
    "pressure maintenance": ("GPMAINT",),
    "open boundaries": ("BC", "BCCON"),
    "pressure losses in well segments": ("WELSEGS",),
    "when economic limits act": ("WECON", "CECON", "GECON"),
    "when actions act": ("ACTIONX", "PYACTION"),
}
GRID_CHANGES = {"MULTFLT", "MULTPV", *(f"MULT{axis}{side}" for axis in "XYZ" for side in ("", "-"))}
SOURCE_ITEMS = {"REIN": 10, "VREP": 11}
"""In GCONINJE: the group whose production is put back."""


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
    lift_tables: list[LiftTable]
    source_groups: dict[tuple[str, str, str], str]
    """By the injecting group, its fluid and its mode."""


def left_out(deck: Deck) -> list[str]:
    names = [name for name, signs in LEFT_OUT.items() if any(map(deck.parsed.has, signs))]
    keywords = (keyword.name for keyword in deck.parsed.keywords)
    changes_grid = not GRID_CHANGES.isdisjoint(dropwhile(lambda name: name != "SCHEDULE", keywords))
    return names + ["the schedule's changes to the grid"] * changes_grid


def describe_left_out(names: list[str]) -> str:
    return f"The gradient leaves out {'; '.join(names)}. The simulator's NPVs leave out nothing"


def read_physics(deck: Deck) -> Physics:
    parsed = deck.parsed
    options = [record[2].get_str(0) for record in parsed.records("ROCKOPTS")]
    has_tables = parsed.has("ROCKCOMP") and parsed.has("ROCKTAB")
    return Physics(
        deck.units,
        read_fluids(parsed),
        read_curves(parsed),
        _rock_tables(parsed) if has_tables else _compressible_rock(parsed),
        "ROCKNUM" if has_tables else next(iter(options), "PVTNUM"),
        parsed.has("OIL"),
        parsed.has("WATER"),
        parsed.has("ENDSCALE") or parsed.has("SWATINIT"),
        any(record[0].get_str(0).startswith("Y") for record in parsed.records("SCALECRS")),
        read_lift_tables(deck),
        {
            (record[0] or "", record.word(1)[:3], mode): source
            for block in deck.source.find("GCONINJE")
            for record in block.records
            for mode, item in SOURCE_ITEMS.items()
            if (source := record[item])
        },
    )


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
