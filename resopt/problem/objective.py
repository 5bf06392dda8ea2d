"""One number from the realizations' NPVs."""

from dataclasses import dataclass

import numpy as np

from resopt.common.arrays import Floats
from resopt.config.models import ObjectiveKind


@dataclass(frozen=True)
class Objective:
    weights: tuple[float, ...] = (1.0,)
    """One for each realization that is optimized. They add up to one."""
    kind: ObjectiveKind = "mean"
    std_multiple: float = 0.0
    cvar_share: float = 1.0

    @property
    def size(self) -> int:
        return len(self.weights)

    def value(self, npvs: Floats) -> float:
        # Each kind doubles when the NPVs do, so Euler's theorem gives it from its slopes.
        return float(self.slopes(npvs) @ npvs)

    def slopes(self, npvs: Floats) -> Floats:
        """The derivative with respect to each NPV."""
        weights = np.array(self.weights)
        if self.kind == "cvar":
            order = np.argsort(npvs, kind="stable")
            in_tail = np.diff(np.minimum(weights[order].cumsum(), self.cvar_share), prepend=0)
            weights[order] = in_tail / self.cvar_share
        elif self.kind == "mean_minus_std":
            offsets = npvs - weights @ npvs
            deviation = np.sqrt(weights @ offsets**2)
            if deviation > 1e-8 * np.abs(npvs).max():
                weights *= 1 - self.std_multiple * offsets / deviation
        return weights

    @property
    def label(self) -> str:
        if self.size == 1:
            return "NPV"
        if self.kind == "cvar":
            return f"Mean NPV of the worst {100 * self.cvar_share:g}%"
        if self.kind == "mean_minus_std":
            return f"Mean NPV less {self.std_multiple:g} x deviation"
        return "Mean NPV"
