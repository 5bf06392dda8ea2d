"""The configuration's keys for zones."""

from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from resopt.config.control_names import plain_name
from resopt.config.development import Cell
from resopt.config.values import Names, NonNegative, Section
from resopt.domain.zones import ZoneAction

EXAMPLE = "Write a first and a last layer for each zone, as layers = [[1, 4], [5, 9]]"


def _as_action(value: Any) -> Any:
    return plain_name(value).replace("shutoff", "shut_off") if isinstance(value, str) else value


def _as_ranges(value: Any) -> Any:
    """[1, 4] is refused, because it could mean one zone or two."""
    if not isinstance(value, list | tuple) or not value:
        raise ValueError(f"expected a list of zones. {EXAMPLE}")
    for zone in value:
        if not isinstance(zone, list | tuple) or len(zone) not in (1, 2):
            raise ValueError(f"{zone!r} is not a zone. {EXAMPLE}")
    return [(zone[0], zone[-1]) for zone in value]


class ZoneEntry(Section):
    wells: Names
    action: Annotated[ZoneAction, BeforeValidator(_as_action)] = "valve"
    layers: Annotated[tuple[tuple[Cell, Cell], ...], BeforeValidator(_as_ranges)] | None = None
    cost: NonNegative = 0

    @model_validator(mode="after")
    def _keep_zones_apart(self) -> Self:
        for first, last in self.layers or ():
            if first > last:
                raise ValueError(f"layers [{first}, {last}] run backwards. Write [{last}, {first}]")
        for (_, last), (first, _) in pairwise(sorted(self.layers or ())):
            if first <= last:
                raise ValueError(f"layer {first} is in two zones. Give each layer to one at most")
        return self
