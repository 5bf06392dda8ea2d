"""resopt against `xargs -P2 flow` on the same 200 decks: python -m tests.performance.overhead"""

import os
import shutil
import tempfile
from pathlib import Path

from resopt.common.bundled import copy_example
from resopt.deck.edits.templater import with_targets
from resopt.deck.files.case import Purpose, build_case
from resopt.deck.model import read_deck
from resopt.runs.record import load_record
from resopt.runs.store import open_for_reading
from resopt.simulators.programs import FLOW_OPTIONS, SINGLE_THREADED, WITHOUT_MPI_NETWORK
from tests.performance.measuring import RESOPT, show, timed

RUNS = 200


def write_same_decks(deck_path, run_folder, folder):
    deck = read_deck(deck_path, folder / "shared")
    case = build_case(deck.source, Purpose.SEARCH)
    with open_for_reading(run_folder) as store:
        record = load_record(store)
    for simulation in record.simulations:
        own = shutil.copytree(folder / "shared", folder / str(simulation.number))
        targets = [] if simulation.point is None else record.setup.space.targets(simulation.point)
        yield with_targets(deck, case, targets).write(own)


def main(folder):
    deck = copy_example("three_channel", folder)
    options = [
        "--algorithm",
        "rdfoa",
        "--no-fast-model",
        "--budget",
        RUNS,
        "--workers",
        2,
        "--out",
        folder / "run",
    ]
    ours, megabytes = timed([*RESOPT, "optimize", deck, *options])
    listing = folder / "decks.txt"
    listing.write_text("\n".join(map(str, write_same_decks(deck, folder / "run", folder))))
    xargs = ["xargs", "-a", listing, "-n1", "-P2", "flow"]
    plain, _ = timed([*xargs, "--threads-per-process=1"])
    tuned, _ = timed(
        [*xargs, "--threads-per-process=1", *FLOW_OPTIONS],
        env=os.environ | SINGLE_THREADED | WITHOUT_MPI_NETWORK,
    )
    show("resopt, start to plots (s)", f"{ours:.1f}")
    show("ratio to xargs with single-threaded flow", f"{ours / plain:.3f}", "at most 1.05")
    show("ratio to xargs with resopt's options and environment", f"{ours / tuned:.3f}")
    show("resopt's own peak memory (MB)", f"{megabytes:.0f}", "under 300")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
