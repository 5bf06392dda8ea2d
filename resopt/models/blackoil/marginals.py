"""What one more unit of each control is worth in one step, whether or not its limit binds."""

from collections.abc import Sequence

import numpy as np

from resopt.arrays import Floats
from resopt.models.blackoil.controls import MODES, PRODUCED, Duty
from resopt.models.blackoil.kernels.structures import GAS, WATER, WELL_UNKNOWNS
from resopt.models.blackoil.request import Lever
from resopt.models.blackoil.well_equations import WellEquations
from resopt.models.blackoil.well_series import WellSeries


def lever_effects(
    levers: Sequence[Lever], equations: WellEquations, series: WellSeries
) -> tuple[Floats, Floats, Floats]:
    """Eq. 18. Return [lever, control row], the moves that give one more unit of each lever.

    Also return what each achieves, which is NaN if it does not flow, and whether its limit binds.
    """
    moves = np.zeros((len(levers), len(equations.control_rows)))
    achieved, binds = np.full(len(levers), np.nan), np.zeros(len(levers))
    measures = equations.controls.measures
    step, numbers = measures.step, {name: number for number, name in enumerate(series.wells)}
    own = equations.responses[: equations.wells * WELL_UNKNOWNS, : equations.wells]
    own = np.einsum("wuw->wu", own.reshape(equations.wells, WELL_UNKNOWNS, -1))
    flows = np.diff(step.connections.starts) > 0
    for index, lever in enumerate(levers):
        if lever.is_group:
            if lever.name in series.groups:
                injected = GAS if lever.fluid == "gas" or lever.control == "gas_rate" else WATER
                duty = (
                    series.groups.index(lever.name),
                    PRODUCED if lever.kind == "producer" else injected,
                )
                group = equations.controls.groups.get(duty)
                binds[index] = bool(group and group.control == lever.control)
                if lever.is_varied or binds[index]:
                    achieved[index] = _of_group(lever, duty, equations, own, moves[index])
            continue
        well = numbers.get(lever.name)
        if (
            well is None
            or not flows[well]
            or measures.is_injector[well] != (lever.kind == "injector")
        ):
            continue
        binds[index] = MODES.get(step.wells.mode[well]) == lever.control
        if not (lever.is_varied or binds[index]):
            continue
        form = measures.of_wells(lever.control)
        achieved[index] = (
            step.wells.thp[well] if lever.control == "thp" else measures.values(form)[well]
        )
        if response := form[well, :-1] @ own[well]:
            moves[index, well] = 1 / response
    return moves, achieved, binds


def _of_group(
    lever: Lever, duty: Duty, equations: WellEquations, own: Floats, moves: Floats
) -> float:
    controls, measures = equations.controls, equations.controls.measures
    form, value = controls.group_form(duty, lever.control)
    if duty in controls.groups:
        moves[equations.wells + list(controls.groups).index(duty)] = 1
    else:
        # A limit that came to bind would take from all its wells in proportion.
        shared = measures.of_wells(controls.shared_rate(duty, lever.control))
        facilities = measures.step.facilities
        is_member = (facilities.efficiency[duty[0]] > 0) & (facilities.injected == duty[1])
        responses = (shared[:, :-1] * own).sum(axis=1)
        wanted = measures.values(shared) * is_member
        np.divide(wanted, responses, out=moves[: equations.wells], where=responses != 0)
    response = equations.flat(form) @ equations.responses @ moves
    moves *= 1 / response if response else 0.0
    return value
