"""How many points each algorithm offers at a time: python -m tests.performance.batches"""

import numpy as np

from resopt.optimizers import NAMES, find_algorithm
from resopt.optimizers.search import Search, minimize
from tests.performance.measuring import show

VARIABLES = 65
EVALUATIONS = 5000


def batch_sizes(name):
    sizes, search = [], Search(VARIABLES, EVALUATIONS, np.random.default_rng(0))
    minimize(find_algorithm(name), search, lambda x: sizes.append(len(x)) or ((x - 20) ** 2).sum(1))
    return sizes[:-1]


if __name__ == "__main__":
    for name in NAMES:
        sizes = batch_sizes(name)
        show(name, f"mean {np.mean(sizes):.1f}", f"largest {max(sizes)}")
