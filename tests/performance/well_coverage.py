"""How many of each deck's open prediction wells get variables with no configuration.

    python -m tests.performance.well_coverage FOLDER

Nothing is simulated. A well counts if it is open, and off history control, on any day that is
optimized.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from resopt.config.loading import LoadedConfig
from resopt.config.models import Config
from resopt.decisions.targets.building import build_controls, describe_left_out
from resopt.decisions.targets.intervals import optimization_start
from resopt.deck.model import read_deck
from resopt.errors import InputError


def coverage(path):
    """The number of open prediction wells, and the reason for each that has no variable."""
    no_config = LoadedConfig(Config(), None)
    with TemporaryDirectory() as staging:
        deck = read_deck(path, Path(staging))
    start_day = optimization_start(deck, no_config)
    wells = [
        name
        for name, well in deck.wells.items()
        if any(
            period.state.can_flow and period.state.mode != "HIST"
            for period in well.periods_within(start_day, deck.timeline.end_day)
        )
    ]
    try:
        left_out = build_controls(deck, no_config, start_day, most_variables=100).left_out
    except InputError:
        left_out = dict.fromkeys(wells, "nothing to optimize")
    return len(wells), {name: left_out[name] for name in wells if name in left_out}


def is_main_file(path):
    """Includes may be named .DATA too."""
    return any(line.startswith(b"RUNSPEC") for line in path.read_bytes().splitlines())


def main(folder):
    covered = total = 0
    for path in filter(is_main_file, sorted(folder.rglob("*.[Dd][Aa][Tt][Aa]"))):
        name = path.relative_to(folder)
        try:
            wells, left_out = coverage(path)
        except InputError as error:
            print(f"{name}: not read. {error}")
            continue
        covered, total = covered + wells - len(left_out), total + wells
        print(f"{name}: {wells - len(left_out)} of {wells}  {describe_left_out(left_out)}".rstrip())
    if not total:
        sys.exit(f"{folder} holds no deck with an open prediction well.")
    print(f"In all: {covered} of {total}, or {covered / total:.1%}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
