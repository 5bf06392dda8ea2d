"""Print a PERMX include for the three-channel deck: `python three_channel_permeability.py SEED`."""

import argparse

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

CELLS_PER_SIDE = 25
CHANNEL_MD = 1500.0
BACKGROUND_MD = 60.0
CHANNEL_HALF_WIDTH = 1.3
CHANNEL_ROWS = (4.0, 12.0, 20.0)


def smooth_noise(rng: np.random.Generator) -> NDArray[np.float64]:
    noise = gaussian_filter(rng.standard_normal((CELLS_PER_SIDE, CELLS_PER_SIDE)), sigma=2.0)
    return np.asarray((noise - noise.mean()) / noise.std())


def permeability(seed: int) -> NDArray[np.float64]:
    """Three winding west-east channels in a log-normal background, in mD, indexed [j, i]."""
    rng = np.random.default_rng(seed)
    background = BACKGROUND_MD * np.exp(0.5 * smooth_noise(rng))
    sand = CHANNEL_MD * np.exp(0.15 * smooth_noise(rng))
    row, column = np.indices(background.shape)
    in_channel = np.zeros(background.shape, dtype=bool)
    for mean_row in CHANNEL_ROWS:
        offset, amplitude, wavelength, phase = rng.uniform((-1, 1.5, 16, 0), (1, 3, 28, 2 * np.pi))
        centre = mean_row + offset + amplitude * np.sin(2 * np.pi * column / wavelength + phase)
        in_channel |= np.abs(row - centre) <= CHANNEL_HALF_WIDTH
    return np.where(in_channel, sand, background)


def include_text(seed: int) -> str:
    rows = permeability(seed).reshape(-1, 5)
    values = "\n".join(" ".join(f"{value:8.2f}" for value in row) for row in rows)
    return f"-- Written by three_channel_permeability.py with seed {seed}\nPERMX\n{values}\n/"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seed", type=int)
    print(include_text(parser.parse_args().seed))
