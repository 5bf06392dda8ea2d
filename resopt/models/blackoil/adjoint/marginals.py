"""The gain from one more unit of each control in one step, whether or not its limit binds."""

from collections.abc import Sequence

import numpy as np

from resopt.common.arrays import Floats
from resopt.domain.controls import CONTROL_OF_MODE
from resopt.models.blackoil.adjoint.goals import LIFT_GAS_RATE, Goal
from resopt.models.blackoil.adjoint.well_controls import WellControl
from resopt.models.blackoil.kernels.structures import GAS, WATER, WELL_UNKNOWNS
from resopt.models.blackoil.steps import Step
from resopt.models.blackoil.wells.controls import PRODUCED, GroupFlow
from resopt.models.blackoil.wells.facilities import FIELD
from resopt.models.blackoil.wells.well_equations import WellEquations
from resopt.models.blackoil.wells.well_series import WellSeries


def control_effects(
    well_controls: Sequence[WellControl], equations: WellEquations, series: WellSeries
) -> tuple[Floats, Floats, Floats]:
    """Eq. 18. Return [control, row], the moves that give one more unit of each control.

    Also return what each achieves, which is NaN if it does not flow, and whether its limit binds.
    """
    moves = np.zeros((len(well_controls), len(equations.control_rows)))
    achieved = np.full(len(well_controls), np.nan)
    binds = np.zeros(len(well_controls))
    measures = equations.controls.measures
    step = measures.step
    numbers = {name: number for number, name in enumerate(series.wells)}
    responses = equations.responses[: equations.wells * WELL_UNKNOWNS, : equations.wells]
    # [well, unknown]: how each well responds to a move of its own control.
    well_responses = np.einsum("wuw->wu", responses.reshape(equations.wells, WELL_UNKNOWNS, -1))
    flows = np.diff(step.connections.starts) > 0
    for index, well_control in enumerate(well_controls):
        if well_control.is_group:
            if well_control.name in series.groups:
                group_flow = _group_flow_of(well_control, series)
                group = equations.controls.groups.get(group_flow)
                binds[index] = bool(group and group.control == well_control.control)
                if well_control.is_varied or binds[index]:
                    achieved[index] = _group_effect(
                        well_control, group_flow, equations, well_responses, moves[index]
                    )
            continue
        well = numbers.get(well_control.name)
        if (
            well is None
            or not flows[well]
            or measures.is_injector[well] != (well_control.kind == "injector")
        ):
            continue
        if well_control.control == "lift_gas":
            moves[index] = equations.lift_gas_moves(well)
            binds[index] = 1
            achieved[index] = step.wells.lift_gas[well]
            continue
        binds[index] = CONTROL_OF_MODE.get(step.wells.mode[well]) == well_control.control
        if not (well_control.is_varied or binds[index]):
            continue
        form = measures.of_wells(well_control.control)
        if well_control.control == "thp":
            achieved[index] = step.wells.thp[well]
        else:
            achieved[index] = measures.values(form)[well]
        if response := form[well, :-1] @ well_responses[well]:
            moves[index, well] = 1 / response
    return moves, achieved, binds


def direct_effects(
    well_controls: Sequence[WellControl], goal: Goal, step: Step, series: WellSeries
) -> Floats:
    """Give what a goal gains from one more unit of lift gas itself, such as its cost."""
    by_well = np.zeros(len(series.wells))
    for key, weights in goal.items():
        keyword, _, name = key.partition(":")
        if not LIFT_GAS_RATE.fullmatch(keyword):
            continue
        if keyword[0] == "W":
            by_well += weights[step.index] * (np.array(series.wells) == name)
        else:
            group = FIELD if name in ("", "FIELD") else series.groups.index(name)
            by_well += weights[step.index] * step.facilities.efficiency[group]
    effects = dict(zip(series.wells, by_well, strict=True))
    return np.array(
        [
            effects.get(each.name, 0.0) if each.control == "lift_gas" else 0.0
            for each in well_controls
        ]
    )


def _group_flow_of(well_control: WellControl, series: WellSeries) -> GroupFlow:
    group = series.groups.index(well_control.name)
    if well_control.kind == "producer":
        return group, PRODUCED
    if well_control.fluid == "gas" or well_control.control == "gas_rate":
        return group, GAS
    return group, WATER


def _group_effect(
    well_control: WellControl,
    group_flow: GroupFlow,
    equations: WellEquations,
    well_responses: Floats,
    moves: Floats,
) -> float:
    """Fill `moves` for one more unit of a group's control, and return what the group achieves."""
    controls = equations.controls
    measures = controls.measures
    form, value = controls.group_form(group_flow, well_control.control)
    if group_flow in controls.groups:
        moves[equations.wells + list(controls.groups).index(group_flow)] = 1
    else:
        # A limit that came to bind would take from all its wells in proportion.
        shared = measures.of_wells(controls.shared_rate(group_flow, well_control.control))
        facilities = measures.step.facilities
        group, injected = group_flow
        is_member = (facilities.efficiency[group] > 0) & (facilities.injected == injected)
        responses = (shared[:, :-1] * well_responses).sum(axis=1)
        wanted = measures.values(shared) * is_member
        np.divide(wanted, responses, out=moves[: equations.wells], where=responses != 0)
    response = equations.flat(form) @ equations.responses @ moves
    moves *= 1 / response if response else 0.0
    return value
