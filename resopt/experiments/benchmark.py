"""What a benchmark runs, from the user's options and the paper's presets."""

from collections.abc import Sequence
from dataclasses import dataclass

from resopt.common.options import whole_number, whole_numbers
from resopt.errors import InputError, suggest
from resopt.experiments.suites import Suite, find_suite
from resopt.optimizers import ABLATIONS, COMPETITORS, known_names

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


def build_experiment(
    suite_name: str,
    preset: str | None,
    algorithms: str | Sequence[str] | None,
    dimensions: str | None,
    functions: str | None,
    runs: int,
    budget: int,
    seed: int,
) -> Experiment:
    """Build the experiment from the options. Those that are given override the preset."""
    suite = find_suite(suite_name)
    if preset is not None and preset not in PRESET_ALGORITHMS:
        raise InputError(f"There is no preset '{preset}'. {suggest(preset, PRESET_ALGORITHMS)}")
    if algorithms is None:
        chosen_algorithms = PRESET_ALGORITHMS.get(preset or "", DEFAULT_ALGORITHMS)
    else:
        chosen_algorithms = known_names(algorithms)
    if dimensions is not None:
        chosen_dimensions = whole_numbers("--dim", dimensions, suite.dimensions)
    elif preset == "scalability":
        chosen_dimensions = suite.dimensions[-3:]
    else:
        chosen_dimensions = (suite.usual_dimension,)
    if functions is None:
        chosen_functions = suite.functions
    else:
        chosen_functions = whole_numbers("--functions", functions, suite.functions)
    return Experiment(
        suite,
        chosen_algorithms,
        chosen_dimensions,
        chosen_functions,
        whole_number("runs", runs, 1),
        whole_number("budget", budget, 1),
        whole_number("seed", seed, 0),
    )
