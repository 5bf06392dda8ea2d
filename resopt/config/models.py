"""The configuration's keys, defaults and ranges."""

import re
from math import isclose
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

from resopt.config.control_names import (
    CONTROL_BY_NAME,
    INJECTED_RATE_NAME,
    plain_name,
    why_not_a_control,
)
from resopt.config.development import ConversionEntry, Drilling, LocationEntry, OpportunitySettings
from resopt.config.values import (
    AnyCase,
    Count,
    Date,
    Names,
    NonNegative,
    Number,
    Positive,
    Section,
    Texts,
)
from resopt.config.zones import ZoneEntry
from resopt.domain.controls import (
    CONTROLS,
    FRACTIONS,
    LARGEST_FRACTION,
    PRESSURES,
    Control,
    Kind,
    Quantity,
)
from resopt.domain.unit_spellings import volume_in_m3
from resopt.domain.units import PRICE_UNIT_IN_M3

LONGEST_LABEL = 20
LONGEST_TAIL_YEARS = 200
FRACTION_VECTOR = re.compile(
    r"""[FGWC]WCT[HL]?                         # water cut
    | [FRB][OWG]SAT | BS(OIL|WAT|GAS) | BKR[OWG]  # saturation, relative permeability
    | [FR]OE(W|IW|WW|IG|WG)?                   # recovery factor
    | [GW]EFFG?                                # efficiency factor""",
    re.VERBOSE,
)


