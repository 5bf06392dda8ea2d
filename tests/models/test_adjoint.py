"""The adjoint against central differences in the simulator, for each piece of physics.

Each test also takes its piece out of the adjoint, and requires the same comparison to fail then.
"""

import json

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import resopt
from resopt.config.models import SimulatorSettings
from resopt.deck.model import read_deck
from resopt.domain.units import UNIT_SYSTEMS
from resopt.models.blackoil.adjoint.goals import worst_excesses
from resopt.models.blackoil.adjoint.linear_solver import StepSolver
from resopt.models.blackoil.adjoint.warming import samples
from resopt.models.blackoil.kernels.structures import KRG, KROG, KROW, KRW, PCOW
from resopt.models.blackoil.physics import left_out
from resopt.models.blackoil.wells.network import Network
from resopt.simulators.programs import WITHOUT_MPI_NETWORK, Finder
from tests.support import ablations
from tests.support.blackoil_decks import (
    DEAD_OIL,
    GAS_INJECTOR,
    LIVE_OIL,
    PRICES,
    PRODUCERS,
    SGFN,
    SGOF,
    SOF3,
    SWFN,
    WATER_INJECTOR,
    WELLS,
    blackoil_deck,
    uniform,
    wells_in,
)
from tests.support.gas_lift_decks import gas_lift_table
from tests.support.gradients import differentiated
from tests.support.helpers import blas_threads, control_entry, run_flow, write_deck

