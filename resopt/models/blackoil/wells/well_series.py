"""What the wells and groups did in each of the simulator's steps, from the summary."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from resopt.common.arrays import Floats, Indices, Vectors
from resopt.deck.parsing.restart import WELL_COUNT
from resopt.domain.units import BAR_IN_PASCAL
from resopt.models.blackoil.reservoir.restart_records import RestartRecord
from resopt.simulators.long_names import stub
from resopt.simulators.summary import SummaryRequest, read_summary

PRODUCED, INJECTED = ("WWPR", "WOPR", "WGPR"), ("WWIR", "WOIR", "WGIR")
WELL_KEYWORDS = (*PRODUCED, *INJECTED, "WMCTL", "WBHP", "WTHP", "WGLIR")
GROUP_MODES = ("MCTP", "MCTW", "MCTG")
"""These are a group's control modes for production, water injection and gas injection."""
KEYWORDS = (*WELL_KEYWORDS, *(owner + mode for owner in "FG" for mode in GROUP_MODES))


@dataclass(frozen=True)
class WellStep:
    mode: Indices
    """Each well's control mode, as WMCTL gives it."""
    rates: Floats
    """[well, component], with injection below zero."""
    bhp: Floats
    thp: Floats
    lift_gas: Floats
    """These two are in deck units, like the lift tables."""
    group_modes: Indices
    """[group, one of GROUP_MODES]"""


class WellSeries:
    """Wells and groups are in the restart file's order."""

    def __init__(self, case: Path, request: SummaryRequest, last: RestartRecord) -> None:
        units = last.physics.units
        self.wells = _full_names(last.names("ZWEL")[: last.header[WELL_COUNT]], request.wells)
        self.groups = [name.decode(errors="replace") for name in last.names("ZGRP")]
        well_keys = [[f"{keyword}:{well}" for well in self.wells] for keyword in WELL_KEYWORDS]
        group_keys = [[f"G{mode}:{group}" for mode in GROUP_MODES] for group in self.groups[:-1]]
        group_keys.append([f"F{mode}" for mode in GROUP_MODES])
        keys = (key for row in (*well_keys, *group_keys) for key in row)
        vectors, self.lag = read_summary(case, replace(request, vectors=(*request.vectors, *keys)))
        self.vectors: Vectors = vectors
        self.days = vectors["DAYS"]
        absent = np.zeros(len(self.days))

        def table(rows: list[list[str]]) -> Floats:
            values = [[vectors.get(key, absent)[1:] for key in row] for row in rows]
            return np.array(values, dtype=float).transpose(2, 0, 1)

        self._of_wells = table(well_keys)
        self._group_modes = table(group_keys).astype(np.int64)
        volumes = np.array([units.liquid_in_m3, units.liquid_in_m3, units.gas_in_m3])
        net = self._of_wells[:, :3] - self._of_wells[:, 3:6]
        self.rates = net.transpose(0, 2, 1) * volumes / units.time_in_days
        self._bar = units.pressure_in_pascal / BAR_IN_PASCAL

    def edge_of(self, record: RestartRecord) -> int:
        """Give the edge of the steps on which a restart record lies."""
        return int(np.abs(self.days - record.day - self.lag).argmin())

    def step(self, index: int) -> WellStep:
        mode, bhp, thp, lift_gas = self._of_wells[index, 6:]
        return WellStep(
            mode.astype(np.int64),
            self.rates[index],
            bhp * self._bar,
            thp,
            lift_gas,
            self._group_modes[index],
        )


def _full_names(stubs: list[bytes], wells: tuple[str, ...]) -> list[str]:
    """Both are in the order of definition, which tells apart the names that are cut alike."""
    left = list(wells)
    names = []
    for written in stubs:
        name = next((well for well in left if stub(well) == written), None)
        names.append(written.decode(errors="replace") if name is None else name)
        left = [well for well in left if well != name]
    return names
