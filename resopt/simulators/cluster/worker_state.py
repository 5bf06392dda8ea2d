"""What a Dask worker keeps for one command: the decks' files, and the simulators that it runs."""

import asyncio
import signal
import threading
import zlib
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from distributed import SchedulerPlugin, WorkerPlugin

from resopt.common.files import write_whole
from resopt.errors import RunError
from resopt.simulators.processes import Processes, StoppedError
from resopt.simulators.programs import Finder, Simulator
from resopt.simulators.runner import SimulatorInput, SimulatorOutput, simulate
from resopt.simulators.scratch import scratch_folder


@dataclass(frozen=True)
class Listing:
    """A deck's shared folder."""

    name: str
    digests: dict[str, str]
    """The digest of each file's content, by the file's relative path."""


class WorkerState:
    def __init__(self) -> None:
        self._cleanup = ExitStack()
        self._lock = threading.Lock()
        self._simulators: dict[str, Simulator] = {}
        self.scratch = self._cleanup.enter_context(scratch_folder())
        self.processes = Processes()

    def simulator(self, find: Finder) -> Simulator:
        with self._lock:
            if find.choice not in self._simulators:
                self._simulators[find.choice] = find()
            return self._simulators[find.choice]

    def folder(self, listing: Listing) -> Path:
        folder = self.scratch / listing.name
        with self._lock:
            for name, digest in listing.digests.items():
                if not (folder / name).exists():
                    (folder / name).parent.mkdir(parents=True, exist_ok=True)
                    (folder / name).hardlink_to(self.scratch / "received" / digest)
        return folder

    def close(self) -> None:
        self.processes.stop()
        self._cleanup.close()


_states: dict[str, WorkerState] = {}


class Shipment(WorkerPlugin):  # type: ignore[misc]
    """Holds files that the scheduler hands once to every worker, also to those that come later."""

    def __init__(self, client: str, packed_by_digest: dict[str, bytes]) -> None:
        self.client = client
        self.packed_by_digest = packed_by_digest

    def setup(self, worker: Any) -> None:
        if self.client not in _states:
            _states[self.client] = WorkerState()
        while self.packed_by_digest:
            digest, packed = self.packed_by_digest.popitem()
            write_whole(_states[self.client].scratch / "received" / digest, zlib.decompress(packed))

    def teardown(self, worker: Any) -> None:
        if state := _states.pop(self.client, None):
            state.close()


class Janitor(SchedulerPlugin):  # type: ignore[misc]
    """Clears the workers when their client leaves, even if it was killed."""

    def __init__(self, client: str) -> None:
        self.name = client
        self._clearing = False

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self.name and not self._clearing:
            self._clearing = True
            scheduler.loop.add_callback(self._clear, scheduler)

    async def _clear(self, scheduler: Any) -> None:
        names = [name for name in scheduler.worker_plugins if name.startswith(self.name)]
        removals = (scheduler.unregister_worker_plugin(comm=None, name=name) for name in names)
        await asyncio.gather(*removals, return_exceptions=True)
        scheduler.remove_plugin(self.name)


def _state(client: str) -> WorkerState:
    if state := _states.get(client):
        return state
    raise StoppedError


def find_here(client: str, find: Finder) -> Simulator:
    return _state(client).simulator(find)


def run_here(
    client: str, find: Finder, expected: str, listing: Listing, simulator_input: SimulatorInput
) -> SimulatorOutput:
    state = _state(client)
    simulator = state.simulator(find)
    if str(simulator) != expected:
        raise RunError(
            f"One worker has {expected} and another has {simulator}, whose NPVs would differ. "
            "Install one version on all of them, then run the same command to resume."
        )
    simulator_input = replace(simulator_input, shared=state.folder(listing))
    output = simulate(simulator_input, simulator, state.scratch, state.processes)
    if output.status == -signal.SIGTERM:
        # That is how a queue ends a job's processes, so it is no fault of the schedule.
        raise StoppedError
    return output


def stop_simulations_here(client: str) -> None:
    if state := _states.get(client):
        stopped = state.processes
        state.processes = Processes()
        stopped.stop()
