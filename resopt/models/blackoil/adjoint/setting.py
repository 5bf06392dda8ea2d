"""What the adjoint needs to know beside a simulation's output."""

from dataclasses import dataclass, field

from resopt.models.blackoil.adjoint.well_controls import WellControl
from resopt.models.blackoil.physics import Physics
from resopt.problem.constraints.kinds import VectorConstraint
from resopt.problem.economics.valuation import Valuation


@dataclass(frozen=True)
class AdjointSetting:
    physics: Physics = field(repr=False)
    valuation: Valuation
    controls: tuple[WellControl, ...]
    constraints: tuple[VectorConstraint, ...]
    boundaries: tuple[float, ...]
    """The days on which the control intervals begin and end."""
