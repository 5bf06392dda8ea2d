"""What the adjoint needs to know beside a simulation's output."""

from dataclasses import dataclass, field

from resopt.domain.schedule import Target
from resopt.models.blackoil.adjoint.screening.setting import ScreeningSetting
from resopt.models.blackoil.adjoint.well_controls import WellControl
from resopt.models.blackoil.adjoint.zone_setting import ZoneSetting
from resopt.models.blackoil.physics import Physics
from resopt.problem.constraints.kinds import VectorConstraint
from resopt.problem.economics.shut_down import ShutDownRule
from resopt.problem.economics.valuation import Valuation


@dataclass(frozen=True)
class AdjointSetting:
    physics: Physics = field(repr=False)
    valuation: Valuation
    controls: tuple[WellControl, ...]
    constraints: tuple[VectorConstraint, ...]
    boundaries: tuple[float, ...]
    """The days on which the control intervals begin and end."""
    shut_down_rule: ShutDownRule | None
    zones: tuple[ZoneSetting, ...]
    openings: tuple[Target, ...] = ()
    """Those of this simulation. Where there is none, the zone is fully open."""
    screening: ScreeningSetting | None = None
