"""A climb keeps clear of a limit that an earlier step broke, although no slope now shows it."""

import numpy as np
import pytest

from resopt.models.linearization import Linearization, Terms
from resopt.problem.constraints.kinds import VectorConstraint
from resopt.search.adjoint.broken_limits import broken_limits

PRESSURE = VectorConstraint("FPR", "min", 200, "bar", ((0, 100),))
WATER = VectorConstraint("FWPR", "max", 50, "sm3/day", ((0, 100),))

pytestmark = pytest.mark.quick


def linearized(injection, **rows):
    """Each row is an excess and its slope in the one variable."""
    point, constraints = np.array([injection]), {"pressure": PRESSURE, "water": WATER}
    excesses, slopes = np.transpose(list(rows.values()))
    terms = Terms.of_whole_variables(point, np.append(1, slopes)[:, None], np.array([np.nan]))
    named = tuple(constraints[name] for name in rows)
    return Linearization(point, 0.0, max(*excesses, 0), np.ones(1), terms, excesses, named)


def test_only_the_broken_rows_are_kept():
    drained = linearized(0.2, water=(-0.3, 1), pressure=(0.4, -1))
    held = linearized(0.9, water=(0.2, 1), pressure=(-0.1, 0))
    (kept,) = broken_limits([drained], [held])
    assert kept.constraints == (PRESSURE,)
    assert kept.excesses_at(np.array([0.6])) == pytest.approx([0])


def test_a_row_that_the_present_run_refutes_is_lowered():
    drained = linearized(0.2, pressure=(0.4, -0.1))
    held = linearized(0.9, pressure=(-0.1, 0))
    (kept,) = broken_limits([drained], [held])
    assert kept.excesses_at(held.point) == pytest.approx([-0.1])