STEP = 0.005
STRICT_OPTIONS = [
    *("--tolerance-cnv=1e-6", "--tolerance-mb=1e-9", "--tolerance-cnv-relaxed=1e-5"),
    *("--full-time-step-initially=true", "--newton-max-iterations=100"),
]
"""Flow's usual tolerances would blur the differences, and so would a step that it cuts."""
FLOOD = PRODUCERS + WATER_INJECTOR
BY_GAS_RATE = "WCONPROD\n 'P*' 'OPEN' 'GRAT' 2* 100000 2* 30 /\n/\n"
INJECTORS = WATER_INJECTOR + GAS_INJECTOR
HALVES = " 3*1 3*2" * 10
SCALED = "SWCR\n 60*0.35 /\nSOWCR\n 60*0.3 /\nKRW\n 60*0.5 /\nSGCR\n 60*0.15 /\n"
ROCK_TABLE = "ROCKTAB\n 50 0.9 0.4\n 200 1 1\n 500 1.1 1.5 /\n"
AQUIFER_FACE = "AQUANCON\n 1 1 1 2 5 1 2 'I-' /\n/\n"
AQUIFER_SIZES = "AQUDIMS\n 1 10 2 40 1 20 /\n"
LIFT_SIZES = "VFPPDIMS\n 4 4 4 4 1 2 /\n"
LIFT_TABLE = """VFPPROD
 1 2004 'LIQ' 'WCT' 'GOR' 'THP' ' ' 'METRIC' 'BHP' /
 1 700 /
 10 120 /
 0 1 /
 50 2000 /
 0 /
 1 1 1 1 130 230 /
 1 2 1 1 170 270 /
 1 1 2 1 70 190 /
 1 2 2 1 110 230 /
 2 1 1 1 260 360 /
 2 2 1 1 300 400 /
 2 1 2 1 200 320 /
 2 2 2 1 240 360 /
"""
SEGMENTS = """WELSEGS
 'P1' 2004 0 1* 'INC' 'HF-' /
 2 3 1 1 8 8 0.2 1E-4 /
/
COMPSEGS
 'P1' /
 6 1 1 1 0 8 /
 6 1 2 1 8 16 /
/
"""
HISTORY = """WCONHIST
 'P*' 'OPEN' 'ORAT' 200 0 17000 /
/
WCONINJH
 'W1' 'WATER' 'OPEN' 300 /
 'G1' 'GAS' 'OPEN' 30000 /
/
TSTEP
 3*1 /
"""
IN_GROUP = "WCONPROD\n 'P*' 'OPEN' 'GRUP' 3* 900 1* 60 /\n/\n"
GROUP_LIMIT = "GCONPROD\n 'PROD' 'LRAT' 3* 450 'RATE' /\n/\n"
FOLLOWERS = INJECTORS.replace("'RATE' 500", "'GRUP' 3000").replace("'RATE' 30000", "'GRUP' 400000")
PUT_BACK = "GCONINJE\n 'ALL' 'GAS' 'REIN' 2* 0.6 /\n 'ALL' 'WATER' 'VREP' 3* 0.9 /\n/\n"
PUT_BACK += "NUPCOL\n 50 /\n"
GAPPED_SWOF = "0.2 0 1 0\n0.25 1* 1* 1*\n0.3 1* 1* 0\n0.5 0.15 0.25 0\n0.8 0.6 0 0\n1 1 0 0 /"
INJECTION_TABLE = "VFPINJ\n 1 2004 'WAT' /\n 1 2000 /\n 10 120 /\n 1 150 50 /\n 2 370 270 /\n"
PIPE_TABLE = """VFPPROD
 2 2004 'LIQ' 'WCT' 'GOR' 'THP' ' ' 'METRIC' 'BHP' /
 1 700 /
 5 50 /
 0 /
 0 /
 0 /
 1 1 1 1 5 105 /
 2 1 1 1 50 150 /
"""
NETWORK = "BRANPROP\n 'PROD' 'ALL' 2 /\n/\nNODEPROP\n 'ALL' 6 /\n 'PROD' /\n/\n"
NETWORK += "NETBALAN\n -1 1E-4 /\nNUPCOL\n 50 /\n"
HELD_BY_NETWORK = """WCONPROD
 'P1' 'OPEN' 'LRAT' 3* 200 1* 30 20 1 /
 'P2' 'OPEN' 'THP' 5* 30 20 1 /
/
"""
ON_THP = {
    "simulator": "embedded",  # Flow 2022.10 cuts its steps on these wells.
    "runspec": LIFT_SIZES,
    "schedule": LIFT_TABLE,
    "wells": "WCONPROD\n 'P*' 'OPEN' 'THP' 5* 30 20 1 /\n/\n" + INJECTORS,
    "config": control_entry("P*", "thp", "min = 10\nmax = 50"),
}
GAS_LIFTED = {
    "simulator": "embedded",
    "runspec": "VFPPDIMS\n 4 4 4 4 8 3 /\n",
    "schedule": gas_lift_table(1, 90),
    "wells": "WCONPROD\n 'P*' OPEN THP 5* 30 15 1 11000 /\n/\nWEFAC\n 'P2' 0.7 /\n/\n" + INJECTORS,
    "config": control_entry("P*", "lift_gas"),
}
GASSY_PIPE_TABLE = """VFPPROD
 2 2004 'GAS' 'WGR' 'OGR' 'THP' ' ' 'METRIC' 'BHP' /
 1 100000 /
 5 50 /
 0 /
 0 /
 0 /
 1 1 1 1 5 65 /
 2 1 1 1 50 110 /
"""


def held_to(mode, items):
    return {"wells": f"WCONPROD\n 'P*' 'OPEN' '{mode}' {items} 20 /\n/\n" + WATER_INJECTOR}


def group_entry(group, control, low, high):
    return control_entry(group, control, f"min = {low}\nmax = {high}").replace("wells", "groups")


