"""Runs Flow from the opm-simulators wheel. It crashes on bad input, so this is its own process."""

import os
import sys

from opm.simulators import BlackOilSimulator, GasWaterSimulator


def main(deck: str, *options: str) -> None:
    has_oil = os.environ["RESOPT_HAS_OIL"] == "1"
    simulator_class = BlackOilSimulator if has_oil else GasWaterSimulator
    simulator = simulator_class(deck, args=list(options))
    # run() would ignore the options.
    simulator.step_init()
    previous_step = None
    while not simulator.check_simulation_finished():
        step = simulator.current_step()
        if step == previous_step:
            break  # After EXIT the simulation is not finished, and yet no step advances it.
        previous_step = step
        simulator.step()
    simulator.step_cleanup()


if __name__ == "__main__":
    main(*sys.argv[1:])
