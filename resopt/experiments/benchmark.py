"""What a benchmark runs, from the user's options and the paper's presets."""

from collections.abc import Sequence
from dataclasses import dataclass

from resopt.errors import InputError, suggest
from resopt.experiments.suites import Suite, find_suite
from resopt.optimizers import ABLATIONS, COMPETITORS, known_names
from resopt.options import whole_number, whole_numbers

DEFAULT_ALGORITHMS = ("rdfoa", "foa")
PRESET_ALGORITHMS = {
    "ablation": ABLATIONS,
    "scalability": ("rdfoa", "foa"),
    "comparison": ("rdfoa", *COMPETITORS),
}


@dataclass(frozen=True)
class Experiment:
    suite: Suite
    algorithms: tuple[str, ...]
    """The first is the one that the others are tested against."""
    dimensions: tuple[int, ...]
    functions: tuple[int, ...]
    runs: int
    budget: int
    seed: int


def plan_experiment(
    suite_name: str,
    preset: str | None,
    algorithms: str | Sequence[str] | None,
    dimensions: str | None,
    functions: str | None,
    runs: int,
    budget: int,
    seed: int,
) -> Experiment:
    """Options that are given override the preset."""
    suite = find_suite(suite_name)
    if preset is not None and preset not in PRESET_ALGORITHMS:
        raise InputError(f"There is no preset '{preset}'. {suggest(preset, PRESET_ALGORITHMS)}")
    usual = suite.dimensions[-3:] if preset == "scalability" else (suite.usual_dimension,)
    return Experiment(
        suite,
        PRESET_ALGORITHMS.get(preset or "", DEFAULT_ALGORITHMS)
        if algorithms is None
        else known_names(algorithms),
        usual if dimensions is None else whole_numbers("--dim", dimensions, suite.dimensions),
        suite.functions
        if functions is None
        else whole_numbers("--functions", functions, suite.functions),
        whole_number("runs", runs, 1),
        whole_number("budget", budget, 1),
        whole_number("seed", seed, 0),
    )
