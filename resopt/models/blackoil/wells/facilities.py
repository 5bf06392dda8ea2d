"""The wells, connections and groups as they stood in one report step.

They come from the restart file, which knows what actions and economic limits did to them.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from resopt.common.arrays import Floats, Indices
from resopt.deck.parsing import restart
from resopt.domain.units import BAR_IN_PASCAL
from resopt.models.blackoil.kernels.structures import GAS, OIL, WATER
from resopt.models.blackoil.reservoir.restart_records import RestartRecord
from resopt.models.faces import transmissibility_unit

INJECTED = {2: OIL, 3: WATER, 4: GAS}
"""The component that a well injects, by its type in IWEL."""
LIFT = 10
"""This is the position of the artificial lift quantity in a row of SWEL."""
IS_OPEN, CONNECTION_PRESSURE = 5, 34
"""These are positions in a row of ICON and of XCON, respectively."""
CONNECTION_RATES = [1, 0, 2]
"""These are the positions of water, oil and gas in a row of XCON."""
VOIDAGE_FRACTIONS = {WATER: 18, GAS: 23}
"""These are positions in a row of SGRP."""
FIELD = -1
"""It is the last of the groups."""


@dataclass(frozen=True)
class WellConnections:
    cell: Indices
    factor: Floats
    pressure: Floats
    """The pressure in the wellbore, or NaN if nothing flowed."""
    rates: Floats
    """[connection, component]: surface rates in m3 a day, with injection below zero."""

    @property
    def flows(self) -> bool:
        return not np.isnan(self.pressure).all()


NO_CONNECTIONS = WellConnections(np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty((0, 3)))


@dataclass(frozen=True)
class Facilities:
    injected: Indices
    """Each well's component, or -1 for a producer."""
    lift_table: Indices
    lift: Floats
    connections: list[WellConnections]
    ancestors: list[list[int]]
    """Each well's groups, from its own up to FIELD."""
    efficiency: Floats
    """[group, well]: the share of the well's rate that counts in the group's."""
    voidage_fractions: dict[int, Floats]
    """Each group's target, by the component that it injects."""


def read_facilities(record: RestartRecord, wells: int, numbers: Indices) -> Facilities:
    """`wells` counts those that are defined later too. `numbers` are the active cells'."""
    header = record.header
    integers = record.rows("IWEL")[: header[restart.WELL_COUNT]]
    reals = record.rows("SWEL")[: len(integers)]
    later = wells - len(integers)

    def padded(values: Any) -> Any:
        return np.append(values, np.zeros(later, values.dtype))

    parent_column = header[restart.MOST_GROUP_MEMBERS] + restart.PARENT
    parents = (record.rows("IGRP")[:, parent_column] - 1).tolist()
    of_groups = record.rows("SGRP")
    factors = of_groups[:, restart.GROUP_EFFICIENCY].tolist()
    ancestors: list[list[int]] = [[] for _ in range(wells)]
    efficiency = np.zeros((len(parents), wells))
    for well, groups in enumerate(ancestors[: len(integers)]):
        group = int(integers[well, restart.GROUP]) - 1
        share = reals[well, restart.WELL_EFFICIENCY] or 1.0
        while group >= 0 and group not in groups:
            groups.append(group)
            efficiency[group, well] = share
            share = share * (factors[group] or 1.0)
            group = parents[group]
    kinds = padded(integers[:, restart.WELL_TYPE]).tolist() if len(integers) else [0] * wells
    counts = integers[:, restart.CONNECTIONS].tolist() if len(integers) else []
    return Facilities(
        np.array([INJECTED.get(kind, -1) for kind in kinds]),
        padded(integers[:, restart.VFP_TABLE]),
        padded(reals[:, LIFT]),
        _connections(record, counts, numbers) + [NO_CONNECTIONS] * later,
        ancestors,
        efficiency,
        {fluid: of_groups[:, item] for fluid, item in VOIDAGE_FRACTIONS.items()},
    )


def _connections(
    record: RestartRecord, counts: list[int], numbers: Indices
) -> list[WellConnections]:
    if not any(counts):
        return [NO_CONNECTIONS] * len(counts)
    places = record.rows("ICON")
    flows = record.rows("XCON")
    units = record.physics.units
    cells = numbers[tuple(np.maximum(places[:, 3:0:-1] - 1, 0).T)].astype(np.int64)
    factors = record.rows("SCON")[:, 0].astype(float) * transmissibility_unit(units)
    flowing = flows[:, :3].any(axis=1)
    is_open = (places[:, IS_OPEN] > 0) & (cells >= 0)
    pressures = flows[:, CONNECTION_PRESSURE] * units.pressure_in_pascal / BAR_IN_PASCAL
    pressures[~flowing | (pressures <= 0)] = np.nan
    volumes = np.array([units.liquid_in_m3, units.liquid_in_m3, units.gas_in_m3])
    rates = flows[:, CONNECTION_RATES] * volumes / units.time_in_days
    found = []
    for well, count in enumerate(counts):
        first = well * record.header[restart.MOST_CONNECTIONS]
        # ICON knows nothing of a connection that an economic limit or a ban on crossflow closed.
        rows = first + np.flatnonzero(flowing[first : first + count])
        if not len(rows):
            rows = first + np.flatnonzero(is_open[first : first + count])
        found.append(WellConnections(cells[rows], factors[rows], pressures[rows], rates[rows]))
    return found
