"""Solves the adjoint equations of one simulation, from its last step back to its first."""

from collections.abc import Callable
from itertools import dropwhile
from pathlib import Path

import numpy as np

from resopt.arrays import Floats, Vectors
from resopt.models.blackoil.aquifers import Aquifer, read_aquifers
from resopt.models.blackoil.controls import Controls
from resopt.models.blackoil.goals import Goal, constraint_rows, highest_price, npv_goal
from resopt.models.blackoil.kernels.properties import evaluate_cells
from resopt.models.blackoil.kernels.structures import IN_PLACE, PROPERTY_COUNT, WATER
from resopt.models.blackoil.linear_solver import StepSolver
from resopt.models.blackoil.marginals import lever_effects
from resopt.models.blackoil.measures import FIELD_PRESSURE, Measures
from resopt.models.blackoil.quantities import Quantities
from resopt.models.blackoil.request import GradientRequest
from resopt.models.blackoil.reservoir import INIT_ARRAYS, Reservoir, build_reservoir
from resopt.models.blackoil.restart_records import index_records
from resopt.models.blackoil.steps import WEIGHTS, Step, steps_backwards
from resopt.models.blackoil.well_equations import WellEquations
from resopt.models.blackoil.well_series import WellSeries
from resopt.simulators.grid_output import read_grid
from resopt.simulators.processes import StoppedError
from resopt.simulators.summary import SummaryRequest

MOST_WORTH = 100
"""Times the highest price. Where the states are of other physics than ours, such as a miscible
flood's, the worth of a cell's contents can grow without end."""
UNSTABLE_SHARE = 0.02
"""Of the cells. A few beside a well may rightly be worth that much."""


def sweep_backwards(
    request: GradientRequest, case: Path, summary: SummaryRequest, should_stop: Callable[[], bool]
) -> Vectors:
    """Return the arrays of a `Gradient`."""
    physics = request.physics
    with case.with_suffix(".UNRST").open("rb") as file, np.errstate(all="ignore"):
        records = index_records(file, physics)
        arrays = read_grid(case, INIT_ARRAYS)
        arrays |= {k: records[-1].array(k) for k in ("PPCW", "THRESHPR") if records[-1].entries[k]}
        reservoir, series = build_reservoir(physics, arrays), WellSeries(case, summary, records[-1])
        days = series.days
        first = int(np.searchsorted((days[:-1] + days[1:]) / 2, request.valuation.start_day))
        rows = constraint_rows(
            request.constraints, request.boundaries, series.vectors, physics.units.time_in_days
        )
        goals = [npv_goal(request.valuation, series.vectors, first), *(row.goal for row in rows)]
        sweep = _Sweep(request, reservoir, series, read_aquifers(records, reservoir.numbers), goals)
        shape = len(days) - 1, len(request.levers)
        marginals, binds = np.zeros((len(goals), *shape)), np.zeros(shape)
        achieved = np.full(shape, np.nan)
        steps = steps_backwards(records, series, reservoir.numbers, first)
        # Once the last well has shut, only a limit on a pressure can still be moved.
        for step in dropwhile(lambda step: not (rows or len(step.connections.cell)), steps):
            if should_stop():
                raise StoppedError
            equations, multipliers = sweep.take(step)
            moves, achieved[step.index], binds[step.index] = lever_effects(
                request.levers, equations, series
            )
            marginals[:, step.index] = multipliers @ moves.T
    if not np.isfinite(marginals).all():
        raise ArithmeticError("its equations have no solution")
    return {
        "days": days,
        "levers": np.array([lever.label for lever in request.levers]),
        "marginals": marginals,
        "achieved": achieved,
        "binds": binds,
        "is_unstable": np.array(sweep.is_unstable),
        "excesses": np.array([row.excess for row in rows]),
        "constrained": np.array([row.constraint for row in rows]),
    }


class _Sweep:
    def __init__(
        self,
        request: GradientRequest,
        reservoir: Reservoir,
        series: WellSeries,
        aquifers: list[Aquifer],
        goals: list[Goal],
    ) -> None:
        self.physics, self.reservoir, self.series = request.physics, reservoir, series
        self.aquifers, self.goals = aquifers, goals
        cells = len(reservoir.rock.pore_volume)
        self.solver = StepSolver(reservoir.faces, cells, len(series.wells))
        self.properties = np.zeros((cells, PROPERTY_COUNT, 4))
        self.values = np.zeros((len(goals), cells, 3))
        """To each goal, of one more surface volume of a component in a cell."""
        self.most_worth = MOST_WORTH * highest_price(request.valuation, series.days) * WEIGHTS
        self.is_unstable = False
        self.influx_values = np.zeros((len(goals), len(aquifers)))
        self.pressure_values = np.zeros(len(goals))
        """Of the field's pressure, by which Flow converts the next step's reservoir volumes."""

    def take(self, step: Step) -> tuple[WellEquations, Floats]:
        """Return the step's equations, and each goal's multipliers of the control rows."""
        rock, days, solver = self.reservoir.rock, self.series.days, self.solver
        evaluate_cells(self.physics.fluids, rock, step.state, self.properties)
        middle = days[step.index] + step.days / 2
        measures = Measures(self.physics, step, middle, self.properties, rock.pore_volume)
        equations = WellEquations(Controls(measures, self.series.groups))
        solver.linearize(self.properties, step.days, equations)
        influx = [aquifer.coefficients(days[step.index], step.days) for aquifer in self.aquifers]
        for aquifer, (by_pressure, _) in zip(self.aquifers, influx, strict=True):
            np.add.at(
                solver.jacobian.diagonal[:, WATER, 0], aquifer.cells, by_pressure * aquifer.shares
            )
            np.add.at(solver.storage, aquifer.cells, by_pressure * aquifer.shares)
        solver.factor()
        quantities = Quantities(measures, self.series, self.reservoir)
        multipliers = np.zeros((len(self.goals), len(equations.control_rows)))
        for number, goal in enumerate(self.goals):
            if any(weights[step.index :].any() for weights in goal.values()):
                multipliers[number] = self._solve(number, quantities, equations, influx)
        return equations, multipliers

    def _solve(
        self,
        number: int,
        quantities: Quantities,
        equations: WellEquations,
        influx: list[tuple[float, float]],
    ) -> Floats:
        """Eq. 14"""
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
            is_beyond = (np.abs(values) > self.most_worth).any(axis=1)
            self.is_unstable |= is_beyond.mean() > UNSTABLE_SHARE
            values.clip(-self.most_worth, self.most_worth, out=values)
        for index, (aquifer, (_, by_influx)) in enumerate(zip(self.aquifers, influx, strict=True)):
            influx_values[index] -= (
                by_influx * aquifer.shares @ (values[aquifer.cells, WATER] + influx_values[index])
            )
        multipliers = equations.multipliers(values, source)[equations.control_rows]
        self.pressure_values[number] = (
            form[:, FIELD_PRESSURE].sum() - multipliers @ equations.by_field_pressure
        )
        return multipliers
