"""The unit systems of decks."""

from dataclasses import dataclass

from resopt.domain.controls import CONTROLS, Control

DAYS_PER_YEAR = 365.25
STB_IN_M3 = 0.158987294928
MSCF_IN_M3 = 28.316846592
PSI_IN_PASCAL = 6894.757293168
BAR_IN_PASCAL = 1e5
ATMOSPHERE_IN_PASCAL = 101325.0
PRICE_UNIT_IN_M3 = {"stb": STB_IN_M3, "mscf": MSCF_IN_M3, "sm3": 1.0}


@dataclass(frozen=True)
class Units:
    liquid: str
    gas: str
    reservoir_volume: str
    pressure: str
    time: str
    liquid_in_m3: float
    gas_in_m3: float
    pressure_in_pascal: float
    time_in_days: float
    length_in_m: float

    def of_control(self, control: Control) -> str:
        return {
            "liquid": f"{self.liquid}/{self.time}",
            "gas": f"{self.gas}/{self.time}",
            "reservoir": f"{self.reservoir_volume}/{self.time}",
            "pressure": self.pressure,
            "fraction": "fraction",
        }[CONTROLS[control].quantity]

    def rate_in_m3_per_day(self, control: Control) -> float:
        volume = self.gas_in_m3 if CONTROLS[control].quantity == "gas" else self.liquid_in_m3
        return volume / self.time_in_days


UNIT_SYSTEMS = {
    "METRIC": Units("sm3", "sm3", "rm3", "bar", "day", 1, 1, BAR_IN_PASCAL, 1, 1),
    "FIELD": Units(
        "stb", "Mscf", "rb", "psi", "day", STB_IN_M3, MSCF_IN_M3, PSI_IN_PASCAL, 1, 0.3048
    ),
    "LAB": Units(
        "scc", "scc", "rcc", "atm", "hour", 1e-6, 1e-6, ATMOSPHERE_IN_PASCAL, 1 / 24, 0.01
    ),
    "PVT-M": Units("sm3", "sm3", "rm3", "atm", "day", 1, 1, ATMOSPHERE_IN_PASCAL, 1, 1),
}
