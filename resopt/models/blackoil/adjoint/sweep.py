"""Solves the adjoint equations of one simulation, from its last step back to its first."""

from collections.abc import Callable
from contextlib import ExitStack
from itertools import dropwhile
from pathlib import Path

import numpy as np

from resopt.common.arrays import Floats, Vectors
from resopt.models.blackoil.adjoint.goals import Goal, constraint_rows, highest_price, npv_goal
from resopt.models.blackoil.adjoint.linear_solver import StepSolver
from resopt.models.blackoil.adjoint.linearizing import LABELS
from resopt.models.blackoil.adjoint.marginals import control_effects, direct_effects
from resopt.models.blackoil.adjoint.quantities import Quantities
from resopt.models.blackoil.adjoint.screening.screening import Screening
from resopt.models.blackoil.adjoint.screening.well_flow import GEOMETRY_ARRAYS, ValuedStep
from resopt.models.blackoil.adjoint.setting import AdjointSetting
from resopt.models.blackoil.adjoint.zone_marginals import ZonesInStep
from resopt.models.blackoil.kernels.properties import evaluate_cells
from resopt.models.blackoil.kernels.structures import IN_PLACE, PROPERTY_COUNT, WATER
from resopt.models.blackoil.reservoir.aquifers import Aquifer, read_aquifers
from resopt.models.blackoil.reservoir.cells import INIT_ARRAYS, Reservoir, build_reservoir
from resopt.models.blackoil.reservoir.restart_records import index_records
from resopt.models.blackoil.steps import WEIGHTS, Step, steps_backwards
from resopt.models.blackoil.wells.controls import Controls
from resopt.models.blackoil.wells.measures import FIELD_PRESSURE, Measures
from resopt.models.blackoil.wells.well_equations import WellEquations
from resopt.models.blackoil.wells.well_series import WellSeries
from resopt.problem.economics.shut_down import rows_until, steps_in_forecast
from resopt.simulators.grid_output import read_grid
from resopt.simulators.processes import StoppedError
from resopt.simulators.restart_point import RESTART_FILE
from resopt.simulators.summary import SummaryRequest

MOST_VALUE_IN_PRICES = 100
"""The value of a cell's contents is clipped at this multiple of the highest price.

It can grow without end if the states come from physics that the adjoint lacks, such as a miscible
flood.
"""
UNSTABLE_SHARE = 0.02
"""The adjoint counts as unstable if more than this share of the cells are clipped.

A few cells beside a well may rightly have so high a value.
"""


