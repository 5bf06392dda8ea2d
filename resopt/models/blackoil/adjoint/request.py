"""What travels to the worker with a simulation, so that only its gradient has to come back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from resopt.common.arrays import Vectors
from resopt.domain.schedule import Target, split_off_zones
from resopt.models.blackoil import NoGradientError
from resopt.models.blackoil.adjoint.screening.setting import screening_setting
from resopt.models.blackoil.adjoint.setting import AdjointSetting
from resopt.models.blackoil.adjoint.well_controls import DIFFERENTIATED, control_of, deck_limits
from resopt.models.blackoil.adjoint.zone_setting import zone_settings
from resopt.models.blackoil.physics import read_physics
from resopt.models.blackoil.wells.well_series import KEYWORDS
from resopt.problem.problem import Problem
from resopt.simulators.summary import SummaryRequest


@dataclass(frozen=True)
class GradientRequest:
    """It is an `Analysis`. Numba is loaded only where it runs."""

    setting: AdjointSetting

    @property
    def keywords(self) -> tuple[str, ...]:
        return KEYWORDS

    def at(self, targets: Sequence[Target]) -> "GradientRequest":
        """Give the request for a simulation with these targets."""
        _, openings = split_off_zones(targets)
        if tail := self.setting.valuation.tail:
            openings = tail.with_shut_offs(openings)
        return GradientRequest(replace(self.setting, openings=tuple(openings)))

    def prepare(self, should_stop: Callable[[], bool]) -> None:
        from resopt.models.blackoil.adjoint.warming import compile_kernels

        compile_kernels(should_stop)

    def __call__(
        self, case: Path, summary: SummaryRequest, should_stop: Callable[[], bool]
    ) -> Vectors:
        from resopt.models.blackoil.adjoint.sweep import sweep_backwards

        return sweep_backwards(self.setting, case, summary, should_stop)


def gradient_request(problem: Problem, realization: int) -> GradientRequest:
    """Raises NoGradientError."""
    simulated = problem.realizations[realization]
    space = problem.space
    for variable in space.variables:
        if variable.control not in DIFFERENTIATED:
            raise NoGradientError(f"it has no derivative in {variable.control}")
    try:
        physics = read_physics(simulated.deck, simulated.has_gravity)
    except Exception as error:  # Flow may run a deck whose tables we cannot read.
        raise NoGradientError(f"it cannot read the deck's properties ({error})") from error
    limits = deck_limits(simulated.deck, simulated.valuation.start_day)
    controls = tuple(dict.fromkeys([*map(control_of, space.variables), *limits]))
    constraints = problem.constraints.vectors if space.variables else ()
    rule = problem.shut_down_rule(realization)
    zones = zone_settings(simulated.deck, space)
    setting = AdjointSetting(
        physics, simulated.valuation, controls, constraints, space.boundaries, rule, zones
    )
    screening = screening_setting(
        simulated.deck, space.developments, simulated.development, simulated.valuation.start_day
    )
    return GradientRequest(replace(setting, screening=screening))


def gradient_requests(problem: Problem) -> dict[int, GradientRequest]:
    """Give a request for each optimized realization, by its index."""
    return {index: gradient_request(problem, index) for index in range(problem.objective.size)}
