"""The configuration's keys, defaults and ranges."""

from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    NaiveDatetime,
    Tag,
    model_validator,
)

from resopt.errors import suggest
from resopt.schedule import Control, Kind


def _as_datetime(value: Any) -> Any:
    if isinstance(value, datetime):
        return value
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day)
    try:
        return datetime.fromisoformat(value)
    except (TypeError, ValueError):
        raise ValueError(f"{value!r} is not a date. Write it as 2030-01-31") from None


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _as_lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
NonNegative = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Date = Annotated[NaiveDatetime, BeforeValidator(_as_datetime)]
AnyCase = BeforeValidator(_as_lower_case)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _reject_unknown_keys(cls, values: Any) -> Any:
        for key in values if isinstance(values, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'. {suggest(key, cls.model_fields)}")
        return values


class PriceChange(Section):
    date: Date
    oil_price: Number | None = None
    water_production_cost: Number | None = None
    water_injection_cost: Number | None = None
    gas_price: Number | None = None
    gas_injection_cost: Number | None = None
    fixed_cost_per_day: Number | None = None


class Economics(Section):
    liquid_unit: Annotated[Literal["stb", "sm3"], AnyCase] = "stb"
    gas_unit: Annotated[Literal["mscf", "sm3"], AnyCase] = "mscf"
    oil_price: Number = 80
    water_production_cost: Number = 5
    water_injection_cost: Number = 5
    gas_price: Number = 3
    gas_injection_cost: Number = 3
    fixed_cost_per_day: Number = 0
    discount_rate: NonNegative = 0.08
    changes: tuple[PriceChange, ...] = ()

    @model_validator(mode="after")
    def _reject_percentages(self) -> Self:
        if self.discount_rate >= 1:
            raise ValueError("discount_rate is a fraction a year. Write 8% as 0.08")
        return self


class Schedule(Section):
    start: Date | None = None
    interval_days: (
        Annotated[
            Annotated[Positive, Tag("")] | Annotated[tuple[Date, ...], Tag(" ")],
            Discriminator(lambda value: " " if isinstance(value, list | tuple) else ""),
        ]
        | None
    ) = None


class ControlEntry(Section):
    wells: Annotated[tuple[str, ...], BeforeValidator(_as_list), Field(min_length=1)]
    control: Annotated[Control, AnyCase]
    kind: Annotated[Kind, AnyCase] | None = None
    min: NonNegative | None = None
    max: NonNegative | None = None

    @model_validator(mode="after")
    def _order_bounds(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g}). Swap them")
        if self.control == "bhp" and 0 in (self.min, self.max):
            raise ValueError("a BHP bound is an absolute pressure. Give one above 0")
        return self


class SimulatorSettings(Section):
    flow_path: str | None = None
    command: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    timeout_seconds: Positive | None = None

    @model_validator(mode="after")
    def _allow_one_program(self) -> Self:
        if self.flow_path and self.command:
            raise ValueError("flow_path and command both name a simulator. Remove one")
        return self


class SearchSettings(Section):
    batch_size: Annotated[int, Field(strict=True, ge=1, le=10_000)] | None = None


class Config(Section):
    economics: Economics = Economics()
    schedule: Schedule = Schedule()
    controls: tuple[ControlEntry, ...] = ()
    search: SearchSettings = SearchSettings()
    simulator: SimulatorSettings = SimulatorSettings()
