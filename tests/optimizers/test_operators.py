"""The shared operators against their equations. Random ones are judged by their distributions."""

import numpy as np
import pytest
from scipy import stats

from resopt.optimizers import NAMES, find_algorithm
from resopt.optimizers.operators import (
    LEVY_SCALE,
    differential_trials,
    levy,
    roulette,
    sine_cosine_step,
)
from resopt.optimizers.paper.blpso import teachers
from resopt.optimizers.paper.chaos import chaotic_search, logistic_sequence
from resopt.optimizers.paper.crisscross import horizontal_children, vertical_children
from resopt.optimizers.paper.fruit_flies import leaders, smell, spare
from resopt.optimizers.paper.whales import adaptive_weight, weighted_whale_move, whale_move
from resopt.optimizers.population import Population
from resopt.optimizers.search import Search, minimize

pytestmark = pytest.mark.quick

MANY = 40_000


def search_at(progress, dimension=1, best=0.0):
    return Search(dimension, 1000, rng(), np.full(dimension, best), spent=int(1000 * progress))


def rng(seed=0):
    return np.random.default_rng(seed)


def alike(sample, reference):
    return stats.ks_2samp(np.ravel(sample), np.ravel(reference)).pvalue > 1e-3


@pytest.mark.parametrize("progress", [0, 0.4, 1])
def test_spare_copies_where_a_cauchy_draw_is_below_the_progress(progress):
    copied = spare(search_at(progress), np.zeros((MANY, 1)), np.ones(1))
    assert copied.mean() == pytest.approx(stats.cauchy.cdf(progress), abs=0.01)


def test_smell_moves_one_coordinate_on_a_shrinking_scale():
    moves = smell(search_at(0.6), np.zeros((MANY, 3)))
    assert ((moves != 0).sum(axis=1) == 1).all()
    assert alike(
        moves.sum(axis=1), rng(1).uniform(-100, 100, MANY) * 10 ** (-3 * rng(2).random(MANY))
    )


def test_each_swarm_has_its_own_leader():
    flies = Population(np.arange(30.0)[:, None], np.abs(np.arange(30.0) - 14))
    assert leaders(flies).ravel().tolist() == [9] * 10 + [14] * 10 + [20] * 10


@pytest.mark.parametrize(("progress", "weight"), [(0.2, 0.8), (0.5, 0.5), (0.6, 0.8), (0.9, 0.5)])
def test_weights_without_stagnation(progress, weight):
    assert adaptive_weight(search_at(progress), 0) == pytest.approx(weight)


def test_stagnation_shakes_the_weight_as_in_eq_15():
    expected = 0.7 ** (1 - np.tan(np.pi * (rng().random() - 0.5) * 400 / 1000))
    assert adaptive_weight(search_at(0.3), 400) == pytest.approx(expected)


@pytest.mark.parametrize(("progress", "on_anchor", "on_step"), [(0.25, 0.75, 1), (0.625, 1, 0.75)])
def test_the_weight_moves_from_the_anchor_to_the_step(progress, on_anchor, on_step):
    points, best = rng(1).uniform(-50, 50, (30, 4)), np.arange(4.0)
    anchor, step = whale_move(search_at(progress), points, best)
    moved = weighted_whale_move(search_at(progress), points, best, 0)
    assert moved == pytest.approx(on_anchor * anchor + on_step * step)


def test_whale_move():
    x, g, progress = 10.0, 30.0, 0.2
    anchor, step = whale_move(search_at(progress), np.full((MANY, 1), x), np.array([g]))
    u = rng(1).random((4, MANY))
    a, c, turns = 2 * (1 - progress) * (2 * u[0] - 1), 2 * u[1], 1 - (2 + progress) * u[2]
    prey = np.where(np.abs(a) >= 1, x, g)
    spiral = g + abs(g - x) * np.exp(turns) * np.cos(2 * np.pi * turns)
    assert alike(anchor + step, np.where(u[3] < 0.5, prey - a * np.abs(c * prey - x), spiral))


def test_sine_cosine_step():
    u = rng(1).random((3, MANY))
    wave = np.where(u[0] < 0.5, np.sin(2 * np.pi * u[1]), np.cos(2 * np.pi * u[1]))
    step = sine_cosine_step(search_at(0, best=7.0), np.full((MANY, 1), 3.0), 1.5)
    assert alike(step, 1.5 * wave * np.abs(2 * u[2] * 7 - 3))


def test_levy_draws():
    assert pytest.approx(0.6966, abs=1e-4) == LEVY_SCALE
    z = rng(1).standard_normal((2, MANY))
    assert alike(levy(rng(), (MANY,)), 0.6966 * z[0] / np.abs(z[1]) ** (2 / 3))


def test_roulette():
    shares = np.bincount(roulette(rng(), np.array([1.0, 0, 3]), (MANY,))) / MANY
    assert shares == pytest.approx([0.25, 0, 0.75], abs=0.01)


def test_de_uses_three_other_members_and_all_their_coordinates():
    points = np.eye(6)
    trials = differential_trials(rng(), points, 1.0, (0.5, 0.5))
    assert not trials.diagonal().any()
    assert (np.sort(trials) == [-0.5, 0, 0, 0, 0.5, 1]).all()


def test_de_always_crosses_one_coordinate():
    points = rng(1).random((30, 8))
    assert ((differential_trials(rng(), points, 0.0) != points).sum(axis=1) == 1).all()


def test_horizontal_crossover():
    children = horizontal_children(rng(), np.array([[2.0], [5.0]]).repeat(MANY, axis=1))
    r, e = rng(1).random(MANY), rng(2).uniform(-1, 1, MANY)
    assert alike(children[0], r * 2 + (1 - r) * 5 + e * (2 - 5))


def test_vertical_crossover_changes_one_of_each_active_pair():
    points = np.tile(np.arange(MANY, dtype=float), (2, 1))
    changed = vertical_children(rng(), points) != points
    assert (changed[0] == changed[1]).all()
    assert changed.mean() == pytest.approx(0.6 / 2, abs=0.01)


def test_chaotic_search():
    h = logistic_sequence(rng(), 30)
    assert h[1:] == pytest.approx(4 * h[:-1] * (1 - h[:-1]))
    share = 1 - (499 / 500) ** 100
    expected = (1 - share) * 20 + share * (200 * h - 100)
    assert chaotic_search(search_at(0.5, 2, 20.0), 100) == pytest.approx(np.c_[expected, expected])


def test_worse_particles_learn_more_and_from_better_ones():
    chosen = teachers(rng(), np.array([1.0, 2, 3, 4]), MANY)
    assert np.bincount(chosen[3], minlength=4) / MANY == pytest.approx(
        np.array([9, 4, 1, 0]) / 14, abs=0.01
    )
    assert (chosen[0] != 0).mean() == pytest.approx(1 / 16 * 5 / 14, abs=0.005)


def test_classic_foa_stays_positive():
    seen = []
    search = Search(4, 300, rng())
    minimize(
        find_algorithm("foa-classic"), search, lambda x: seen.append(x) or ((x + 5) ** 2).sum(1)
    )
    assert np.min(seen) > 0


def test_no_two_algorithms_take_the_same_course():
    def final_value(name):
        search = Search(5, 2000, rng())
        minimize(find_algorithm(name), search, lambda x: np.abs(x - 33).sum(axis=1))
        return search.best_value

    assert len({final_value(name) for name in NAMES}) == len(NAMES)
