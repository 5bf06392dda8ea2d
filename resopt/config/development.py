"""The configuration's keys for drilling, locations and conversions."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, StrictBool, Tag, model_validator

from resopt.config.values import Count, Date, Names, NonNegative, Positive, Section, Texts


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


class Drilling(Section):
    wells: Names
    rigs: Count = 1
    start: Date | None = None
    days: ByWell
    cost: ByWell = 0
    optional: AllOrSome = False
    max_delay: NonNegative = 0


class LocationEntry(Section):
    well: str
    i: CellRange
    j: CellRange
    min_spacing: NonNegative = 0

    @model_validator(mode="after")
    def _order_ranges(self) -> Self:
        for name, (first, last) in (("i", self.i), ("j", self.j)):
            if first > last:
                raise ValueError(f"{name} runs backwards. Write it as [{last}, {first}]")
        return self


class ConversionEntry(Section):
    well: str
    water_rate: Positive
    bhp: Positive | None = None
    cost: NonNegative = 0