DECKS = {
    "dissolved gas": {},
    "oil and water": {"phases": DEAD_OIL, "wells": FLOOD},
    "dead oil with gas": {"phases": (*DEAD_OIL, "GAS")},
    "oil and gas": {
        "phases": ("OIL", "GAS", "DISGAS"),
        "wells": PRODUCERS + GAS_INJECTOR,
        "curves": f"SGOF\n{SGOF}\n",
    },
    "gas and water": {
        "phases": ("GAS", "WATER"),
        "wells": BY_GAS_RATE + INJECTORS,
        "curves": SWFN + SGFN,
        "start": uniform(SWAT=0.3, SGAS=0.7),
    },
    "vaporized oil": {
        "phases": (*LIVE_OIL, "VAPOIL"),
        "wells": BY_GAS_RATE + INJECTORS,
        "start": uniform(SWAT=0.2, SGAS=0.8, RS=85, RV=2.6e-4),
    },
    "regions": {"regions": 2, "numbers": f"PVTNUM\n{HALVES} /\nSATNUM\n{HALVES} /\n"},
    "the second family of tables": {"curves": SWFN + SGFN + SOF3},
    "capillary pressure": {
        "capillary": 20,
        "start": uniform(SWAT=0.2, SGAS=0, RS=85),
    },
    "two-point scaling": {"runspec": "ENDSCALE\n/\n", "props": SCALED},
    "three-point scaling": {"runspec": "ENDSCALE\n/\n", "props": "SCALECRS\n YES /\n" + SCALED},
    "compaction": {
        "runspec": "ROCKCOMP\n REVERS 1 /\n",
        "props": ROCK_TABLE,
    },
    "a fault, a bridge over it and inactive cells": {
        "runspec": "FAULTDIM\n 2 /\n",
        "grid": "FAULTS\n 'F' 4 4 1 5 1 2 'X' /\n/\nMULTFLT\n 'F' 0.01 /\n/\n"
        "NNC\n 2 2 1 6 2 2 20 /\n/\nACTNUM\n 8*1 0 30*1 0 20*1 /\n",
    },
    "a Carter-Tracy aquifer": {
        "runspec": AQUIFER_SIZES,
        "solution": "AQUCT\n 1 2008 200 60 0.01 1E-4 400 16 90 1 1 /\n/\n" + AQUIFER_FACE,
    },
    "a Fetkovich aquifer": {
        "runspec": AQUIFER_SIZES,
        "solution": "AQUFETP\n 1 2008 200 2E6 1E-4 20 1 /\n/\n" + AQUIFER_FACE,
    },
    "history": {"wells": HISTORY + WELLS},
    **{units: {"units": units, "wells": wells_in(units)} for units in ("FIELD", "LAB")},
    "oil rates": held_to("ORAT", "120 4*"),
    "gas rates": held_to("GRAT", "2* 11000 2*"),
    "reservoir rates": held_to("RESV", "4* 280"),
    "water rates": {
        "phases": DEAD_OIL,
        "wells": "WCONPROD\n 'P*' 'OPEN' 'WRAT' 1* 120 3* 20 /\n/\n"
        + WATER_INJECTOR.replace("500", "400"),
        "start": uniform(SWAT=0.42),
    },
    "liquid rates": held_to("LRAT", "3* 220 1*"),
    "THP": ON_THP,
    "THP, with its table in an include": ON_THP | {"schedule": "INCLUDE\n 'lift.inc' /\n"},
    "an injector's THP": {
        "runspec": "VFPIDIMS\n 4 4 1 /\n",
        "schedule": INJECTION_TABLE,
        "wells": PRODUCERS + "WCONINJE\n 'W1' 'WATER' 'OPEN' 'THP' 2* 600 100 1 /\n/\n",
        "config": control_entry("W1", "thp", "min = 60\nmax = 100"),
    },
    "a network": {
        "simulator": "embedded",
        "runspec": LIFT_SIZES + "NETWORK\n 3 2 /\n",
        "schedule": LIFT_TABLE + PIPE_TABLE,
        "wells": NETWORK
        + HELD_BY_NETWORK
        + WATER_INJECTOR.replace("'RATE' 500 1* 450", "'BHP' 2* 260"),
        "config": control_entry("P1", "liquid_rate"),
    },
    "lift gas": GAS_LIFTED,
    "lift gas in a network": GAS_LIFTED
    | {
        "runspec": GAS_LIFTED["runspec"] + "NETWORK\n 3 2 /\n",
        "schedule": GAS_LIFTED["schedule"] + GASSY_PIPE_TABLE,
        "wells": NETWORK.replace("'PROD' /", "'PROD' 1* NO YES /") + GAS_LIFTED["wells"],
    },
    "defaulted entries in tables": {"curves": f"SWOF\n{GAPPED_SWOF}\nSGOF\n{SGOF}\n"},
    "no gravity": {
        "simulator": "embedded",
        "runspec": "NOGRAV\n",
        "grid": f"TOPS\n{' 2000 2006 2012 2018 2024 2030' * 5} /\n",
        "start": uniform(SWAT=0.2, SGAS=0, RS=85),
    },
    "threshold pressures": {
        "runspec": "EQLDIMS\n 2 /\nEQLOPTS\n THPRES /\n",
        "numbers": f"EQLNUM\n{HALVES} /\n",
        "start": uniform(SWAT=0.2, SGAS=0, RS=85) + "THPRES\n 1 2 20 /\n/\n",
    },
    "efficiency factors": {
        "wells": WELLS + "WEFAC\n 'P1' 0.6 /\n 'W1' 0.7 /\n/\nGEFAC\n 'PROD' 0.8 /\n/\n"
    },
    "a multi-segment well": {"runspec": "WSEGDIMS\n 1 5 1 /\n", "wells": SEGMENTS + WELLS},
    "a choked well in a group": {
        "wells": IN_GROUP + WATER_INJECTOR + GROUP_LIMIT,
        "config": control_entry("P1", "liquid_rate", "max = 150")
        + control_entry("W1", "water_rate"),
    },
    "a group's limit": {
        "wells": IN_GROUP + WATER_INJECTOR + GROUP_LIMIT,
        "config": group_entry("PROD", "liquid_rate", 0, 450) + control_entry("W1", "water_rate"),
    },
    "wells under voidage replacement and reinjection": {
        "wells": PRODUCERS.replace("140", "180") + FOLLOWERS + PUT_BACK,
        "config": control_entry("P*", "bhp"),
    },
    "the fractions put back": {
        "simulator": "embedded",
        "wells": PRODUCERS.replace("140", "180") + FOLLOWERS + PUT_BACK,
        "config": group_entry("ALL", "voidage_fraction", 0.7, 1)
        + 'fluid = "water"\n'
        + group_entry("ALL", "reinjection_fraction", 0, 0.6)
        + 'fluid = "gas"\n',
    },
}
TAKEN_OUT = {
    "dissolved gas": ablations.fluids(has_dissolved_gas=False),
    "oil and water": ablations.curves(KRW),
    "dead oil with gas": ablations.curves(KRG),
    "oil and gas": ablations.curves(KRG),
    "gas and water": ablations.curves(KRG),
    "vaporized oil": ablations.vaporized_oil,
    "regions": ablations.first_region_alone,
    "the second family of tables": ablations.curves(KROW, KROG),
    "capillary pressure": ablations.curves(PCOW),
    "two-point scaling": ablations.physics(scales_end_points=False),
    "three-point scaling": ablations.physics(scales_three_points=False),
    "compaction": ablations.rigid_rock,
    "a fault, a bridge over it and inactive cells": ablations.non_neighbour_connections,
    "a Carter-Tracy aquifer": ablations.aquifers,
    "a Fetkovich aquifer": ablations.aquifers,
    "history": ablations.states_after_history,
    "FIELD": ablations.physics(units=UNIT_SYSTEMS["METRIC"]),
    "LAB": ablations.physics(units=UNIT_SYSTEMS["METRIC"]),
    "oil rates": ablations.rate_equations,
    "gas rates": ablations.rate_equations,
    "reservoir rates": ablations.rate_equations,
    "water rates": ablations.rate_equations,
    "liquid rates": ablations.rate_equations,
    "THP": ablations.physics(lift_tables=[]),
    "THP, with its table in an include": ablations.physics(lift_tables=[]),
    "an injector's THP": ablations.physics(lift_tables=[]),
    "a network": ablations.physics(networks=[Network()]),
    "lift gas": ablations.physics(lift_tables=[]),
    "lift gas in a network": ablations.lift_gas_in_pipes,
    "defaulted entries in tables": ablations.defaults_as_zero,
    "no gravity": ablations.physics(has_gravity=True),
    "threshold pressures": ablations.thresholds,
    "efficiency factors": ablations.efficiency_factors,
    "a multi-segment well": ablations.first_connection_alone,
    "a choked well in a group": ablations.group_control,
    "a group's limit": ablations.group_control,
    "wells under voidage replacement and reinjection": ablations.group_control,
    "the fractions put back": ablations.group_control,
}


