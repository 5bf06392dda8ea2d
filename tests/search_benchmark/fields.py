"""Small fields whose permeability comes from a seed. One run of each takes under a second."""

from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

EXAMPLES = Path(__file__).parents[2] / "decks"
SIDE = 9
LAYER_MEDIANS_MD = (300, 80, 150)
LOG_DEVIATION = 1.1

DECK = """RUNSPEC
DIMENS
 {side} {side} {layers} /
OIL
WATER
{gas}METRIC
START
 1 JAN 2025 /
TABDIMS
/
EQLDIMS
/
WELLDIMS
 8 3 3 8 /
UNIFOUT
GRID
DX
 {cells}*{width} /
DY
 {cells}*{width} /
DZ
 {cells}*6 /
TOPS
{tops} /
PORO
 {cells}*0.2 /
PERMX
{permeability} /
COPY
 PERMX PERMY /
 PERMX PERMZ /
/
MULTIPLY
 PERMZ {vertical_share} /
/
{fluids}SCHEDULE
WELSPECS
{heads}/
COMPDAT
 '*' 2* 1 {layers} OPEN 2* 0.2 /
/
{controls}TSTEP
 16*90 /
END
"""

WATERFLOOD_WELLS = {"I1": (1, 1), "I2": (9, 9), "I3": (5, 5), "P1": (9, 1), "P2": (1, 9)}
WATERFLOOD_WELLS |= {"P3": (5, 2), "P4": (5, 8)}
WATERFLOOD_CONTROLS = """WCONINJE
 'I*' WATER OPEN RATE 200 1* 300 /
/
WCONPROD
 'P*' OPEN LRAT 3* 150 1* 120 /
/
"""
LIVE_OIL_WELLS = {"G1": (1, 5), "I1": (9, 2), "I2": (9, 8), "P1": (3, 1), "P2": (3, 9)}
LIVE_OIL_WELLS |= {"P3": (6, 3), "P4": (6, 7)}
LIVE_OIL_CONTROLS = """WCONINJE
 G1 GAS OPEN RATE 40000 1* 300 /
 'I*' WATER OPEN RATE 350 1* 300 /
/
WCONPROD
 'P*' OPEN {mode} 3* 350 1* 110 /
/
"""
GROUP_LIMIT = "GCONPROD\n PLAT LRAT 3* 750 RATE /\n/\n"


def waterflood(seed, vertical_share=0.05):
    shape = {"layers": 3, "width": 55, "dip": 0, "vertical_share": vertical_share}
    return _deck(seed, "layered", WATERFLOOD_WELLS, WATERFLOOD_CONTROLS, gas="", **shape)


def live_oil(seed, has_group_limit=False, is_smoothed=False):
    controls = LIVE_OIL_CONTROLS.format(mode="GRUP" if has_group_limit else "LRAT")
    controls += GROUP_LIMIT if has_group_limit else ""
    shape = {"layers": 2, "width": 85, "dip": 4, "vertical_share": 0.05, "gas": "GAS\nDISGAS\n"}
    return _deck(seed, "three_phase", LIVE_OIL_WELLS, controls, is_smoothed=is_smoothed, **shape)


def _deck(seed, example, wells, controls, layers, dip, is_smoothed=False, **fields):
    """The fluids and the first state are those of the example."""
    text = (EXAMPLES / f"{example}.DATA").read_text()
    noise = gaussian_filter(
        np.random.default_rng(seed).normal(size=(layers, SIDE, SIDE)), (0, 1, 2)
    )
    logarithms = LOG_DEVIATION * (noise - noise.mean()) / noise.std()
    if is_smoothed:
        logarithms = gaussian_filter(logarithms, (0, 1.5, 1.5))
    permeability = np.reshape(LAYER_MEDIANS_MD[:layers], (-1, 1, 1)) * np.exp(logarithms)
    heads = (
        f" {name} {'PLAT' if name[0] == 'P' else 'INJ'} {i} {j} 1* OIL /\n"
        for name, (i, j) in wells.items()
    )
    return DECK.format(
        side=SIDE,
        layers=layers,
        cells=permeability.size,
        tops=_rows(np.tile(2000 + dip * np.arange(SIDE), SIDE)),
        permeability=_rows(permeability.clip(1)),
        fluids=text[text.index("\nPROPS") + 1 : text.index("\nSCHEDULE") + 1],
        heads="".join(heads),
        controls=controls,
        **fields,
    )


def _rows(values):
    return "\n".join("".join(f" {v:.0f}" for v in row) for row in np.reshape(values, (-1, SIDE)))
