"""Each cell's pressures, densities, mobilities and volumes in place, with their derivatives."""

from resopt.common.arrays import Floats
from resopt.models.blackoil.kernels.dual import Dual, constant, load, store, times
from resopt.models.blackoil.kernels.structures import (
    DENSITY,
    GAS,
    IN_PLACE,
    KRG,
    KROG,
    KROW,
    KRW,
    MOBILITY,
    OIL,
    PCOG,
    PCOW,
    PRESSURE,
    RS,
    RV,
    SHRINKAGE,
    WATER,
    Fluids,
    Phase,
    Rock,
    State,
)
from resopt.models.blackoil.kernels.tables import extrapolate, interpolate, shrinkage_and_fluidity
from resopt.models.compiling import entry, inlined, kernel

TRACE = 1e-5
"""A smaller saturation is within the rounding of a restart file's single precision."""
BELOW_SATURATION = 0.995
"""The share of the saturated ratio under which the deck's limit, not the table, sets it."""


@entry
def evaluate_cells(fluids: Fluids, rock: Rock, state: State, properties: Floats) -> None:
    """Fill `properties[cell]` with a dual number in each row."""
    for cell in range(len(properties)):
        _evaluate(fluids, rock, state, cell, properties[cell])


@kernel
def _evaluate(fluids: Fluids, rock: Rock, state: State, cell: int, rows: Floats) -> None:
    region, water, gas = (
        rock.pvt_region[cell],
        state.water_saturation[cell],
        state.gas_saturation[cell],
    )
    has_oil = 1 - water - gas > TRACE
    # Eq. 1
    varies_rs = fluids.has_dissolved_gas and has_oil and gas <= 0
    varies_rv = fluids.has_vaporized_oil and not has_oil and gas > TRACE
    one, pressure = constant(1.0), Dual(state.pressure[cell], 1.0, 0.0, 0.0)
    sw = Dual(water, 0.0, 1.0, 0.0)
    sg = one - sw if varies_rv else Dual(gas, 0.0, 0.0, 0.0 if varies_rs else 1.0)
    so = one - sw - sg
    water_pressure = pressure - _curve(rock, cell, PCOW, sw)
    gas_pressure = pressure + _curve(rock, cell, PCOG, sg)
    is_limited = fluids.limits_dissolving
    rs, is_oil_saturated = _ratio(
        fluids.oil, region, pressure, state.rs[cell], varies_rs, is_limited
    )
    rv, _ = _ratio(fluids.gas, region, gas_pressure, state.rv[cell], varies_rv, is_limited)
    bubble_point = pressure
    if not is_oil_saturated:
        bubble_point = extrapolate(fluids.oil.ratios[region], fluids.oil.pressures, rs)
    dryness = extrapolate(fluids.gas.pressures, fluids.gas.ratios[region], gas_pressure) - rv
    bw, water_fluidity = shrinkage_and_fluidity(fluids.water, region, water_pressure, constant(0.0))
    bo, oil_fluidity = shrinkage_and_fluidity(
        fluids.oil, region, bubble_point, pressure - bubble_point
    )
    bg, gas_fluidity = shrinkage_and_fluidity(fluids.gas, region, gas_pressure, dryness)

    compaction, surface = rock.compaction[rock.rock_region[cell]], fluids.densities[region]
    pore_volume = times(rock.pore_volume[cell], extrapolate(compaction[0], compaction[1], pressure))
    openness = extrapolate(compaction[0], compaction[2], pressure)
    store(rows, RS, rs)
    store(rows, RV, rv)
    _store_phase(rows, WATER, water_pressure, bw, constant(surface[WATER]))
    _store_phase(rows, OIL, pressure, bo, constant(surface[OIL]) + times(surface[GAS], rs))
    _store_phase(rows, GAS, gas_pressure, bg, constant(surface[GAS]) + times(surface[OIL], rv))
    store(rows, MOBILITY + WATER, openness * water_fluidity * _curve(rock, cell, KRW, sw))
    store(rows, MOBILITY + OIL, openness * oil_fluidity * _oil_permeability(rock, cell, sw, sg))
    store(rows, MOBILITY + GAS, openness * gas_fluidity * _curve(rock, cell, KRG, sg))
    # Eq. 2
    free_oil, free_gas = pore_volume * bo * so, pore_volume * bg * sg
    store(rows, IN_PLACE + WATER, pore_volume * bw * sw)
    store(rows, IN_PLACE + OIL, free_oil + rv * free_gas)
    store(rows, IN_PLACE + GAS, free_gas + rs * free_oil)


