"""Differential evolution, DE/rand/1/bin."""

from resopt.optimizers.operators import differential_trials
from resopt.optimizers.population import initial_population
from resopt.optimizers.search import Search, Steps

FACTOR = 0.5
CROSSOVER = 0.9
"""These two are the textbook F and CR, left untuned because DE is a baseline."""


def de(search: Search) -> Steps:
    population = yield from initial_population(search)
    while True:
        trials = differential_trials(search.rng, population.points, CROSSOVER, (FACTOR, FACTOR))
        yield from population.try_greedily(trials, ties_win=True)