def sweep_backwards(
    setting: AdjointSetting, case: Path, summary: SummaryRequest, should_stop: Callable[[], bool]
) -> Vectors:
    """Give the gradient in the arrays that the store keeps."""
    physics = setting.physics
    paths = [case.with_suffix(".UNRST")]
    if case.with_name(RESTART_FILE).exists():
        # A restarted simulation does not write the state that it begins from.
        paths.insert(0, case.with_name(RESTART_FILE))
    with ExitStack() as files, np.errstate(all="ignore"):
        opened = (files.enter_context(path.open("rb")) for path in paths)
        records = [record for file in opened for record in index_records(file, physics)]
        arrays = read_grid(case, INIT_ARRAYS | (GEOMETRY_ARRAYS if setting.screening else set()))
        last = records[-1]
        for name in ("PPCW", "THRESHPR"):
            if last.entries[name]:
                arrays[name] = last.array(name)
        reservoir = build_reservoir(physics, arrays)
        series = WellSeries(case, summary, last)
        days = series.days
        first = int(np.searchsorted((days[:-1] + days[1:]) / 2, setting.valuation.start_day))
        rule = setting.shut_down_rule
        vectors = rows_until(rule.best_day(series.vectors) if rule else None, series.vectors)
        paid_steps = len(vectors["DAYS"]) - 1
        rows = constraint_rows(
            setting.constraints, setting.boundaries, vectors, physics.units.time_in_days
        )
        goals = [npv_goal(setting.valuation, series.vectors, first)]
        padding = (0, len(days) - 1 - paid_steps)
        goals += [{key: np.pad(row.goal[key], padding) for key in row.goal} for row in rows]
        sweep = _Sweep(setting, reservoir, series, read_aquifers(records, reservoir.numbers), goals)
        shape = len(days) - 1, len(setting.controls)
        marginals = np.zeros((len(goals), *shape))
        binds = np.zeros(shape)
        achieved = np.full(shape, np.nan)
        rate_gains = np.zeros(shape)
        names = [control.name for control in setting.controls]
        zone_columns = [names.index(each.zone.label) for each in setting.zones]
        screening = setting.screening and Screening(
            setting.screening, arrays, reservoir.numbers, series.wells, physics.units
        )
        # Nothing that is decided bears on the tail's steps after the field has ended.
        last_edge = max(paid_steps, steps_in_forecast(setting.valuation, days))
        records = [each for each in records if series.edge_of(each) <= last_edge]
        steps = steps_backwards(records, series, reservoir.numbers, first)
        # Once the last well has shut, only a limit on a pressure can still be moved.
        for step in dropwhile(lambda step: not (rows or len(step.connections.cell)), steps):
            if should_stop():
                raise StoppedError
            if step.index == paid_steps - 1:
                sweep.forget_later_steps()
            equations, all_multipliers, zones = sweep.take(step)
            if screening and step.index < paid_steps:
                screening.add(
                    ValuedStep(equations, sweep.values[0], sweep.npv_form, all_multipliers[0])
                )
            multipliers = all_multipliers[:, equations.control_rows]
            moves, achieved[step.index], binds[step.index] = control_effects(
                setting.controls, equations, series
            )
            direct = [direct_effects(setting.controls, goal, step, series) for goal in goals]
            marginals[:, step.index] = multipliers @ moves.T + direct
            if zones:
                pairs = zip(sweep.values, all_multipliers, strict=True)
                gains = np.array([equations.drawdown_gains(*pair) for pair in pairs])
                by_zone = gains @ zones.drawdown_slopes.T
                marginals[:, step.index, zone_columns] = by_zone[:, 0]
                rate_gains[step.index, zone_columns] = by_zone[0, 1]
                achieved[step.index, zone_columns] = zones.openings
                binds[step.index, zone_columns] = 1
    if not np.isfinite(marginals).all():
        raise ArithmeticError("its equations have no solution")
    of_zones = {"rate_gains": rate_gains, "discounts": setting.valuation.discount(days)}
    return {
        **(of_zones if setting.zones else {}),
        **(screening.arrays() if screening else {}),
        "days": days,
        LABELS: np.array([control.label for control in setting.controls]),
        "marginals": marginals,
        "achieved": achieved,
        "binds": binds,
        "paid_steps": np.array(paid_steps),
        "is_unstable": np.array(sweep.is_unstable),
        "excesses": np.array([row.excess for row in rows]),
        "constrained": np.array([row.constraint for row in rows]),
    }


