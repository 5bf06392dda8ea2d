"""How much more a move of each target loses than its slope predicts."""

import numpy as np

from resopt.common.arrays import Floats
from resopt.decisions.space import DecisionSpace
from resopt.models.linearization import Linearization

FIRST_GUESS = 0.3
"""Moving every target across its range is first taken to lose this share of the turnover."""
MOST_EASING = 4
"""One schedule that loses little may only have been lucky."""
MOST_SHIFT = 10
"""Targets act together, so one schedule cannot put all the blame on one."""


class Curvature:
    """A move's loss is taken as its square, times a number for its variable."""

    def __init__(self, space: DecisionSpace, turnover: float) -> None:
        days = np.array([sum(p.end_day - p.start_day for p in v.pieces) for v in space.variables])
        self.of_variables: Floats = FIRST_GUESS * turnover * days / days.sum()

    def learn(self, here: Linearization, there: Linearization) -> None:
        """Make it fit a second schedule. Slopes that changed most get most of the blame."""
        moves = here.effective_moves(there.point)
        guessed = self.of_variables * moves**2
        if not guessed.any():
            return
        lost = here.npv + here.slopes_once_binding[0] @ moves - there.npv
        ratio = max(lost / guessed.sum(), 1 / MOST_EASING)
        blame = np.maximum((here.slopes_once_binding[0] - there.slopes_once_binding[0]) * moves, 0)
        shifts = np.ones(len(moves))
        if blame.any():
            blame *= guessed.sum() / blame.sum()
            np.divide(guessed + blame, 2 * guessed, out=shifts, where=guessed > 0)
        self.of_variables *= np.where(moves, ratio, np.sqrt(ratio)) * shifts.clip(None, MOST_SHIFT)