@inlined
def _store_phase(rows: Floats, phase: int, pressure: Dual, b: Dual, surface_mass: Dual) -> None:
    store(rows, PRESSURE + phase, pressure)
    store(rows, SHRINKAGE + phase, b)
    store(rows, DENSITY + phase, b * surface_mass)


@kernel
def _ratio(
    phase: Phase, region: int, pressure: Dual, written: float, varies: bool, is_limited: bool
) -> tuple[Dual, bool]:
    """Return Rs or Rv, and whether it is the saturated one."""
    if varies:
        return Dual(written, 0.0, 0.0, 1.0), False
    saturated = extrapolate(phase.pressures, phase.ratios[region], pressure)
    if is_limited and written < BELOW_SATURATION * saturated.value:
        return constant(written), False
    return saturated, True


@kernel
def _curve(rock: Rock, cell: int, curve: int, saturation: Dual) -> Dual:
    region = rock.saturation_region[cell]
    table = rock.curves[curve, region]
    if not len(rock.cell_points):
        return interpolate(table[0], table[1], saturation)
    # Eq. 3
    scaled, tabled = rock.cell_points[cell, curve], rock.table_points[region, curve]
    value = interpolate(table[0], table[1], extrapolate(scaled[0], tabled[0], saturation))
    return extrapolate(tabled[1], scaled[1], value)


@kernel
def _oil_permeability(rock: Rock, cell: int, sw: Dual, sg: Dual) -> Dual:
    """Eq. 4"""
    so = constant(1.0) - sw - sg
    in_water, free_water = _curve(rock, cell, KROW, so), sw - constant(rock.connate_water[cell])
    if free_water.value < 0:
        free_water = constant(0.0)
    if sg.value <= 0 and sg.dx == 0:
        return in_water
    in_gas, displacing = _curve(rock, cell, KROG, so), sg + free_water
    if displacing.value < TRACE:
        return times(0.5, in_water + in_gas)
    return (sg * in_gas + free_water * in_water) / displacing


@kernel
def reservoir_volumes(cell_properties: Floats) -> tuple[Dual, Dual, Dual]:
    """Eq. 9: the volume in the reservoir of one surface volume of each component."""
    one, rs, rv = constant(1.0), load(cell_properties, RS), load(cell_properties, RV)
    oil, gas = (
        one / load(cell_properties, SHRINKAGE + OIL),
        one / load(cell_properties, SHRINKAGE + GAS),
    )
    determinant = one - rs * rv
    return (
        one / load(cell_properties, SHRINKAGE + WATER),
        (oil - rs * gas) / determinant,
        (gas - rv * oil) / determinant,
    )


@entry
def average_volumes(properties: Floats, weights: Floats, mean: Floats, volumes: Floats) -> None:
    """Fill `volumes` with the `reservoir_volumes` of the cells' weighted mean."""
    for cell in range(len(properties)):
        for row in (SHRINKAGE + WATER, SHRINKAGE + OIL, SHRINKAGE + GAS, RS, RV):
            mean[row, 0] += weights[cell] * properties[cell, row, 0]
            mean[row, 1] += weights[cell] * properties[cell, row, 1]
    for component, volume in enumerate(reservoir_volumes(mean)):
        store(volumes, component, volume)
