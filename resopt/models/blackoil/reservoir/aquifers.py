"""Carter-Tracy and Fetkovich aquifers, as the restart file describes them."""

from dataclasses import dataclass

import numpy as np

from resopt.common.arrays import Floats, Indices
from resopt.domain.units import BAR_IN_PASCAL
from resopt.models.blackoil.reservoir.restart_records import RestartRecord

CONNECTIONS, IS_CARTER_TRACY = 0, 10
"""These are positions in a row of IAAQ."""
COMPRESSIBILITY, VOLUME, PRODUCTIVITY = 0, 1, 2
"""These are positions in a row of SAAQ."""
RECIPROCAL_TIME, INFLUX_CONSTANT, DIMENSIONLESS_TIME, DIMENSIONLESS_PRESSURE = 4, 5, 8, 9
"""These are positions in a row of XAAQ."""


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
    last = records[-1]
    if not last.entries["IAAQ"]:
        return []
    units = last.physics.units
    per_bar = units.liquid_in_m3 * BAR_IN_PASCAL / units.pressure_in_pascal
    integers = last.rows("IAAQ")
    reals = last.rows("SAAQ").astype(float)
    latest = last.rows("XAAQ")
    history = np.array([record.rows("XAAQ") for record in records if record.entries["XAAQ"]])
    found = []
    for index in range(len(last.entries["ICAQ"])):
        aquifer = last.array("ICAQNUM", index)[0] - 1
        count = integers[aquifer, CONNECTIONS]
        if not count:
            continue
        cells = numbers[tuple(last.rows("ICAQ", index)[:count, 2::-1].T - 1)]
        shares = last.rows("SCAQ", index)[:count, 0].astype(float)
        influence = None
        if integers[aquifer, IS_CARTER_TRACY]:
            capacity, rate = latest[aquifer, INFLUX_CONSTANT], latest[aquifer, RECIPROCAL_TIME]
            pairs = history[:, aquifer, [DIMENSIONLESS_TIME, DIMENSIONLESS_PRESSURE]]
            pairs = np.vstack([(0, 0), pairs[pairs[:, 0] > 0]])
            influence = pairs[np.unique(pairs[:, 0], return_index=True)[1]].T
        else:
            capacity = reals[aquifer, COMPRESSIBILITY] * reals[aquifer, VOLUME]
            rate = reals[aquifer, PRODUCTIVITY] / capacity if capacity else 0.0
        if rate > 0 and (influence is None or influence.shape[1] > 1):
            found.append(
                Aquifer(cells, shares, capacity * per_bar, units.time_in_days / rate, influence)
            )
    return found
