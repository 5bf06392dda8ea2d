"""Seven-layer waterfloods of any width, with cells, wells and times like Egg's."""

import numpy as np
from scipy.ndimage import gaussian_filter

from tests.support.helpers import TINY, edited, write_deck

LAYERS = 7
WELL_SPACING = 17


def write_box_deck(folder, side, steps="120*30"):
    cells = side * side * LAYERS
    noise = np.random.default_rng(0).standard_normal((LAYERS, side, side))
    noise = gaussian_filter(noise, (1, 2, 6))
    permeability = 800 * np.exp(0.8 * noise / noise.std())
    for name, factor in (("PERMX", 1), ("PERMY", 1), ("PERMZ", 0.1)):
        values = factor * permeability.reshape(-1, LAYERS)
        np.savetxt(folder / f"{name}.INC", values, "%.4e", header=name, footer="/", comments="")
    grid = f"DX\n {cells}*8 /\nDY\n {cells}*8 /\nDZ\n {cells}*4 /\nTOPS\n {side * side}*2000 /\n"
    grid += f"PORO\n {cells}*0.2 /\n" + "".join(f"INCLUDE\n PERM{axis}.INC /\n" for axis in "XYZ")
    positions = range(WELL_SPACING // 2, side, WELL_SPACING)
    wells = [
        f" '{'IP'[(a + b) % 2]}{a}_{b}' G {i} {j} 1* OIL /\n"
        for a, i in enumerate(positions)
        for b, j in enumerate(positions)
    ]
    text = edited(
        TINY,
        *(" 5 5 1 /", f" {side} {side} {LAYERS} /"),
        *(" 5 1 2 5 /", f" {len(wells)} {LAYERS} 2 {len(wells)} /"),
        *(TINY[TINY.index("DX") : TINY.index("PROPS")], grid),
        *(TINY[TINY.index("WELSPECS") : TINY.index("COMPDAT")], f"WELSPECS\n{''.join(wells)}/\n"),
        *("2* 1 1 'OPEN'", f"2* 1 {LAYERS} 'OPEN'", "'I1' 'WATER'", "'I*' 'WATER'"),
        *("'LRAT' 3* 30 1* 100", "'BHP' 5* 190", "8*90", steps),
    )
    return write_deck(folder, text)
