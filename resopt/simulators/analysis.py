"""Work on a simulation's files, done where it ran and before they are removed."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from resopt.common.arrays import Vectors
from resopt.simulators.processes import Processes, StoppedError
from resopt.simulators.summary import SummaryRequest


class Analysis(Protocol):
    """It travels to the worker with a simulation, which must write its grid and every state."""

    @property
    def keywords(self) -> tuple[str, ...]:
        """The further summary keywords that the analysis needs."""

    def prepare(self, should_stop: Callable[[], bool]) -> None:
        """Do what can be done while the simulator runs."""

    def __call__(
        self, case: Path, summary: SummaryRequest, should_stop: Callable[[], bool]
    ) -> Vectors:
        """Raises StoppedError soon after `should_stop`."""


@dataclass(frozen=True)
class Findings:
    arrays: Vectors
    seconds: float
    failure: str | None = None


@contextmanager
def preparing(analysis: Analysis | None, processes: Processes) -> Iterator[None]:
    with ThreadPoolExecutor(1) as thread:
        if analysis:
            thread.submit(analysis.prepare, processes.is_stopped)
        yield


def analyse(
    analysis: Analysis, case: Path, summary: SummaryRequest, processes: Processes
) -> Findings:
    started = time.thread_time()
    try:
        arrays, failure = analysis(case, summary, processes.is_stopped), None
    except StoppedError:
        raise
    except Exception as error:  # Whatever went wrong, the simulation's own result stands.
        arrays, failure = {}, str(error).replace(f"{case.parent}/", "") or type(error).__name__
    return Findings(arrays, time.thread_time() - started, failure)
