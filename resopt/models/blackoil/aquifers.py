"""Carter-Tracy and Fetkovich aquifers, as the restart file describes them."""

from dataclasses import dataclass

import numpy as np

from resopt.arrays import Floats, Indices
from resopt.models.blackoil.restart_records import RestartRecord
from resopt.units import BAR_IN_PASCAL

CONNECTIONS, IS_CARTER_TRACY = 0, 10
"""In IAAQ."""
COMPRESSIBILITY, VOLUME, PRODUCTIVITY = 0, 1, 2
"""In SAAQ."""
RECIPROCAL_TIME, INFLUX_CONSTANT, DIMENSIONLESS_TIME, DIMENSIONLESS_PRESSURE = 4, 5, 8, 9
"""In XAAQ."""


@dataclass(frozen=True)
class Aquifer:
    cells: Indices
    shares: Floats
    capacity: float
    """The water that it gives for each bar."""
    time_constant: float
    influence: Floats | None
    """Carter-Tracy's dimensionless times and pressures, as far as the simulation met them."""

    def coefficients(self, start_day: float, days: float) -> tuple[float, float]:
        """Eq. 13: how a step's influx falls with the cells' pressure, and with earlier influx."""
        if self.influence is None:
            drained = -np.expm1(-days / self.time_constant)
            return self.capacity * drained, drained
        times, pressures = self.influence
        start, end = start_day / self.time_constant, (start_day + days) / self.time_constant
        slope = np.interp(end, (times[1:] + times[:-1]) / 2, np.diff(pressures) / np.diff(times))
        last = min(end, times[-1])
        pressure = np.interp(last, times, pressures) + slope * (end - last)
        share = (end - start) / (pressure - start * slope)
        return self.capacity * share, slope * share


def read_aquifers(records: list[RestartRecord], numbers: Indices) -> list[Aquifer]:
    last, found = records[-1], []
    if not last.entries["IAAQ"]:
        return []
    units = last.physics.units
    per_bar = units.liquid_in_m3 * BAR_IN_PASCAL / units.pressure_in_pascal
    integers, reals, latest = last.rows("IAAQ"), last.rows("SAAQ").astype(float), last.rows("XAAQ")
    history = np.array([record.rows("XAAQ") for record in records if record.entries["XAAQ"]])
    for index in range(len(last.entries["ICAQ"])):
        own = last.array("ICAQNUM", index)[0] - 1
        if not (count := integers[own, CONNECTIONS]):
            continue
        cells = numbers[tuple(last.rows("ICAQ", index)[:count, 2::-1].T - 1)]
        shares = last.rows("SCAQ", index)[:count, 0].astype(float)
        influence = None
        if integers[own, IS_CARTER_TRACY]:
            capacity, rate = latest[own, INFLUX_CONSTANT], latest[own, RECIPROCAL_TIME]
            pairs = history[:, own, [DIMENSIONLESS_TIME, DIMENSIONLESS_PRESSURE]]
            pairs = np.vstack([(0, 0), pairs[pairs[:, 0] > 0]])
            influence = pairs[np.unique(pairs[:, 0], return_index=True)[1]].T
        else:
            capacity = reals[own, COMPRESSIBILITY] * reals[own, VOLUME]
            rate = reals[own, PRODUCTIVITY] / capacity if capacity else 0.0
        if rate > 0 and (influence is None or influence.shape[1] > 1):
            found.append(
                Aquifer(cells, shares, capacity * per_bar, units.time_in_days / rate, influence)
            )
    return found
