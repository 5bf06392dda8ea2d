"""Predicts a development's NPV and violation from those that were simulated."""

import warnings
from collections.abc import Callable, Collection, Sequence

import numpy as np
from scipy.special import ndtr
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, DotProduct, Matern, WhiteKernel

from resopt.common.arrays import Floats
from resopt.domain.development import Development
from resopt.problem.constraints.kinds import TOLERANCE

Guess = Callable[[Development], tuple[float, float]]
"""Gives an NPV and a violation before anything is simulated."""
LEAST_TO_FIT = 6
"""With fewer simulations, the kernel keeps its first settings."""
MOST_DEVIATIONS = 3.0
"""A development that is more standard deviations than this below the best is not simulated."""
MOST_DEVIATIONS_NEAR_BEST = 6.0
"""Wells act together in ways that the fit may not have seen, so the best's neighbours get more."""
LEAST_VIOLATION_SCALE = 0.01
LEAST_DEVIATION = 0.2
"""A prediction's standard deviation is at least this share of the guess's least error.

A fit to all developments cannot see what sets the best few apart.
"""


def expected_excess(means: Floats, deviations: Floats, bar: Floats | float) -> Floats:
    """Give what each normal variable is expected to exceed the bar by, which may be nothing."""
    lead = (means - bar) / deviations
    density = np.exp(-(lead**2) / 2) / np.sqrt(2 * np.pi)
    return np.asarray(deviations * (lead * ndtr(lead) + density))


class _Process:
    """A Gaussian process: a trend in the features, and a rough departure from it."""

    def __init__(self, features: Floats, values: Floats, least_scale: float) -> None:
        self._centre = features.mean(axis=0)
        self._mean = values.mean()
        self._scale = max(float(values.std()), least_scale)
        self._least_deviation = LEAST_DEVIATION * least_scale / self._scale
        kernel = ConstantKernel(1.0, (0.05, 100)) * Matern(1.0, (0.2, 5.0), nu=2.5)
        kernel += ConstantKernel(0.5, (1e-3, 100)) * DotProduct(1.0, "fixed")
        kernel += WhiteKernel(1e-3, (1e-5, 0.3))
        optimizer = "fmin_l_bfgs_b" if len(values) >= LEAST_TO_FIT else None
        self._regressor = GaussianProcessRegressor(kernel, optimizer=optimizer)
        # A setting that ends on its bound is no fault.
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            self._regressor.fit(features - self._centre, (values - self._mean) / self._scale)

    def __call__(self, features: Floats) -> tuple[Floats, Floats]:
        mean, deviation = self._regressor.predict(features - self._centre, return_std=True)
        deviation = np.hypot(deviation, self._least_deviation)
        return self._mean + self._scale * mean, self._scale * deviation


class Surrogate:
    """It corrects a guess by what the simulator has said."""

    def __init__(
        self,
        features: Callable[[Development], list[float]],
        guess: Guess,
        known: dict[Development, tuple[float, float]],
        least_error: float,
    ) -> None:
        """`known` has NPVs and violations. The guess is taken to err by `least_error` or more."""
        self._features, self._guess = features, guess
        places, guesses = self._describe(list(known))
        errors = np.array(list(known.values())) - guesses
        self._npvs = _Process(places, errors[:, 0], least_error)
        is_constrained = errors[:, 1].any()
        self._violations = (
            _Process(places, errors[:, 1], LEAST_VIOLATION_SCALE) if is_constrained else None
        )

    def mean(self, development: Development) -> tuple[float, float]:
        (npv, _), (violation, _) = self._predict([development])
        return float(npv[0]), max(float(violation[0]), 0.0)

    def expected_improvement(
        self,
        developments: Sequence[Development],
        best_npv: float | None,
        near_best: Collection[Development] = (),
    ) -> Floats:
        """Give the gain to expect of each over a feasible best, or else its nearness to feasible.

        It is -inf for those that are hopeless.
        """
        (npvs, deviations), (violations, violation_deviations) = self._predict(developments)
        room = (TOLERANCE - violations) / violation_deviations
        if best_npv is None:
            return np.asarray(room)
        lead = (npvs - best_npv) / deviations
        gains = expected_excess(npvs, deviations, best_npv)
        most = [
            MOST_DEVIATIONS_NEAR_BEST if each in near_best else MOST_DEVIATIONS
            for each in developments
        ]
        return np.where(
            (lead > np.negative(most)) & (room > -MOST_DEVIATIONS), gains * ndtr(room), -np.inf
        )

    def _predict(
        self, developments: Sequence[Development]
    ) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
        places, guesses = self._describe(developments)
        npvs, deviations = self._npvs(places)
        sure = np.zeros(len(places)), np.full(len(places), TOLERANCE)
        violations, violation_deviations = self._violations(places) if self._violations else sure
        return (guesses[:, 0] + npvs, deviations), (
            guesses[:, 1] + violations,
            violation_deviations,
        )

    def _describe(self, developments: Sequence[Development]) -> tuple[Floats, Floats]:
        features = np.array(list(map(self._features, developments)))
        return features, np.array(list(map(self._guess, developments)))
