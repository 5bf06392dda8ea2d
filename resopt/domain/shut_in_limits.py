"""The limits at which a producer is shut because it no longer pays."""

from collections.abc import Iterator
from dataclasses import dataclass

from resopt.domain.units import Units


@dataclass(frozen=True)
class ShutInLimits:
    """One producer's limits from a day on, in deck units. As in WECON, zero means no limit."""

    well: str
    start_day: float
    least_oil_rate: float = 0.0
    least_gas_rate: float = 0.0
    water_cut: float = 0.0
    gas_oil_ratio: float = 0.0
    water_gas_ratio: float = 0.0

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
