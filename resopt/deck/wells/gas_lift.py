"""Follows which wells can be lifted with gas, and which of them Flow optimizes itself."""

from resopt.deck.schedule.events import Event

LIFT_AXIS = 4
"""The number of a VFPPROD table's artificial lift axis. The rate's axis is number 0."""


class GasLiftFollower:
    def __init__(self, has_liftopt: bool) -> None:
        """With LIFTOPT anywhere in a deck, Flow takes a table's unnamed lift for gas."""
        self._gas_names = ("GRAT", "") if has_liftopt else ("GRAT",)
        self._tables: dict[float, bool] = {}
        self._is_optimizing = False
        self._optimized_wells: dict[str, bool] = {}

    def apply(self, event: Event) -> None:
        if event.keyword == "VFPPROD":
            is_gas = event.name_in("ALQ_DEF").upper() in self._gas_names
            axes = event.later_records
            has_range = len(axes) > LIFT_AXIS and len(axes[LIFT_AXIS]) > 1
            self._tables[event.number_in("TABLE")] = is_gas and has_range
        elif event.keyword == "LIFTOPT":
            self._is_optimizing = bool(event[0]) or bool(event.action and self._is_optimizing)
        elif event.keyword == "WLIFTOPT":
            # With NO, the highest rate that the record gives is the well's rate.
            is_decided = event.word(1).startswith("Y") or event[2] is not None
            self._optimized_wells |= dict.fromkeys(event.owners, is_decided or bool(event.action))

    def is_gas_lift_table(self, number: float | str | None) -> bool:
        return isinstance(number, float) and self._tables.get(number, False)

    def is_under_liftopt(self, well: str) -> bool:
        return self._is_optimizing and self._optimized_wells.get(well, False)
