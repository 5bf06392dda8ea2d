"""Prints PERMX for the three-phase example: `python three_phase_permeability.py [SEED]`."""

import sys

import numpy as np
from scipy.ndimage import gaussian_filter

SHAPE = (3, 15, 15)
LAYER_MEDIANS_MD = (250, 60, 400)
CORRELATION_CELLS = (0, 1.2, 3.0)
"""Longer along the dip than across it, which makes streaks between the wells."""
LOG_DEVIATION = 1.1


def permeability_text(seed: int) -> str:
    noise = gaussian_filter(np.random.default_rng(seed).standard_normal(SHAPE), CORRELATION_CELLS)
    spread = np.exp(LOG_DEVIATION * (noise - noise.mean()) / noise.std())
    rows = (np.reshape(LAYER_MEDIANS_MD, (-1, 1, 1)) * spread).reshape(-1, SHAPE[-1])
    lines = "".join(f" {' '.join(f'{value:.0f}' for value in row.clip(1))}\n" for row in rows)
    return f"-- From three_phase_permeability.py, seed {seed}\nPERMX\n{lines}/\n"


if __name__ == "__main__":
    print(permeability_text(int(sys.argv[1]) if len(sys.argv) > 1 else 1), end="")
