"""The limits of reactive control: where a producer is shut, and where an injector is cut."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from resopt.domain.units import Units


@dataclass(frozen=True)
class ShutInLimits:
    """One well's limits from a day on, in deck units. As in WECON, zero means no limit."""

    well: str
    start_day: float
    least_oil_rate: float = 0.0
    least_gas_rate: float = 0.0
    water_cut: float = 0.0
    gas_oil_ratio: float = 0.0
    water_gas_ratio: float = 0.0
    highest_bhp: float = field(default=0.0, repr=False)
    """An injector has this limit alone. It meets it once producers that it supports are shut.

    The text of the other fields is part of a stored search's identity, which this must not change.
    """

    @property
    def least_rates(self) -> tuple[float, float]:
        return self.least_oil_rate, self.least_gas_rate

    @property
    def highest_ratios(self) -> tuple[float, float, float]:
        return self.water_cut, self.gas_oil_ratio, self.water_gas_ratio

    def in_words(self, units: Units) -> Iterator[str]:
        if self.water_cut:
            yield f"a water cut above {self.water_cut:.1%}"
        if self.gas_oil_ratio:
            yield f"a GOR above {self.gas_oil_ratio:g} {units.gas}/{units.liquid}"
        if self.water_gas_ratio:
            yield f"a water-gas ratio above {self.water_gas_ratio:g} {units.liquid}/{units.gas}"
        if self.least_oil_rate:
            yield f"less than {self.least_oil_rate:g} {units.of_control('oil_rate')} of oil"
        if self.least_gas_rate:
            yield f"less than {self.least_gas_rate:g} {units.of_control('gas_rate')} of gas"


def by_kind(
    limits: Sequence[ShutInLimits],
) -> tuple[tuple[ShutInLimits, ...], tuple[ShutInLimits, ...]]:
    """Give those of the producers, and those of the injectors."""
    of_producers = tuple(each for each in limits if not each.highest_bhp)
    return of_producers, tuple(each for each in limits if each.highest_bhp)