class _Sweep:
    def __init__(
        self,
        setting: AdjointSetting,
        reservoir: Reservoir,
        series: WellSeries,
        aquifers: list[Aquifer],
        goals: list[Goal],
    ) -> None:
        self.setting = setting
        self.physics = setting.physics
        self.reservoir = reservoir
        self.series = series
        self.aquifers = aquifers
        self.goals = goals
        cells = len(reservoir.rock.pore_volume)
        self.solver = StepSolver(reservoir.faces, cells, len(series.wells))
        self.properties = np.zeros((cells, PROPERTY_COUNT, 4))
        self.values = np.zeros((len(goals), cells, 3))
        """[goal, cell, component]: what the goal gains from one more surface volume in the cell."""
        self.value_limit = (
            MOST_VALUE_IN_PRICES * highest_price(setting.valuation, series.days) * WEIGHTS
        )
        self.is_unstable = False
        self.npv_form = np.zeros((len(series.wells), FIELD_PRESSURE + 1))
        """The derivatives of the latest step's cash in the wells' unknowns."""
        self.influx_values = np.zeros((len(goals), len(aquifers)))
        self.pressure_values = np.zeros(len(goals))
        """What each goal gains from one more bar of the field's pressure.

        Flow converts the next step's reservoir volumes at that pressure.
        """

    def forget_later_steps(self) -> None:
        """What is left in the ground when the field is shut down has no value."""
        for values in (self.values, self.influx_values, self.pressure_values):
            values[:] = 0

    def take(self, step: Step) -> tuple[WellEquations, Floats, ZonesInStep | None]:
        """Return the step's well equations, each goal's multipliers of them, and its zones."""
        rock = self.reservoir.rock
        days = self.series.days
        solver = self.solver
        evaluate_cells(self.physics.fluids, rock, step.state, self.properties)
        middle = days[step.index] + step.days / 2
        zones = None
        if self.setting.zones:
            known = self.setting.zones, self.setting.openings, step, middle, self.series.wells
            zones = ZonesInStep(*known, self.reservoir.numbers, self.properties)
            step = zones.step
        measures = Measures(self.physics, step, middle, self.properties, rock.pore_volume)
        equations = WellEquations(
            Controls(measures, self.series.groups), zones.throttles if zones else None
        )
        solver.linearize(self.properties, step.days, equations)
        influx = [aquifer.coefficients(days[step.index], step.days) for aquifer in self.aquifers]
        for aquifer, (by_pressure, _) in zip(self.aquifers, influx, strict=True):
            np.add.at(
                solver.jacobian.diagonal[:, WATER, 0], aquifer.cells, by_pressure * aquifer.shares
            )
            np.add.at(solver.storage, aquifer.cells, by_pressure * aquifer.shares)
        solver.factor()
        quantities = Quantities(measures, self.series, self.reservoir)
        multipliers = np.zeros((len(self.goals), equations.size))
        for number, goal in enumerate(self.goals):
            if any(weights[step.index :].any() for weights in goal.values()):
                multipliers[number] = self._solve(number, quantities, equations, influx)
        return equations, multipliers, zones

    def _solve(
        self,
        number: int,
        quantities: Quantities,
        equations: WellEquations,
        influx: list[tuple[float, float]],
    ) -> Floats:
        """Eq. 14: take one goal's values back a step, and return its wells' multipliers."""
        values, influx_values = self.values[number], self.influx_values[number]
        measures = quantities.measures
        right = np.einsum("ck,cku->cu", values, self.properties[:, IN_PLACE : IN_PLACE + 3, 1:])
        form = np.zeros((equations.wells, FIELD_PRESSURE + 1))
        for key, weights in self.goals[number].items():
            if weight := weights[measures.step.index]:
                quantities.add(key, weight, form, right)
        if self.pressure_values[number]:
            right += self.pressure_values[number] * measures.mean_pressure_slopes()
        for aquifer, (by_pressure, _), value in zip(
            self.aquifers, influx, influx_values, strict=True
        ):
            np.add.at(right[:, 0], aquifer.cells, -value * by_pressure * aquifer.shares)
        source = equations.flat(form)
        equations.add_to_cells(-equations.multipliers(np.zeros_like(values), source), right)
        values[:] = self.solver.solve(right, values)
        if number == 0:
            self.npv_form = form
            is_beyond = (np.abs(values) > self.value_limit).any(axis=1)
            self.is_unstable |= is_beyond.mean() > UNSTABLE_SHARE
            values.clip(-self.value_limit, self.value_limit, out=values)
        for index, (aquifer, (_, by_influx)) in enumerate(zip(self.aquifers, influx, strict=True)):
            influx_values[index] -= (
                by_influx * aquifer.shares @ (values[aquifer.cells, WATER] + influx_values[index])
            )
        multipliers = equations.multipliers(values, source)
        self.pressure_values[number] = (
            form[:, FIELD_PRESSURE].sum()
            - multipliers[equations.control_rows] @ equations.by_field_pressure
        )
        return multipliers
