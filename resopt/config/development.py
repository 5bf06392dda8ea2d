"""The configuration's keys for drilling, locations, conversions and opportunities."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    StrictBool,
    Tag,
    model_validator,
)

from resopt.config.values import AnyCase, Count, Date, NonNegative, Positive, Section, Texts


def _as_range(value: Any) -> Any:
    is_whole = isinstance(value, int) and not isinstance(value, bool)
    if not (is_whole or (isinstance(value, list | tuple) and len(value) == 2)):
        raise ValueError("expected the first and the last cell. Write it as [3, 11]")
    return (value, value) if is_whole else value


Cell = Annotated[int, Field(strict=True, ge=1)]
CellRange = Annotated[tuple[Cell, Cell], BeforeValidator(_as_range)]
# The tags are blank so that they do not show in the key that an error message names.
ByWell = Annotated[
    Annotated[NonNegative, Tag("")] | Annotated[dict[str, NonNegative], Tag(" ")],
    Discriminator(lambda value: " " if isinstance(value, dict) else ""),
]
AllOrSome = Annotated[
    Annotated[StrictBool, Tag("")] | Annotated[Texts, Tag(" ")],
    Discriminator(lambda value: " " if isinstance(value, list | tuple | str) else ""),
]


def _as_well_name(value: str) -> str:
    if not re.fullmatch(r"[A-Za-z][\w-]{0,7}", value.strip(), re.ASCII) or "--" in value:
        raise ValueError(
            f"{value!r} cannot name a well. Begin with a letter, and use up to 8 letters, digits, "
            "_ and -"
        )
    return value.strip()


def _check_ranges(**ranges: tuple[int, int]) -> None:
    for name, (first, last) in ranges.items():
        if first > last:
            raise ValueError(f"{name} runs backwards. Write it as [{last}, {first}]")


class NewWellEntry(Section):
    name: Annotated[str, AfterValidator(_as_well_name)]
    like: str
    i: Cell
    j: Cell
    layers: CellRange

    @model_validator(mode="after")
    def _order_layers(self) -> Self:
        _check_ranges(layers=self.layers)
        return self


class Drilling(Section):
    wells: Texts = ()
    new_wells: tuple[NewWellEntry, ...] = ()
    rigs: Count = 1
    start: Date | None = None
    days: ByWell
    cost: ByWell = 0
    optional: AllOrSome = False
    max_delay: NonNegative = 0

    @property
    def patterns(self) -> tuple[str, ...]:
        """Those of all the wells to drill. A new well that `wells` does not name comes last."""
        return (*self.wells, *(entry.name for entry in self.new_wells))

    @model_validator(mode="after")
    def _have_a_well(self) -> Self:
        if not self.patterns:
            raise ValueError(
                'there is no well to drill. Name the deck\'s, as wells = ["P3"], or add '
                "[[drilling.new_wells]]"
            )
        return self


class LocationEntry(Section):
    well: str
    i: CellRange
    j: CellRange
    min_spacing: NonNegative = 0

    @model_validator(mode="after")
    def _order_ranges(self) -> Self:
        _check_ranges(i=self.i, j=self.j)
        return self


class ConversionEntry(Section):
    well: str
    water_rate: Positive
    bhp: Positive | None = None
    like: str | None = None
    cost: NonNegative = 0


class OpportunitySettings(Section):
    well_cost: NonNegative = 20e6
    workover_cost: NonNegative = 1e6
    min_spacing: NonNegative = 0
    date: Date | None = None
    injected_fluid: Annotated[Literal["water", "gas"], AnyCase] | None = None
