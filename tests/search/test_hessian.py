"""The curvature that a climb learns, against the textbook's dense BFGS update."""

import numpy as np
import pytest

from resopt.search.adjoint.hessian import LEAST_RATIO, MOST_RATIO, Hessian, Secant

pytestmark = pytest.mark.quick

SIZE = 9
DIAGONAL = np.linspace(1, 3, SIZE)


def dense(hessian):
    return np.array([hessian.times(move) for move in np.eye(SIZE)])


@pytest.fixture
def secants():
    rng = np.random.default_rng(0)
    root = np.eye(SIZE) + 0.2 * rng.standard_normal((SIZE, SIZE))
    return [Secant(move, 2 * root @ root.T @ move) for move in rng.standard_normal((3, SIZE))]


def test_it_equals_the_dense_update(secants):
    matrix = np.diag(DIAGONAL)
    for move, fall in secants:
        expected = matrix @ move
        matrix += np.outer(fall, fall) / (move @ fall)
        matrix -= np.outer(expected, expected) / (move @ expected)
    hessian = Hessian.learned(DIAGONAL, secants)
    assert dense(hessian) == pytest.approx(matrix)
    assert hessian.diagonal == pytest.approx(np.diag(matrix))


@pytest.mark.parametrize(("factor", "ratio"), [(-5, LEAST_RATIO), (1e6, MOST_RATIO)])
def test_a_kink_changes_the_curvature_only_so_far(factor, ratio):
    move = np.ones(SIZE)
    hessian = Hessian.learned(DIAGONAL, [Secant(move, factor * DIAGONAL * move)])
    assert move @ hessian.times(move) == pytest.approx(ratio * DIAGONAL.sum())
    assert np.linalg.eigvalsh(dense(hessian)).min() > 0


def test_a_variable_that_is_set_apart_bears_on_no_other(secants):
    hessian = Hessian.learned(DIAGONAL, secants)
    apart = dense(hessian.without(np.arange(SIZE) == 0))
    assert apart[0] == pytest.approx(DIAGONAL[0] * np.eye(SIZE)[0])
    assert apart[1:, 1:] == pytest.approx(dense(hessian)[1:, 1:])
