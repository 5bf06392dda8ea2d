"""Learns what a vertical well gains in each column, from the few in which it was simulated.

A simulation gives the gain in its own column, and its adjoint gives the differences between the
columns on either side. A Gaussian process fits both, as departures from the screening.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from sklearn.gaussian_process.kernels import Matern

from resopt.common.arrays import Floats
from resopt.models.blackoil.adjoint.screening.setting import Layers
from resopt.search.development.field_columns import FieldColumns, Screened

Site = tuple[int, int, int]
"""A completion, a row and a column, each from 0."""

REACHES = (0.6, 1.2, 2.4)
"""The departures stay alike over one of these multiples of the wells' spacing."""
SIZES = 2.0 ** np.arange(-2, 4)
"""Their size is one of these multiples of the screened gains' spread."""
DEVIATION_OF_SIZE = 1.5
"""The standard deviation of that multiple's logarithm, before anything is simulated."""
DEVIATION_OF_SCALE = 0.5
"""All screened gains may be too large or too small by about this share."""
LOCAL_DEVIATION = 0.7
"""What makes a place stand out in the screening may be wrong by this share, there alone."""
ROUGHNESS = 0.15
"""Each column has a departure of its own too, of this share of that size."""
NOISE_OF_DIFFERENCE = 0.3
"""As a share of the differences' own size."""


@dataclass(frozen=True)
class Observation:
    """The gain at a site, less that at another if there is one."""

    value: float
    site: Site
    other: Site | None = None


def differences_around(site: Site, moved: Screened | None) -> list[Observation]:
    """`moved` is the screening of the well that was simulated at this site."""
    if moved is None:
        return []
    completion, row, column = site
    flows, gains = moved.flows[0], moved.gains[0]

    def beside(down: int, across: int) -> tuple[int, int]:
        near = row + down, column + across
        is_inside = 0 <= near[0] < flows.shape[0] and 0 <= near[1] < flows.shape[1]
        return near if is_inside and flows[near] else (row, column)

    pairs = ((beside(0, 1), beside(0, -1)), (beside(1, 0), beside(-1, 0)))
    return [
        Observation(float(gains[one] - gains[other]), (completion, *one), (completion, *other))
        for one, other in pairs
        if one != other
    ]


class ColumnGains:
    def __init__(
        self,
        columns: FieldColumns,
        completions: Sequence[Layers],
        screened: Screened,
        observations: Sequence[Observation] = (),
    ) -> None:
        self.prior = columns.at_finite_rate(screened, completions)
        self._places = columns.centres / columns.spacing
        self._depths = columns.depths_of(completions)
        widest = int(np.argmax(self._depths[:, 1] - self._depths[:, 0]))
        known = self.prior[widest][screened.flows[widest]]
        known = known if len(known) else np.zeros(1)
        self._middle = float(known.mean())
        self.spread = max(float(known.std()), 0.01 * float(np.abs(known).mean())) or 1.0
        self._level = 2 * max(float(np.abs(known).mean()), self.spread)
        self._observations = list(observations)
        self._reach, self._size = REACHES[1], self.spread
        if observations:
            options = product(REACHES, self.spread * SIZES)
            self._reach, self._size = max(options, key=lambda option: self._evidence(*option))

    def predict(self, sites: Sequence[Site], pending: Sequence[Site] = ()) -> tuple[Floats, Floats]:
        """Give the gains and their standard deviations, as if the `pending` were simulated too."""
        reach, size = self._reach, self._size
        means = self._prior_at(sites)
        standing_out = (means - self._middle) ** 2
        variances = (
            size**2 + self._level**2 + (DEVIATION_OF_SCALE**2 + LOCAL_DEVIATION**2) * standing_out
        )
        variances += (ROUGHNESS * size) ** 2
        observations = [*self._observations, *(Observation(0.0, site) for site in pending)]
        if not observations:
            return means, np.sqrt(variances)
        support, weights = _as_weights(observations)
        cross = self._covariance(sites, support, reach, size) @ weights.T
        joint = self._joint(observations, reach, size)
        count = len(self._observations)
        if count:
            means = means + cross[:, :count] @ np.linalg.solve(
                joint[:count, :count], self._errors()
            )
        explained = (cross * np.linalg.solve(joint, cross.T).T).sum(axis=1)
        return means, np.sqrt((variances - explained).clip(1e-12 * size**2))

    def _prior_at(self, sites: Sequence[Site]) -> Floats:
        return np.asarray(self.prior[tuple(np.transpose(sites))])

    def _errors(self) -> Floats:
        support, weights = _as_weights(self._observations)
        values = np.array([each.value for each in self._observations])
        return np.asarray(values - weights @ self._prior_at(support))

    def _covariance(
        self, sites: Sequence[Site], others: Sequence[Site], reach: float, size: float
    ) -> Floats:
        def features(of: Sequence[Site]) -> Floats:
            completions, rows, columns = np.transpose(of)
            return np.hstack([self._places[rows, columns], self._depths[completions]])

        nearness = Matern(reach, nu=2.5)(features(sites), features(others))
        standing_out = np.outer(*(self._prior_at(of) - self._middle for of in (sites, others)))
        departures = (size**2 + LOCAL_DEVIATION**2 * standing_out) * nearness
        return np.asarray(departures + DEVIATION_OF_SCALE**2 * standing_out + self._level**2)

    def _joint(self, observations: Sequence[Observation], reach: float, size: float) -> Floats:
        support, weights = _as_weights(observations)
        values = np.array([each.value for each in observations])
        is_difference = np.array([each.other is not None for each in observations])
        usual = np.sqrt(np.mean(values[is_difference] ** 2)) if is_difference.any() else 0.0
        of_differences = NOISE_OF_DIFFERENCE * np.hypot(usual, values) + 1e-6 * size
        noise = np.where(is_difference, of_differences, ROUGHNESS * size)
        covariance = self._covariance(support, support, reach, size)
        return np.asarray(weights @ covariance @ weights.T + np.diag(noise**2))

    def _evidence(self, reach: float, size: float) -> float:
        """Give the logarithm of these settings' probability, but for a constant."""
        joint, errors = self._joint(self._observations, reach, size), self._errors()
        misfit = errors @ np.linalg.solve(joint, errors) + np.linalg.slogdet(joint)[1]
        return float(-misfit - (np.log(size / self.spread) / DEVIATION_OF_SIZE) ** 2) / 2


def _as_weights(observations: Sequence[Observation]) -> tuple[list[Site], Floats]:
    """Give the sites that the observations speak of, and each observation's weights on them."""
    named = (site for each in observations for site in (each.site, each.other) if site)
    support = {site: index for index, site in enumerate(dict.fromkeys(named))}
    weights = np.zeros((len(observations), len(support)))
    for row, each in zip(weights, observations, strict=True):
        row[support[each.site]] = 1
        if each.other:
            row[support[each.other]] = -1
    return list(support), weights
