"""The adjoint against central differences in Flow.

    python -m tests.performance.gradient_accuracy FOLDER DECK...

The differences are kept in FOLDER, so a second run only computes the gradients.
"""

import hashlib
import sys
from pathlib import Path

import numpy as np

from tests.performance.measuring import remembered, show
from tests.support.gradients import cosine, differentiated

VARIABLES = 12
STEP = 0.04
"""Of each range. Much less would measure the noise of Flow's time steps."""


def compare(folder, deck):
    with differentiated(deck) as field:
        space, rng = field.space, np.random.default_rng(0)
        point = field.choked(rng.uniform(0.1, 0.4, space.dimension)).clip(STEP, 1 - STEP).round(2)
        slopes = field.gradient(point).slopes()[0]
        chosen = np.sort(rng.permutation(np.flatnonzero(slopes))[:VARIABLES])

        def npv_at(moved):
            label = hashlib.sha256(repr(space.targets(moved)).encode()).hexdigest()[:16]
            return remembered(folder, f"{deck.stem} {label}", lambda: field.npv_at(moved))

        moves = STEP * np.eye(space.dimension)[chosen]
        differences = np.array([(npv_at(point + m) - npv_at(point - m)) / 2 for m in moves])
    for index, difference in zip(chosen, differences, strict=True):
        variable = space.variables[index]
        name = f"  {variable.name} {variable.control} {variable.interval}: adjoint, then Flow"
        show(name, f"{STEP * slopes[index]:,.0f}", f"{difference:14,.0f}")
    show(
        f"{deck.name}: cosine over {len(chosen)} variables",
        f"{cosine(slopes[chosen], differences):.3f}",
        "at least 0.95",
    )


if __name__ == "__main__":
    for path in sys.argv[2:]:
        compare(Path(sys.argv[1]), Path(path))
