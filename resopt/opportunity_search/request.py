"""What the user asked of a search for opportunities."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from resopt.config.control_names import plain_name
from resopt.config.loading import LoadedConfig
from resopt.domain.interventions import KINDS, InterventionKind
from resopt.errors import InputError, suggest
from resopt.problem.ensemble import RealizationFiles
from resopt.runs.identity import Identity, identity_of
from resopt.runs.results import Progress
from resopt.schedule_files.formats.sheets import ScheduleSource
from resopt.single_runs.given_plan import GivenPlan

COMMAND = "opportunities"
DEFAULT_SCHEDULES = 20


@dataclass(frozen=True)
class OpportunityRequest:
    realizations: list[RealizationFiles]
    config: LoadedConfig
    schedule: ScheduleSource | None
    kinds: tuple[InterventionKind, ...]
    budget: int | None
    fast_model: bool
    workers: int | None
    out: Path
    simulator: str
    on_message: Callable[[str], None]
    on_progress: Callable[[Progress], None]

    @property
    def simulations(self) -> int:
        count = len(self.realizations)
        if self.budget and self.budget < count:
            raise InputError(
                f"--budget {self.budget} is too small: every realization runs the schedule as it "
                f"is. Give {count} or more."
            )
        return self.budget or DEFAULT_SCHEDULES * count

    def identity(self, plan: GivenPlan) -> Identity:
        """The budget is no part of it, since a larger one just goes on."""
        decided = repr((plan.targets, plan.development, plan.shut_in_limits)).encode()
        return {
            **identity_of(plan.field),
            "the command": COMMAND,
            "the schedule": hashlib.sha256(decided).hexdigest(),
            "--only": None if self.kinds == KINDS else ",".join(self.kinds),
            "--no-fast-model": None if self.fast_model else "given",
        }


def kinds_named(only: str | Sequence[str] | None) -> tuple[InterventionKind, ...]:
    texts = [only] if isinstance(only, str) else only or []
    names = [plain_name(name) for text in texts for name in str(text).split(",")]
    for name in names:
        if name not in KINDS:
            raise InputError(f"--only: '{name}' is no kind of opportunity. {suggest(name, KINDS)}")
    return tuple(kind for kind in KINDS if kind in names or not names)
