"""The adjoint against central differences in the simulator, for each piece of physics."""

import numpy as np
import pytest

from resopt.models.blackoil.goals import worst_excesses
from resopt.models.blackoil.warming import samples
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
from tests.support.gradients import differentiated
from tests.support.helpers import control_entry, run_flow, write_deck

STEP = 0.02
STRICT_FLOW = """#!/bin/sh
exec flow --tolerance-cnv=1e-4 --tolerance-mb=1e-8 --tolerance-cnv-relaxed=1e-3 "$@"
"""
FLOOD = PRODUCERS + WATER_INJECTOR
BY_GAS_RATE = "WCONPROD\n 'P*' 'OPEN' 'GRAT' 2* 100000 2* 30 /\n/\n"
INJECTORS = WATER_INJECTOR + GAS_INJECTOR
HALVES = " 3*1 3*2" * 10
SCALED = "SWCR\n 60*0.35 /\nSOWCR\n 60*0.3 /\nKRW\n 60*0.5 /\nSGCR\n 60*0.15 /\n"
AQUIFER_FACE = "AQUANCON\n 1 1 1 2 5 1 2 'I-' /\n/\n"
AQUIFER_SIZES = "AQUDIMS\n 1 10 2 40 1 20 /\n"
LIFT_SIZES = "VFPPDIMS\n 4 4 4 4 1 1 /\n"
LIFT_TABLE = """VFPPROD
 1 2004 'LIQ' 'WCT' 'GOR' 'THP' ' ' 'METRIC' 'BHP' /
 1 2000 /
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
        "props": "ROCKTAB\n 50 0.9 0.4\n 200 1 1\n 500 1.1 1.5 /\n",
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
        "wells": "WCONPROD\n 'P*' 'OPEN' 'WRAT' 1* 120 3* 20 /\n/\n" + WATER_INJECTOR,
        "start": uniform(SWAT=0.42),
    },
    "liquid rates": held_to("LRAT", "3* 220 1*"),
    "THP": {
        "runspec": LIFT_SIZES,
        "schedule": LIFT_TABLE,
        "wells": "WCONPROD\n 'P*' 'OPEN' 'THP' 5* 30 20 1 /\n/\n" + INJECTORS,
        "config": control_entry("P*", "thp", "min = 10\nmax = 50")
        + control_entry("W1", "water_rate"),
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
        "wells": PRODUCERS.replace("140", "180") + FOLLOWERS + PUT_BACK,
        "config": group_entry("ALL", "voidage_fraction", 0.7, 1)
        + 'fluid = "water"\n'
        + group_entry("ALL", "reinjection_fraction", 0, 0.6)
        + 'fluid = "gas"\n',
    },
}


def written(folder, config="", **options):
    """Flow's usual tolerances would blur the differences."""
    (folder / "strict_flow").write_text(STRICT_FLOW)
    (folder / "strict_flow").chmod(0o755)
    config += '[simulator]\nflow_path = "./strict_flow"\n'
    return write_deck(folder, blackoil_deck(**options), PRICES + config)


def first_interval(field):
    """Its variables act on all that follows."""
    return [index for index, v in enumerate(field.space.variables) if v.interval == 0]


def assert_near(field, point, slopes, value_of=None):
    """Where Flow cuts a step its results jump, which spoils a difference of one width only."""
    variables = np.array(first_interval(field))
    differences = field.differences(point, variables, STEP, value_of) / STEP
    slopes, allowed = slopes[variables], 0.03 * np.abs(differences).max()
    assert allowed > 0
    for step in (STEP / 4, 3 * STEP):
        if (is_off := ~np.isclose(slopes, differences, rtol=0.1, atol=allowed)).any():
            differences[is_off] = field.differences(point, variables[is_off], step, value_of) / step
    np.testing.assert_allclose(slopes, differences, rtol=0.1, atol=allowed)


def assert_matches_differences(deck, simulator="flow"):
    with differentiated(deck, simulator=simulator) as field:
        point = field.choked(0.15)
        assert_near(field, point, field.gradient(point).slopes()[0])


@pytest.mark.parametrize("name", DECKS)
def test_the_gradient_is_the_simulators(tmp_path, name):
    assert_matches_differences(written(tmp_path, **DECKS[name]))


def test_on_the_embedded_flow(tmp_path):
    deck = written(tmp_path, **DECKS["a choked well in a group"])
    assert_matches_differences(deck, "embedded")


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

        assert_near(field, point, field.gradient(point).slopes()[1], excess)


def test_an_idle_limit_has_no_slope_until_it_binds(tmp_path):
    config = control_entry("P1", "liquid_rate", "max = 900") + control_entry("W1", "water_rate")
    with differentiated(
        written(tmp_path, config, wells=IN_GROUP + WATER_INJECTOR + GROUP_LIMIT)
    ) as field:
        point = field.space.base_point()
        gradient = field.gradient(point)
        choked = np.where(np.arange(len(point)) == 0, gradient.onset(point) - 0.15, point)
        gain = field.npv_at(choked) - field.npv(field.base)
    assert field.space.variables[0].well == "P1"
    assert gradient.slopes()[0, 0] == 0
    assert gradient.changes(point, choked)[0] == pytest.approx(gain, rel=0.5)


def test_a_gradient_changes_no_npv_and_compiles_nothing_after_its_warming(tmp_path):
    with differentiated(written(tmp_path)) as field:
        assert field.npv_at(None) == field.npv(field.base)
    assert [len(kernel.signatures) for kernel in samples()] == [1] * len(samples())
