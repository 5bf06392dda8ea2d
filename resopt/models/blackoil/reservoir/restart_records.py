"""Reads a restart file one record at a time. The positions are those of OPM's VectorItems."""

from collections import defaultdict
from functools import cached_property
from typing import Any, BinaryIO

import numpy as np
import resfo

from resopt.common.arrays import Floats, Indices
from resopt.deck.parsing import restart
from resopt.domain.units import BAR_IN_PASCAL
from resopt.models.blackoil.kernels.structures import State
from resopt.models.blackoil.physics import Physics

ROW_LENGTH = restart.ROW_LENGTH | {"XCON": 34}
ROW_LENGTH |= {"IAAQ": 42, "SAAQ": 43, "XAAQ": 44, "ICAQ": 45, "SCAQ": 46}
"""For each array, the position in INTEHEAD that gives the length of its rows."""


class RestartRecord:
    """The end of one report step. It reads the file whenever it is asked."""

    def __init__(self, physics: Physics) -> None:
        self.physics = physics
        self.entries: dict[str, list[Any]] = defaultdict(list)

    def array(self, name: str, index: int = 0) -> Any:
        entries = self.entries[name]
        if len(entries) <= index:
            return np.empty(0)
        values = np.asarray(entries[index].read_array())
        return values.astype(values.dtype.newbyteorder("="))

    def rows(self, name: str, index: int = 0) -> Any:
        return self.array(name, index).reshape(-1, max(self.header[ROW_LENGTH[name]], 1))

    @cached_property
    def header(self) -> Indices:
        return np.asarray(self.array("INTEHEAD"))

    @cached_property
    def day(self) -> float:
        return float(self.array("DOUBHEAD")[0])

    def names(self, name: str) -> list[bytes]:
        return [row[0].strip() for row in self.rows(name)]

    def state(self) -> State:
        physics = self.physics
        units = physics.units
        pressure = self.array("PRESSURE").astype(float) * units.pressure_in_pascal / BAR_IN_PASCAL

        def read(name: str, is_present: bool = True) -> Floats:
            values = self.array(name).astype(float)
            return np.asarray(values) if is_present and len(values) else np.zeros_like(pressure)

        water, gas = read("SWAT", physics.has_water), read("SGAS")
        gas += read("SSOLVENT") + read("SSOL")  # Solvent is more like gas than like oil.
        if not physics.has_oil:
            if not self.entries["SWAT"]:
                water = 1 - gas if physics.has_water else np.zeros_like(gas)
            gas = 1 - water
        ratio = units.gas_in_m3 / units.liquid_in_m3
        return State(pressure, water, gas, read("RS") * ratio, read("RV") / ratio)


def index_records(file: BinaryIO, physics: Physics) -> list[RestartRecord]:
    records: list[RestartRecord] = []
    for entry in resfo.lazy_read(file, resfo.Format.UNFORMATTED):
        keyword = entry.read_keyword().strip()
        if keyword == "SEQNUM":
            records.append(RestartRecord(physics))
        records[-1].entries[keyword].append(entry)
    return records
