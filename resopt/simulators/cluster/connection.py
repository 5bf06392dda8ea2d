"""One command's link to a Dask scheduler."""

import hashlib
import logging
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import count
from math import inf
from pathlib import Path
from typing import Any, TypeVar

from distributed import Client, KilledWorker

from resopt.errors import InputError, ResoptError, RunError
from resopt.simulators.cluster.worker_state import Janitor, Listing, Shipment, stop_simulations_here
from resopt.simulators.processes import StoppedError

Answer = TypeVar("Answer")
Watch = Callable[[], None]
"""It is called while there is no worker, and raises RunError if none will come."""

CONNECT_SECONDS = 10
POLL_SECONDS = 1.0
ATTEMPTS = 4
"""Workers die at random, but a simulation that ends this many is itself the cause."""
RESUME = "then run the same command to resume."
LOGGERS = ("distributed", "distributed.client", "dask_jobqueue", "tornado.application")


class Cluster:
    """Safe to use from several threads at once."""

    def __init__(
        self, client: Any, say: Callable[[str], None], waiting_message: str, watch: Watch | None
    ) -> None:
        self._watch = watch
        self.id: str = client.id
        self._client = client
        self._address = client.scheduler.address
        self._say = say
        self._waiting_message = waiting_message
        self._sent: set[str] = set()
        self._numbers = count()
        self._counting = threading.Lock()
        self._threads = -1
        self._counted_at = -inf
        with self._explained():
            client.register_plugin(Janitor(self.id), name=self.id)
        self._ship({})

    def threads(self) -> int:
        """Count the threads of all workers. The count may be up to POLL_SECONDS old."""
        with self._counting, self._explained():
            if time.monotonic() - self._counted_at > POLL_SECONDS:
                if self._client.status != "running":
                    raise ConnectionError("the connection was lost")
                before = self._threads
                self._threads = sum(self._client.nthreads().values())
                self._counted_at = time.monotonic()
                if before and not self._threads:
                    self._say(self._waiting_message)
                if self._watch and not self._threads:
                    self._watch()
            return self._threads

    def send(self, folder: Path) -> Listing:
        """Send a folder's files to the workers, except contents that were sent before."""
        digests, packed = {}, {}
        for path in filter(Path.is_file, folder.rglob("*")):
            content = path.read_bytes()
            digest = hashlib.sha256(content).hexdigest()
            digests[str(path.relative_to(folder))] = digest
            if digest not in self._sent:
                packed[digest] = zlib.compress(content, level=1)
        if packed:
            self._ship(packed)
            self._sent.update(packed)
        return Listing(f"deck{next(self._numbers)}", digests)

    def call(self, abandoned: threading.Event, function: Callable[[], Answer]) -> Answer:
        """Call a function on any worker. If that one dies, Dask moves the call to another."""
        with self._explained():
            future = self._client.submit(
                function, key=f"resopt-{self.id}-{next(self._numbers)}", retries=ATTEMPTS - 1
            )
            # A time-out in `result` would cancel a transfer that other threads share.
            finished = threading.Event()
            future.add_done_callback(lambda _: finished.set())
            try:
                while not finished.wait(POLL_SECONDS):
                    if abandoned.is_set():
                        raise StoppedError
                    self.threads()
                answer: Answer = future.result()
                return answer
            finally:
                future.release()

    def stop_simulations(self) -> None:
        with suppress(ResoptError), self._explained():
            self._client.run(stop_simulations_here, self.id, on_error="ignore")

    def _ship(self, packed: dict[str, bytes]) -> None:
        with self._explained():
            for attempts_left in reversed(range(ATTEMPTS)):
                try:
                    name = f"{self.id}-{next(self._numbers)}"
                    self._client.register_plugin(Shipment(self.id, packed), name=name)
                    return
                except OSError:  # A worker that dies meanwhile fails the whole broadcast.
                    if not attempts_left:
                        raise

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except ResoptError:
            raise
        except (KilledWorker, StoppedError) as error:
            raise RunError(
                f"One simulation was cut short on {ATTEMPTS} workers in turn. Give them more "
                f"memory or time, {RESUME}"
            ) from error
        except (Exception, CancelledError) as error:
            reason = str(error).strip().partition("\n")[0] or type(error).__name__
            raise RunError(
                f"The cluster at {self._address} failed: {reason}. Check that the scheduler runs, "
                f"and that it and the workers have this resopt and free disk space, {RESUME}"
            ) from error


@contextmanager
def quiet_dask() -> Iterator[None]:
    """Silence Dask, which logs tracebacks for errors that resopt explains itself."""
    levels = {logger: logger.level for logger in map(logging.getLogger, LOGGERS)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


@contextmanager
def connect(
    address: str,
    say: Callable[[str], None],
    waiting_message: str = "",
    security: Any = None,
    watch: Watch | None = None,
) -> Iterator[Cluster]:
    with quiet_dask():
        try:
            if not address.strip():
                raise ValueError("it is empty")  # Dask would start a cluster of its own.
            client = Client(
                address.strip(), timeout=CONNECT_SECONDS, set_as_default=False, security=security
            )
        except (ValueError, TypeError, AssertionError, OverflowError) as error:
            raise InputError(
                f"--scheduler '{address}' cannot be used: {error}. Write it as tcp://HOST:8786."
            ) from error
        except (OSError, RuntimeError) as error:
            raise RunError(
                f"No Dask scheduler answered at {address} within {CONNECT_SECONDS} s. Check the "
                "address and that `dask scheduler` runs there, or leave out --scheduler."
            ) from error
        with client:
            advice = f"The scheduler has no workers. Waiting for `dask worker {address}`."
            yield Cluster(client, say, waiting_message or advice, watch)
