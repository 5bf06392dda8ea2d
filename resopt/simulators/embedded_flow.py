"""Runs Flow from the opm-simulators wheel. It crashes on bad input, so this is its own process."""

import re
import sys
from pathlib import Path

from opm.simulators import BlackOilSimulator, GasWaterSimulator


def main(deck: str, *options: str) -> None:
    has_oil = re.search(rb"(?mi)^\s*OIL\b", Path(deck).read_bytes())
    simulator = (BlackOilSimulator if has_oil else GasWaterSimulator)(deck, args=list(options))
    # run() would ignore the options.
    simulator.step_init()
    while not simulator.check_simulation_finished():
        simulator.step()
    simulator.step_cleanup()


if __name__ == "__main__":
    main(*sys.argv[1:])
