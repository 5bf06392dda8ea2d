import numpy as np
import pytest

from resopt.optimizers import NAMES, find_algorithm
from resopt.optimizers.search import BOUND, Search, minimize

pytestmark = pytest.mark.quick

DIMENSION = 20
OPTIMUM = np.linspace(-60, 70, DIMENSION)


def bowl(points):
    return ((points - OPTIMUM) ** 2).sum(axis=1)


def run(name, budget, seed=0, function=bowl, **start):
    seen = []

    def recording(points):
        seen.extend(points.copy())
        return function(points)

    search = Search(DIMENSION, budget, np.random.default_rng(seed), **start)
    minimize(find_algorithm(name), search, recording)
    return search, np.array(seen)


@pytest.mark.parametrize("name", NAMES)
class TestContract:
    @pytest.mark.parametrize("budget", [1, 29, 31, 1237])
    def test_spends_the_exact_budget_within_bounds(self, name, budget):
        search, seen = run(name, budget)
        assert seen.shape == (budget, DIMENSION)
        assert np.abs(seen).max() <= BOUND
        assert search.best_value == bowl(seen).min()

    def test_the_seed_decides_the_course(self, name):
        assert np.array_equal(run(name, 400, seed=1)[1], run(name, 400, seed=1)[1])
        assert not np.array_equal(run(name, 400, seed=1)[1], run(name, 400, seed=2)[1])

    @pytest.mark.parametrize("failure", [np.nan, np.inf])
    def test_failures_are_tolerated_and_never_best(self, name, failure):
        def flaky(points):
            return np.where(np.sin(1e3 * points[:, 0]) > 0.3, failure, bowl(points))

        search, seen = run(name, 1500, function=flaky)
        assert np.isfinite(seen).all()
        assert search.best_value == np.nanmin(flaky(seen))

    def test_survives_when_everything_fails(self, name):
        search, seen = run(name, 300, function=lambda points: np.full(len(points), np.nan))
        assert (search.spent, search.best_value) == (300, np.inf)
        assert np.abs(seen).max() <= BOUND

    def test_a_known_start_is_never_lost(self, name):
        search, _ = run(name, 200, start=OPTIMUM, start_value=0.0)
        assert np.array_equal(search.best, OPTIMUM)

    def test_beats_random_search(self, name):
        if name == "foa-classic":
            pytest.skip("it can only reach small positive coordinates")
        uniform = np.random.default_rng(0).uniform(-BOUND, BOUND, (5, 6000, DIMENSION))
        ours = [run(name, 6000, seed)[0].best_value for seed in range(5)]
        assert np.median(ours) < np.median([bowl(points).min() for points in uniform])