def written(folder, config="", simulator="flow", **options):
    (folder / "lift.inc").write_text(LIFT_TABLE)
    command = [*Finder(simulator, SimulatorSettings(), None)().command, *STRICT_OPTIONS]
    if simulator == "flow":
        command = [
            "env",
            *(f"{key}={value}" for key, value in WITHOUT_MPI_NETWORK.items()),
            *command,
        ]
    config += f"[simulator]\ncommand = {json.dumps(command)}\n"
    return write_deck(folder, blackoil_deck(**options), PRICES + config)


def first_interval(field):
    """Its variables act on all that follows."""
    return [index for index, v in enumerate(field.space.variables) if v.interval == 0]


def are_near(slopes, differences):
    return np.allclose(slopes, differences, rtol=0.08, atol=0.005 * np.abs(differences).max())


def assert_near(field, point, slopes):
    """Give the differences."""
    variables = first_interval(field)
    differences = field.differences(point, variables, STEP) / STEP
    assert differences.any()
    assert are_near(slopes[variables], differences), (slopes[variables], differences)
    return differences


def assert_matches_differences(deck):
    with differentiated(deck) as field:
        point = field.choked(0.15)
        assert_near(field, point, field.gradient(point).slopes[0])


@pytest.mark.parametrize("name", DECKS)
def test_the_gradient_is_the_simulators_and_needs_each_piece(tmp_path, name, monkeypatch):
    with differentiated(written(tmp_path, **DECKS[name])) as field:
        point = field.choked(0.15)
        differences = assert_near(field, point, field.gradient(point).slopes[0])
        request = TAKEN_OUT[name](field, monkeypatch)
        output = field.submit(point, request).result()
        slopes = field.linearized(point, output).slopes[0, first_interval(field)]
        assert not are_near(slopes, differences), (slopes, differences)


