"""The schedules with one constant setting for each kind of well and control."""

from collections import defaultdict

import numpy as np

from resopt.common.arrays import Floats
from resopt.decisions.space import DecisionSpace
from resopt.domain.controls import CONTROLS, Control, is_floor
from resopt.domain.units import Units


class UniformSchedules:
    """Settings are in deck units. A well whose range does not reach its setting is at its bound.

    All zones are fully open.
    """

    def __init__(self, space: DecisionSpace) -> None:
        members: dict[tuple[str, Control], list[int]] = defaultdict(list)
        variables = space.target_variables
        self._open_zones = np.ones(space.dimension - len(variables))
        for index, variable in enumerate(variables):
            name = variable.name if variable.is_group else f"{variable.kind}s"
            members[name, variable.control].append(index)
        self._names = list(members)
        self._members = list(members.values())
        self._pieces = [variable.widest for variable in variables]
        self._lows = np.array([piece.low for piece in self._pieces])
        self._spans = np.array([piece.span for piece in self._pieces])
        self._kinds = np.zeros(len(variables), dtype=int)
        for kind, indices in enumerate(self._members):
            self._kinds[indices] = kind
        highs = self._lows + self._spans
        self.low = np.array([self._lows[indices].min() for indices in self._members])
        self.high = np.array([highs[indices].max() for indices in self._members])
        firsts = [variables[indices[0]] for indices in self._members]
        self.are_supplies = np.array([CONTROLS[v.control].is_supply for v in firsts])
        self.are_floors = np.array([is_floor(v.kind, v.control) for v in firsts])

    def fractions(self, settings: Floats) -> Floats:
        fractions = (settings[self._kinds] - self._lows) / self._spans
        return np.append(fractions.clip(0, 1), self._open_zones)

    def point(self, settings: Floats) -> Floats:
        """Give the fractions that `step` and `min_flowing` allow."""
        pairs = zip(self._pieces, settings[self._kinds].tolist(), strict=True)
        fractions = [piece.nearest_fraction(setting) for piece, setting in pairs]
        return np.append(fractions, self._open_zones)

    def settings_of(self, point: Floats) -> Floats:
        """Give each kind's setting. If the point is not uniform, that is its highest target."""
        point = point[: len(self._pieces)]
        values = np.where(point > 0, self._lows + point * self._spans, 0)
        highest = [values[indices].max() for indices in self._members]
        return np.asarray(np.fmax(highest, self.low))

    def holds(self, point: Floats) -> bool:
        return np.allclose(self.point(self.settings_of(point)), point, rtol=0, atol=1e-6)

    def describe(self, point: Floats, units: Units) -> list[str]:
        return [
            f"{name}: {control} {setting:.7g} {units.of_control(control)}"
            for (name, control), setting in zip(self._names, self.settings_of(point), strict=True)
        ]
