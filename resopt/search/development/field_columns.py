"""The field from above, and the screened gains of a well in each of its columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter

from resopt.common.arrays import Flags, Floats, Vectors
from resopt.models.blackoil.adjoint.screening.setting import Layers, gains_key, volumes_key
from resopt.simulators.grid_output import active_numbers, column_centres

SMOOTHING = 0.25
"""A real well draws on the columns within about this share of the spacing."""
LOWEST_PERCENTILE = 5
"""How bad the worst places are says nothing of the best, and would only widen the uncertainty."""


@dataclass(frozen=True)
class Screened:
    """[completion, j, i], as means over the realizations."""

    gains: Floats
    volumes: Floats

    @classmethod
    def from_gradients(
        cls, gradients: Sequence[Vectors], weights: Sequence[float], well: str
    ) -> "Screened | None":
        keys = gains_key(well), volumes_key(well)
        if not all(keys[0] in gradient for gradient in gradients):
            return None
        return cls(*(np.average([g[key] for g in gradients], 0, weights) for key in keys))

    @property
    def flows(self) -> Flags:
        return self.volumes > 0


@dataclass(frozen=True)
class FieldColumns:
    centres: Floats
    """[j, i, axis], in the deck's unit of length."""
    pore_volumes: Floats
    """[k, j, i], in the deck's unit of reservoir volume."""
    wells: int
    downward: Floats
    across: Floats
    """These two have each layer's usual transmissibility, to the next layer and within itself."""

    @classmethod
    def from_grid(cls, grid: Vectors, wells: int) -> "FieldColumns":
        volumes = grid["PORV"].reshape(active_numbers(grid).shape).clip(0)
        layers = np.nonzero(volumes)[0]

        def usual(of_cells: Floats) -> Floats:
            by_layer = pd.Series(of_cells, dtype=float).groupby(layers).median()
            return np.asarray(by_layer.reindex(range(len(volumes))).ffill().fillna(0))

        across = usual(np.maximum(grid["TRANX"], grid["TRANY"]))
        return cls(column_centres(grid), volumes.astype(float), wells, usual(grid["TRANZ"]), across)

    @property
    def cell_sizes(self) -> Floats:
        """The usual distance between two rows, and between two columns."""
        steps = (np.linalg.norm(np.diff(self.centres, axis=axis), axis=2) for axis in (0, 1))
        sizes = np.array([np.median(each) if each.size else np.nan for each in steps])
        return np.asarray(np.nan_to_num(sizes, nan=np.nan_to_num(np.fmax(*sizes), nan=1.0)))

    @property
    def spacing(self) -> float:
        """The side of the square that each well would drain, with one well more."""
        columns = self.pore_volumes.any(axis=0).sum()
        sizes = self.cell_sizes[np.array(self.centres.shape[:2]) > 1]
        return float((columns * sizes.prod() / (self.wells + 1)) ** (1 / max(len(sizes), 1)))

    def depths_of(self, completions: Sequence[Layers]) -> Floats:
        """Give each completion's top and bottom, as shares of the pore volume above them."""
        above = np.append(0, self._of_layers.cumsum()) / self._of_layers.sum()
        return np.array([(above[first - 1], above[last]) for first, last in completions])

    def at_finite_rate(self, screened: Screened, completions: Sequence[Layers]) -> Floats:
        """Correct the slopes, which hold only for a well's first barrels and its own cells."""
        drained = [self._of_layers[first - 1 : last].sum() for first, last in completions]
        turnovers = (
            screened.volumes * (self.wells + 1) / np.clip(drained, 1e-30, None)[:, None, None]
        )
        gains, flows = self._with_coning(screened, completions) / (1 + turnovers), screened.flows
        if not flows.any():
            return np.zeros(gains.shape)
        gains = np.maximum(gains, np.percentile(gains[flows], LOWEST_PERCENTILE))
        widths = (0, *(SMOOTHING * self.spacing / self.cell_sizes))
        sums, shares = (
            gaussian_filter(1.0 * each, widths, mode="nearest") for each in (gains * flows, flows)
        )
        return np.where(flows, sums / shares.clip(1e-30), 0.0)

    def _with_coning(self, screened: Screened, completions: Sequence[Layers]) -> Floats:
        """A well also draws on the layers that it avoids, by up to half, unless they are sealed."""
        whole = (1, len(self.across))
        if whole not in completions:
            return screened.gains
        drained_columns = self.pore_volumes.any(axis=0).sum() / (self.wells + 1)
        between = drained_columns * np.concatenate([[0], self.downward[:-1], [0]])
        leaks = np.array([between[first - 1] + between[last] for first, last in completions])
        within = np.array([self.across[first - 1 : last].sum() for first, last in completions])
        shares = leaks / (leaks + within).clip(1e-30) / 2
        advantages = (screened.gains - screened.gains[completions.index(whole)]).clip(0)
        return np.asarray(screened.gains - shares[:, None, None] * advantages)

    @property
    def _of_layers(self) -> Floats:
        """The median keeps out the few huge cells that stand for an aquifer."""
        layers = (layer[layer > 0] for layer in self.pore_volumes)
        return np.array([np.median(cells) * len(cells) if len(cells) else 0.0 for cells in layers])