def test_on_the_embedded_flow(tmp_path):
    deck = written(tmp_path, simulator="embedded", **DECKS["a choked well in a group"])
    assert_matches_differences(deck)


def test_gravity_stays_on_a_flow_that_ignores_nograv(tmp_path):
    deck = written(tmp_path, **DECKS["no gravity"] | {"simulator": "flow"})
    assert_matches_differences(deck)
    assert any("ignores NOGRAV" in warning for warning in resopt.evaluate(deck).warnings)


def test_after_a_restart(tmp_path):
    earlier = blackoil_deck(schedule="RPTRST\n BASIC=2 /\n", steps="TSTEP\n 3*1 /\n")
    run_flow(write_deck(tmp_path, earlier, name="EARLIER.DATA"), tmp_path)
    deck = written(
        tmp_path,
        start="RESTART\n 'EARLIER' 3 /\n",
        schedule="SKIPREST\n",
        steps="DATES\n 2 JAN 2025 /\n 3 JAN 2025 /\n 4 JAN 2025 /\n/\nTSTEP\n 24*1 /\n",
    )
    assert_matches_differences(deck)


@pytest.mark.parametrize(
    "limit",
    [
        'vector = "FPR"\nmin = 250',
        'vector = "BPR:2,2,1"\nmax = 150',
        'vector = "FOPR"\nmin = 900',
        'vector = "WWCT:P2"\nmax = 0.01',
        'vector = "FGOR"\nmax = 50',
        'vector = "WBHP:W1"\nmax = 100',
        'vector = "FWPT"\nmax = 100',
    ],
)
def test_a_constraint_has_a_gradient(tmp_path, limit):
    options = DECKS["liquid rates"] if "FPR" in limit else {}  # Its pressure falls steadily.
    with differentiated(written(tmp_path, f"[[constraints]]\n{limit}\n", **options)) as field:
        point = field.choked(0.15)

        def excess(output):
            constraints = field.problem.constraints.vectors
            return worst_excesses(constraints, field.space.boundaries, output.vectors).max()

        variables = first_interval(field)
        slopes = field.gradient(point).slopes[1, variables]
        differences = field.differences(point, variables, STEP, excess) / STEP
    # The slopes are of a smooth maximum over the steps, and the differences of the true one.
    assert slopes == pytest.approx(differences, rel=0.1, abs=0.03 * np.abs(differences).max())
    assert differences.any()


