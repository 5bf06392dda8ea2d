"""Runs simulator jobs on a cluster whose workers share no files with us."""

from concurrent.futures import Future
from functools import cached_property, partial
from pathlib import Path

from resopt.errors import InputError
from resopt.simulators.cluster.connection import Cluster
from resopt.simulators.cluster.dispatch import Dispatcher
from resopt.simulators.cluster.worker_state import Listing, find_here, run_here
from resopt.simulators.programs import Finder, Simulator
from resopt.simulators.runner import SimulatorInput, SimulatorOutput


class ClusterPool:
    def __init__(self, cluster: Cluster, find: Finder, most_workers: int | None) -> None:
        self._cluster = cluster
        self._find = find
        self._most_workers = most_workers
        self._dispatcher = Dispatcher(cluster, most_workers)
        self._listings: dict[Path, Listing] = {}

    @cached_property
    def simulator(self) -> Simulator:
        """The simulator that the workers have. This waits until the first worker has started."""
        try:
            return self._dispatcher.submit(
                partial(find_here, self._cluster.id, self._find)
            ).result()
        except InputError as error:
            raise InputError(f"On a worker: {error}") from error

    @property
    def workers(self) -> int:
        return self._dispatcher.workers

    def submit(self, simulator_input: SimulatorInput) -> Future[SimulatorOutput]:
        shared = simulator_input.shared
        if shared not in self._listings:
            self._listings[shared] = self._cluster.send(shared)
        expected = str(self.simulator)
        listing = self._listings[shared]
        run = partial(run_here, self._cluster.id, self._find, expected, listing, simulator_input)
        return self._dispatcher.submit(run)

    def abandon_simulations(self) -> None:
        was_busy = self._dispatcher.running
        self._dispatcher.close()
        if was_busy:
            self._cluster.stop_simulations()
        self._dispatcher = Dispatcher(self._cluster, self._most_workers)
