"""The kinds of value that the configuration's keys take."""

from datetime import date, datetime
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, NaiveDatetime, model_validator

from resopt.errors import suggest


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
Texts = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
Names = Annotated[Texts, Field(min_length=1)]
Count = Annotated[int, Field(strict=True, ge=1, le=10_000)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _reject_unknown_keys(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in values:
            if key not in known:
                raise ValueError(f"unknown key '{key}'. {suggest(key, known)}")
        return values