def test_an_inactive_limit_has_no_slope_until_it_binds(tmp_path):
    config = control_entry("P1", "liquid_rate", "max = 900") + control_entry("W1", "water_rate")
    with differentiated(
        written(tmp_path, config, wells=IN_GROUP + WATER_INJECTOR + GROUP_LIMIT)
    ) as field:
        point = field.space.base_point()
        gradient = field.gradient(point)
        choked = np.where(np.arange(len(point)) == 0, gradient.tightened() - 0.15, point)
        gain = field.npv_at(choked) - field.npv(field.base)
    assert field.space.variables[0].well == "P1"
    assert gradient.slopes[0, 0] == 0
    assert gradient.gain_to(choked) == pytest.approx(gain, rel=0.5)


def test_steps_too_short_for_the_summary_spoil_no_gradient(tmp_path):
    steps = "TSTEP\n 24*1 20*100 3*2E-5 1 /\n"  # Single precision loses two seconds by then.
    with differentiated(written(tmp_path, steps=steps)) as field:
        assert (np.diff(field.base.vectors["DAYS"]) == 0).any()
        point = field.choked(0.15)
        assert_near(field, point, field.gradient(point).slopes[0])


@pytest.mark.parametrize(
    ("sections", "named"),
    [
        ({"runspec": "ROCKCOMP\n IRREVERS 1 /\n", "props": ROCK_TABLE}, "does not reverse"),
        ({"props": "OVERBURD\n 1000 200\n 3000 600 /\n"}, "the effect of OVERBURD"),
        ({"wells": WELLS + "WINJMULT\n 'W1' 250 0.01 /\n/\n"}, "the effect of WINJMULT"),
        ({"wells": WELLS + "TSTEP\n 1 /\nMULTX\n 60*0.5 /\n"}, "the effect of MULTX"),
    ],
)
def test_physics_that_is_not_modelled_is_named(tmp_path, sections, named):
    (tmp_path / "plain").mkdir()
    assert not left_out(read_deck(written(tmp_path / "plain"), tmp_path / "staging"))
    (found,) = left_out(read_deck(written(tmp_path, **sections), tmp_path / "staging"))
    assert named in found


def test_a_gradient_changes_no_npv_and_compiles_nothing_after_its_warming(tmp_path):
    with differentiated(written(tmp_path)) as field:
        assert field.npv_at(None) == field.npv(field.base)
    assert [len(kernel.signatures) for kernel in samples()] == [1] * len(samples())


def test_gradients_take_one_blas_thread_and_restore_the_callers_setting(tmp_path, monkeypatch):
    seen, factor = set(), StepSolver.factor

    def watched(solver):
        seen.update(blas_threads())
        factor(solver)

    monkeypatch.setattr(StepSolver, "factor", watched)
    with threadpool_limits(2):
        options = {"algorithm": "adjoint", "budget": 4, "workers": 2, "report": False}
        resopt.optimize(written(tmp_path), fast_model=False, out=tmp_path / "run", **options)
        assert (seen, blas_threads()) == ({1}, {2})
