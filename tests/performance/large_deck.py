"""The cost of a deck ten times the size of Egg: python -m tests.performance.large_deck"""

import resource
import tempfile
import time
from math import prod
from pathlib import Path

import numpy as np

from resopt.config.loading import load_config
from resopt.decisions.targets.building import build_controls
from resopt.problem.field import read_one_deck
from resopt.simulators.workspace import workspace
from tests.performance.box_decks import write_box_deck
from tests.performance.measuring import show

CANDIDATES = 100


def main(folder):
    path = write_box_deck(folder, side=190)
    config = load_config(path, None)
    with workspace(config, "flow", 1) as (pool, scratch):
        started = time.perf_counter()
        field = read_one_deck(path, config, pool, scratch)
        problem = field.pose(build_controls(field.deck, config, 0.0, 10_000))
        (realization,), space = problem.realizations, problem.space
        reading = time.perf_counter() - started
        points = np.random.default_rng(0).random((CANDIDATES, space.dimension))
        jobs = [realization.input_for(space.targets(point), None) for point in points]
        writing = (time.perf_counter() - started - reading) / CANDIDATES
    deck_bytes = sum(file.stat().st_size for file in folder.iterdir())
    show("cells", prod(realization.deck.parsed.shape))
    show("deck and includes (MB)", f"{deck_bytes / 2**20:.1f}")
    show("variables", space.dimension)
    show("reading, once (s)", f"{reading:.2f}")
    show("writing one candidate, as a share of that", f"{writing / reading:.4f}")
    show(
        "written per candidate (kB)", f"{sum(map(len, jobs[0].replaced_files.values())) / 1024:.0f}"
    )
    show("peak memory (MB)", f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
