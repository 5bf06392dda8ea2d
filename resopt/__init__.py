"""Finds the well schedule with the highest NPV for an Eclipse or OPM Flow deck."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from resopt.errors import InputError, ResoptError, RunError

if TYPE_CHECKING:
    from resopt.api import evaluate, load, opportunities, optimize, pareto, sensitivities
    from resopt.optimizers.search import Search
    from resopt.runs.results import (
        BaselineResult,
        ConstraintStatus,
        DecidedWell,
        Evaluation,
        HeldOutGain,
        InfeasibleError,
        LimitWorth,
        Progress,
        RealizationResult,
        Result,
        Stage,
        Volume,
    )

__all__ = [
    "BaselineResult",
    "ConstraintStatus",
    "DecidedWell",
    "Evaluation",
    "HeldOutGain",
    "InfeasibleError",
    "InputError",
    "LimitWorth",
    "Progress",
    "RealizationResult",
    "ResoptError",
    "Result",
    "RunError",
    "Search",
    "Stage",
    "Volume",
    "evaluate",
    "load",
    "opportunities",
    "optimize",
    "pareto",
    "sensitivities",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `resopt --help` imports no numerical library.
    if name == "__version__":
        return import_module("resopt.common.bundled").version()
    if name not in __all__:
        raise AttributeError(f"module 'resopt' has no attribute {name!r}")
    module = "resopt.runs.results" if name[0].isupper() else "resopt.api"
    return getattr(import_module("resopt.optimizers.search" if name == "Search" else module), name)
