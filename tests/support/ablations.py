"""Ways to take one piece of physics out of the adjoint.

Each takes a differentiated field and pytest's monkeypatch, and gives the request to use.
"""

from dataclasses import replace

import numpy as np

from resopt.deck.parsing.parsed import ParsedItem
from resopt.models.blackoil import steps
from resopt.models.blackoil.adjoint import sweep
from resopt.models.blackoil.reservoir import cells
from resopt.models.blackoil.reservoir.restart_records import index_records
from resopt.models.blackoil.reservoir.saturation_functions import IMMOBILE, read_curves
from resopt.models.blackoil.wells import controls


def with_physics(field, **changes):
    setting = field.request.setting
    changed = replace(setting, physics=replace(setting.physics, **changes))
    return replace(field.request, setting=changed)


def physics(**changes):
    return lambda field, _: with_physics(field, **changes)


def fluids(**changes):
    def without(field, _):
        own = field.request.setting.physics.fluids
        dead_oil = own.oil._replace(ratios=1e-6 * own.oil.ratios)
        return with_physics(field, fluids=own._replace(oil=dead_oil, **changes))

    return without


def vaporized_oil(field, _):
    own = field.request.setting.physics.fluids
    dry_gas = own.gas._replace(ratios=0 * own.gas.ratios)
    return with_physics(field, fluids=own._replace(gas=dry_gas, has_vaporized_oil=False))


def curves(*numbers):
    def without(field, _):
        flat = dict.fromkeys(numbers, IMMOBILE)
        return with_physics(
            field, curves=[own | flat for own in field.request.setting.physics.curves]
        )

    return without


def first_region_alone(field, _):
    own = field.request.setting.physics
    first_fluids = own.fluids._replace(densities=own.fluids.densities[:1])
    return with_physics(field, fluids=first_fluids, curves=own.curves[:1])


def lift_gas_in_pipes(field, _):
    networks = [replace(each, adds_lift_gas={}) for each in field.request.setting.physics.networks]
    return with_physics(field, networks=networks)


def rigid_rock(field, _):
    compaction = field.request.setting.physics.compaction.copy()
    compaction[:, 1:] = 1
    return with_physics(field, compaction=compaction)


def defaults_as_zero(field, monkeypatch):
    monkeypatch.setattr(ParsedItem, "table", lambda item, n: np.reshape(item.values, (-1, n)))
    return with_physics(field, curves=read_curves(field.problem.realizations[0].deck.parsed))


def non_neighbour_connections(field, monkeypatch):
    read_grid = sweep.read_grid

    def without(*arguments):
        return {key: value for key, value in read_grid(*arguments).items() if "NNC" not in key}

    monkeypatch.setattr(sweep, "read_grid", without)
    return field.request


def aquifers(field, monkeypatch):
    monkeypatch.setattr(sweep, "read_aquifers", lambda *_: [])
    return field.request


def thresholds(field, monkeypatch):
    monkeypatch.setattr(cells, "_thresholds", lambda _, one, __: np.zeros(len(one)))
    return field.request


def states_after_history(field, monkeypatch):
    """Every step gets the state that the field had before its history."""

    def frozen(*arguments):
        records = index_records(*arguments)
        for record in records[1:]:
            record.state = records[0].state
        return records

    monkeypatch.setattr(sweep, "index_records", frozen)
    return field.request


def rate_equations(field, monkeypatch):
    """Every well is taken to hold its BHP."""
    monkeypatch.setattr(controls, "CONTROL_OF_MODE", dict.fromkeys(controls.CONTROL_OF_MODE, "bhp"))
    return field.request


def _changing_facilities(change):
    def without(field, monkeypatch):
        read = steps.read_facilities
        monkeypatch.setattr(steps, "read_facilities", lambda *given: change(read(*given)))
        return field.request

    return without


def _first_connections(facilities):
    firsts = [
        replace(own, cell=own.cell[:1], factor=own.factor[:1], pressure=own.pressure[:1])
        for own in facilities.connections
    ]
    return replace(facilities, connections=firsts)


efficiency_factors = _changing_facilities(lambda f: replace(f, efficiency=1.0 * (f.efficiency > 0)))
first_connection_alone = _changing_facilities(_first_connections)


def group_control(field, monkeypatch):
    monkeypatch.setattr(controls.Controls, "_control_of", lambda *_: None)
    return field.request
