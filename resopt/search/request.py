"""What the user asked of one run."""

import shlex
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from resopt.config.loading import LoadedConfig
from resopt.errors import InputError
from resopt.optimizers.custom import CustomAlgorithm
from resopt.problem.ensemble import RealizationFiles
from resopt.problem.field import Field
from resopt.runs.identity import identity_of
from resopt.runs.results import ADJOINT, Progress
from resopt.schedule_files.formats.sheets import ScheduleSource

DEFAULT_BUDGET = 300
"""StoSAG's gain has levelled off by then on the three-channel deck's 65 variables."""
DEFAULT_SCHEDULES = 30
"""A large ensemble's budget must still buy a few steps of the search."""


@dataclass(frozen=True)
class RunLimits:
    simulations: int
    deadline: float | None
    """When the search must end, on the clock of time.monotonic."""
    follows_time: bool = False
    """The user limited only the time, and `simulations` is what would fit with all workers busy."""
    uses_model: bool = False
    confirmations: int = 0
    """Of the simulations, so many are kept for whole runs after a search with shortcuts."""
    share_of_whole: float = 1.0
    """A simulation of the search is expected to take this share of the base case's time."""


@dataclass(frozen=True)
class Request:
    realizations: list[RealizationFiles]
    config: LoadedConfig
    algorithm: str
    budget: int | None
    evaluations: int | None
    fast_model: bool
    time_limit_seconds: float | None
    seed: int
    workers: int | None
    out: Path
    simulator: str
    on_message: Callable[[str], None]
    on_progress: Callable[[Progress], None]
    start: ScheduleSource | None = None
    simplifies: bool = False
    is_brief: bool = False
    """The search starts near a peak, and does not explore."""
    is_part: bool = False
    """The run is one point of a front, and no command of its own would repeat it."""
    custom_algorithm: CustomAlgorithm | None = None
    other_arguments: tuple[str, ...] = ()
    """The decks, and the options that no field above holds as they were typed."""

    @property
    def least_budget(self) -> int:
        return sum(2 if files.is_held_out else 1 for files in self.realizations)

    @property
    def allows_model(self) -> bool:
        return self.fast_model and self.algorithm != ADJOINT

    @property
    def leaves_budget_to_time(self) -> bool:
        return bool(self.time_limit_seconds and not self.budget)

    def limits_from_now(self) -> RunLimits:
        simulations = self.budget or max(DEFAULT_BUDGET, DEFAULT_SCHEDULES * len(self.realizations))
        if simulations < self.least_budget:
            raise InputError(
                f"--budget {simulations} is too small: every realization runs the deck's own "
                f"schedule, and each one held out also runs the best. Give {self.least_budget} or "
                "more."
            )
        seconds = self.time_limit_seconds
        deadline = time.monotonic() + seconds if seconds else None
        return RunLimits(simulations, deadline)

    def identity(self, field: Field) -> dict[str, Any]:
        """Map each thing that shapes the search, in the user's words, to its value."""
        return {
            **identity_of(field, ignored_sections={"opportunities"}),
            "the command": "optimize",
            "--algorithm": self.algorithm,
            "the algorithm's source": self.custom_algorithm and self.custom_algorithm.digest,
            "--budget": self.budget,
            "--evaluations": self.evaluations,
            "--no-fast-model": None if self.fast_model else "given",
            "--seed": self.seed,
        }

    def command_to_build_on(self) -> str:
        """Give the command that repeats this request in a new folder, starting from its own."""
        if self.is_part:
            return ""
        if self.config.is_dictionary or self.custom_algorithm:
            return f"resopt.optimize again, with start={str(self.out)!r} and a new out"
        folder = self.out.resolve() if self.out.name in ("", "..") else self.out
        others = (folder.with_name(f"{folder.name}_{number}") for number in count(2))
        options = {
            "--algorithm": None if self.algorithm == "auto" else self.algorithm,
            "--budget": self.budget,
            "--evaluations": self.evaluations,
            "--time-limit": self.time_limit_seconds and f"{self.time_limit_seconds:g}s",
            "--seed": self.seed or None,
            "--workers": self.workers,
            "--simulator": None if self.simulator == "auto" else self.simulator,
            "--start": self.out,
            "--out": next(other for other in others if not other.exists()),
        }
        words = list(self.other_arguments)
        if not self.fast_model:
            words.append("--no-fast-model")
        for option, value in options.items():
            if value is not None:
                words += [option, str(value)]
        return shlex.join(["resopt", "optimize", *words])