def _as_control(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if plain_name(value) == INJECTED_RATE_NAME:
        return INJECTED_RATE_NAME
    if plain_name(value) not in CONTROL_BY_NAME:
        raise ValueError(why_not_a_control(value))
    return CONTROL_BY_NAME[plain_name(value)]


def _price_unit(quantity: Quantity, *names: str) -> BeforeValidator:
    def as_name(value: Any) -> str:
        size = volume_in_m3(str(value), quantity) or 0.0
        for name in names:
            if isclose(size, PRICE_UNIT_IN_M3[name]):
                return name
        choices = " or ".join(f'"{name}"' for name in names)
        raise ValueError(f"prices cannot be per {value!r}. Write {choices}, and prices to match")

    return BeforeValidator(as_name)


def _as_word(value: str) -> str:
    if not re.fullmatch(r"[\w@%+=:,./-]+", value):
        raise ValueError(f"{value!r} goes into a job script. Write it with no spaces or quotes")
    return value


def _as_label(value: str) -> str:
    if not 0 < len(value.strip()) <= LONGEST_LABEL or not value.isprintable():
        raise ValueError(f'this is a label of up to {LONGEST_LABEL} characters. Write it as "NOK"')
    return value.strip()


def _check_order(low: float | None, high: float | None) -> None:
    if low is not None and high is not None and low > high:
        raise ValueError(f"min ({low:g}) is above max ({high:g}). Swap them")


def _check_fraction(vector: str, side: str, limit: float | None) -> None:
    keyword = vector.partition(":")[0].strip().upper()
    if limit is not None and FRACTION_VECTOR.fullmatch(keyword) and not 0 <= limit <= 1:
        percent = limit if 1 < limit <= 100 else 90
        raise ValueError(
            f"{side} is {limit:g}, but {keyword} is a fraction from 0 to 1. "
            f"Write {percent:g}% as {percent / 100:g}"
        )


ControlName = Annotated[Control | Literal["rate"], BeforeValidator(_as_control)]
Word = Annotated[str, AfterValidator(_as_word)]
ObjectiveKind = Literal["mean", "mean_minus_std", "cvar"]


class PriceChange(Section):
    date: Date
    oil_price: Number | None = None
    water_production_cost: Number | None = None
    water_injection_cost: Number | None = None
    gas_price: Number | None = None
    gas_injection_cost: Number | None = None
    lift_gas_cost: Number | None = None
    fixed_cost_per_day: Number | None = None
    well_cost_per_day: NonNegative | None = None


class StreamEntry(Section):
    vector: str
    price: Number


class Economics(Section):
    liquid_unit: Annotated[Literal["stb", "sm3"], _price_unit("liquid", "stb", "sm3")] = "stb"
    gas_unit: Annotated[Literal["mscf", "sm3"], _price_unit("gas", "mscf", "sm3")] = "mscf"
    oil_price: Number = 80
    water_production_cost: Number = 5
    water_injection_cost: Number = 5
    gas_price: Number = 3
    gas_injection_cost: Number = 3
    lift_gas_cost: Number = 0
    fixed_cost_per_day: Number = 0
    well_cost_per_day: NonNegative = 0
    change_cost: NonNegative = 0
    abandonment_cost: NonNegative = 0
    economic_limit: StrictBool = False
    tail_years: Annotated[NonNegative, Field(le=LONGEST_TAIL_YEARS)] = 20
    discount_rate: NonNegative = 0.08
    currency: Annotated[str, AfterValidator(_as_label)] = "USD"
    changes: tuple[PriceChange, ...] = ()
    streams: tuple[StreamEntry, ...] = ()

    @property
    def has_well_cost(self) -> bool:
        return bool(self.well_cost_per_day) or any(c.well_cost_per_day for c in self.changes)

    @model_validator(mode="after")
    def _reject_percentages(self) -> Self:
        if self.discount_rate >= 1:
            raise ValueError("discount_rate is a fraction a year. Write 8% as 0.08")
        return self


class Schedule(Section):
    start: Date | None = None
    keep_rates: StrictBool = False
    interval_days: (
        Annotated[
            Annotated[Positive, Tag("")] | Annotated[tuple[Date, ...], Tag(" ")],
            Discriminator(lambda value: " " if isinstance(value, list | tuple) else ""),
        ]
        | None
    ) = None


class ControlEntry(Section):
    wells: Names | None = None
    groups: Names | None = None
    control: ControlName
    kind: Annotated[Kind, AnyCase] | None = None
    fluid: Annotated[Literal["water", "gas"], AnyCase] | None = None
    min: NonNegative | None = None
    max: NonNegative | None = None
    max_change: NonNegative | None = None
    step: Positive | None = None
    min_flowing: NonNegative | None = None

    @property
    def well_kind(self) -> Kind | None:
        return "injector" if self.control == INJECTED_RATE_NAME or self.fluid else self.kind

    @model_validator(mode="after")
    def _control_one_thing(self) -> Self:
        if (self.wells is None) == (self.groups is None):
            raise ValueError('give either wells, as wells = "P*", or groups, as groups = "FIELD"')
        described = None if self.control == "rate" else CONTROLS[self.control]
        if self.groups and described and not described.group_items:
            raise ValueError(f"a group has no {self.control}. Name its wells under wells")
        if self.wells and described and not described.well_items:
            raise ValueError(f"only a group has a {self.control}. Write groups in place of wells")
        if self.fluid and (self.wells or self.kind == "producer"):
            raise ValueError("fluid chooses between a group's GCONINJE records. Remove it")
        return self

    @model_validator(mode="after")
    def _order_bounds(self) -> Self:
        _check_order(self.min, self.max)
        if self.control in PRESSURES and 0 in (self.min, self.max):
            name = self.control.upper()
            raise ValueError(f"a {name} bound is an absolute pressure. Give one above 0")
        highest = self.max or self.min or 0
        if self.control in FRACTIONS and highest > LARGEST_FRACTION:
            raise ValueError(
                f"{self.control} is a fraction. Write {highest:g}% as {highest / 100:g}"
            )
        return self

    @model_validator(mode="after")
    def _leave_room(self) -> Self:
        if self.min_flowing and self.control in PRESSURES + FRACTIONS:
            raise ValueError(f"min_flowing is for a rate, and {self.control} is none. Use min")
        if self.min_flowing and self.max is not None and self.min_flowing > self.max:
            raise ValueError(
                f"min_flowing ({self.min_flowing:g}) is above max ({self.max:g}). Lower it"
            )
        if self.step and self.max and self.step > self.max - (self.min or 0):
            raise ValueError(f"step ({self.step:g}) is wider than the range. Lower it")
        return self


class ConstraintEntry(Section):
    vector: str | None = None
    control: ControlName | None = None
    wells: Names | None = None
    groups: Names | None = None
    kind: Annotated[Kind, AnyCase] | None = None
    min: Number | None = None
    max: Number | None = None
    from_date: Date | None = Field(None, alias="from")
    until: Date | None = None

    @model_validator(mode="after")
    def _limit_one_thing(self) -> Self:
        if (self.vector is None) == (self.control is None):
            raise ValueError(
                'give either a summary vector, as vector = "FWIR", or a control to add up over '
                'wells, as control = "water_rate"'
            )
        if self.control in PRESSURES + FRACTIONS:
            what = "pressures" if self.control in PRESSURES else "fractions"
            raise ValueError(f"{what} do not add up. Bound them under [[controls]]")
        if self.vector is not None and self.kind:
            raise ValueError("kind belongs to a sum of controls. Choose the wells by name")
        if self.vector is not None and self.groups:
            raise ValueError('groups belongs to a sum of controls. Write a vector as "GOPR:NAME"')
        if self.min is None and self.max is None:
            raise ValueError("there is no limit. Add min or max")
        if self.from_date and self.until and self.from_date >= self.until:
            raise ValueError("from is not before until. Swap them")
        for side, limit in (("min", self.min), ("max", self.max)):
            _check_fraction(self.vector or "", side, limit)
        _check_order(self.min, self.max)
        return self


class EnsembleSettings(Section):
    include: str | None = None
    alternatives: Names | None = None
    held_out: Texts = ()
    weights: tuple[Positive, ...] | None = None
    objective: Annotated[ObjectiveKind, AnyCase] = "mean"
    std_multiple: NonNegative = 1
    cvar_share: Positive = 0.2

    @model_validator(mode="after")
    def _check_companions(self) -> Self:
        if (self.include is None) != (self.alternatives is None):
            raise ValueError("include names a file, and alternatives its replacements. Give both")
        if self.cvar_share > 1:
            raise ValueError("cvar_share is a fraction. Write the worst 20% as 0.2")
        for key, objective in (("std_multiple", "mean_minus_std"), ("cvar_share", "cvar")):
            if key in self.model_fields_set and self.objective != objective:
                raise ValueError(f'{key} has no effect here. Add objective = "{objective}"')
        return self


class ClusterSettings(Section):
    system: Annotated[Literal["slurm", "lsf", "pbs"], AnyCase]
    jobs: Count
    cores: Count = 1
    memory_gb: Positive | None = None
    walltime_hours: Positive = 4
    queue: Word | None = None
    account: Word | None = None
    interface: Word | None = None
    python: str | None = None
    directives: Texts = ()
    prologue: Texts = ()


RESERVED_OPTIONS = {
    "--threads-per-process": "Give cores under [simulator] in its place",
    "--output-dir": "Remove it, since each simulation runs in a scratch folder",
    "--ecl-deck-file-name": "Remove it, since resopt names the deck",
}


def _as_flow_options(options: tuple[str, ...]) -> tuple[str, ...]:
    names = [option.partition("=")[0] for option in options]
    for name, option in zip(names, options, strict=True):
        if not re.fullmatch(r"--[\w-]+=\S(?!.*\s--).*", option):
            raise ValueError(
                f"'{option}' is not one option of Flow. Write each as a text of its own, as in "
                '["--linear-solver=cprw", "--tolerance-mb=1e-7"]'
            )
        if name in RESERVED_OPTIONS:
            raise ValueError(f"resopt sets {name} itself. {RESERVED_OPTIONS[name]}")
        if names.count(name) > 1:
            raise ValueError(f"{name} is given twice. Remove one")
    return options


class SimulatorSettings(Section):
    flow_path: str | None = None
    command: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    timeout_seconds: Positive | None = None
    cores: Count | None = None
    mpi: StrictBool = False
    shortcuts: StrictBool = True
    checks: StrictBool = True
    options: Annotated[Texts, AfterValidator(_as_flow_options)] = ()

    @model_validator(mode="after")
    def _check_companions(self) -> Self:
        if self.flow_path and self.command:
            raise ValueError("flow_path and command both name a simulator. Remove one")
        if self.mpi and self.command:
            raise ValueError("mpi has no effect on a command. Remove it, and put mpirun in command")
        if self.mpi and (self.cores or 1) < 2:
            raise ValueError("mpi needs the number of processes. Add cores = 2, or more")
        return self


class SearchSettings(Section):
    batch_size: Count | None = None


class Config(Section):
    economics: Economics = Economics()
    schedule: Schedule = Schedule()
    controls: tuple[ControlEntry, ...] = ()
    constraints: tuple[ConstraintEntry, ...] = ()
    ensemble: EnsembleSettings = EnsembleSettings()
    search: SearchSettings = SearchSettings()
    simulator: SimulatorSettings = SimulatorSettings()
    cluster: ClusterSettings | None = None
    drilling: Drilling | None = None
    locations: tuple[LocationEntry, ...] = ()
    conversions: tuple[ConversionEntry, ...] = ()
    zones: tuple[ZoneEntry, ...] = ()
    opportunities: OpportunitySettings = OpportunitySettings()

    @property
    def decides_wells(self) -> bool:
        return bool(self.drilling or self.locations or self.conversions)
