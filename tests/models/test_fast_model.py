import numpy as np
import pytest

from resopt.models.waterflood.kernels.structures import (
    BHP,
    OIL_PRODUCED,
    WATER_INJECTED,
    WATER_PRODUCED,
)
from resopt.models.waterflood.support import why_unsupported
from resopt.optimizers.gradient_ascent import Ascent
from resopt.search.fast_model.model_check import TOLERANCE
from tests.performance.box_decks import write_box_deck
from tests.performance.fields import open_field, three_channel
from tests.support.helpers import TINY, control_entry, controls_of, edited, tiny_with, write_deck

YEARS = "[schedule]\ninterval_days = 360\n"
MONTHS = "TSTEP\n 24*30 /\n"
SWOF = TINY[TINY.index("SWOF") : TINY.index("PVDO")]
TOPS = " ".join(str(2000 + 3 * i + 6 * (i > 2) + j) for j in range(5) for i in range(5))
# Dipping and faulted, with a water leg, inactive cells, two regions and wells through three layers.
LAYERED = edited(
    tiny_with(MONTHS),
    *(" 5 5 1 /", " 5 5 3 /", " 5 1 2 5 /", " 5 3 2 5 /", "TABDIMS\n", "TABDIMS\n 2 2 "),
    TINY[TINY.index("DX") : TINY.index("PROPS")],
    f"DX\n 75*40 /\nDY\n 75*40 /\nDZ\n 75*5 /\nTOPS\n {TOPS} /\nPORO\n 12*0.2 0 62*0.2 /\n"
    "PERMX\n 25*300 25*40 25*600 /\nPERMY\n 75*150 /\nPERMZ\n 75*60 /\n"
    "NNC\n 1 2 1 4 4 3 2.5 /\n/\n",
    *(SWOF, SWOF + " 0.15 0 0.9 0\n 0.5 0.2 0.2 0\n 0.75 0.5 0 0\n 1 1 0 0 /\n"),
    *("500 1.05 3 /", "500 1.05 3 /\n 50 1.2 2\n 250 1.17 2.3\n 500 1.15 2.9 /"),
    *(
        "0.5 0 /",
        "0.5 0 /\n/",
        "1000 1 /",
        "1000 1 /\n 780 1030 1 /",
        "1E-4 /",
        "1E-4 /\n 200 5E-5 /",
    ),
    *("SOLUTION", "REGIONS\nSATNUM\n 50*1 25*2 /\nPVTNUM\n 25*2 50*1 /\nSOLUTION"),
    *("2500 0 /", "2028 0 /", "2* 1 1 'OPEN'", "2* 1 3 'OPEN'"),
)
MIXED_CONTROLS = (
    YEARS
    + control_entry("I1", "water_rate", "max = 150")
    + control_entry("I1", "bhp", "min = 190\nmax = 260")
    + control_entry("P1", "oil_rate", "max = 30")
    + control_entry("P2", "reservoir_rate", "max = 40")
    + control_entry("P*", "bhp", "min = 150\nmax = 199")
)
LATER_WELL = (
    "WCONHIST\n 'P*' OPEN LRAT 20 5 /\n/\nTSTEP\n 6*30 /\n"
    "WCONPROD\n 'P*' OPEN LRAT 3* 30 1* 100 /\n/\n"
    "TSTEP\n 6*30 /\nWELSPECS\n P3 G 1 5 1* OIL /\n/\nCOMPDAT\n P3 2* 1 1 OPEN 2* 0.2 /\n/\n"
    "WCONPROD\n P3 OPEN BHP 5* 170 /\n/\nWCONINJE\n P1 WATER OPEN RATE 20 1* 400 /\n/\n"
    "TSTEP\n 6*30 /\nWELOPEN\n P2 SHUT /\n/\nTSTEP\n 6*30 /\n"
)
FAMILY_TWO = "SWFN\n 0.2 0 0\n 0.5 0.2 0\n 0.8 0.7 0 /\nSOF2\n 0.2 0\n 0.45 0.15\n 0.8 1 /\n"
# The same field in centimetres and hours.
IN_LAB_UNITS = edited(
    tiny_with("TSTEP\n 24*720 /\n"),
    *("METRIC", "LAB", "25*40 ", "25*4000 ", "25*40 ", "25*4000 ", "25*5 ", "25*500 "),
    *(
        "2* 0.2",
        "2* 20",
        "850 1000 1",
        "0.85 1 0.001",
        "'RATE' 60",
        "'RATE' 2.5E6",
        "3* 30",
        "3* 1.25E6",
    ),
    *("2000 200 2500", "2000 200 9000"),
)
DECKS = {
    "layered": lambda folder: write_deck(folder, LAYERED, MIXED_CONTROLS),
    "history": lambda folder: write_deck(folder, tiny_with(LATER_WELL), YEARS),
    "SOF2 and PVCDO": lambda folder: write_deck(
        folder,
        edited(
            tiny_with(MONTHS),
            SWOF,
            FAMILY_TWO,
            "PVDO\n  50 1.10 3\n 500 1.05 3",
            "PVCDO\n 200 1.1 1E-4 3 1E-3",
        ),
    ),
    "LAB": lambda folder: write_deck(folder, IN_LAB_UNITS),
    "multigrid": lambda folder: write_box_deck(folder, side=27, steps="10*10"),
    "three_channel": three_channel,
}


@pytest.fixture(
    scope="module", params=[pytest.param(n, marks=pytest.mark.xdist_group(n)) for n in DECKS]
)
def field(request, tmp_path_factory):
    with open_field(DECKS[request.param](tmp_path_factory.mktemp("field"))) as opened:
        yield opened


def points_of(field, count):
    return np.random.default_rng(7).uniform(0.05, 0.95, (count, field.space.dimension))


def test_npv_is_close_to_flows(field):
    points = points_of(field, 2)
    for point, npv in zip([None, *points], [field.base_npv, *field.flow_npvs(points)], strict=True):
        assert field.fast_model.npv(point) == pytest.approx(
            npv, abs=TOLERANCE * field.fast_model.turnover(point)
        )


def test_three_channel_is_within_three_in_a_thousand(tmp_path):
    with open_field(three_channel(tmp_path)) as field:
        points = points_of(field, 4)
        assert list(map(field.fast_model.npv, points)) == pytest.approx(
            field.flow_npvs(points), rel=0.003
        )


def test_gradient_matches_finite_differences(field, monkeypatch):
    monkeypatch.setattr(field.fast_model.model, "tolerance", 1e-12)
    step = 1e-7
    for point in points_of(field, 3):
        value, gradient = field.fast_model.npv_and_gradient(point)
        assert value == field.fast_model.npv(point)
        indices = np.unique(np.linspace(0, len(point) - 1, 12).astype(int))
        nudges = step * np.eye(len(point))[indices]
        differences = [
            field.fast_model.npv(point + n) - field.fast_model.npv(point - n) for n in nudges
        ]
        scale = np.abs(gradient).max()
        assert scale > 0
        assert gradient[indices] == pytest.approx(
            np.array(differences) / (2 * step), abs=1e-4 * scale
        )


def test_mass_is_conserved(field):
    model = field.fast_model.model
    trace = model.trace(field.fast_model.limits(points_of(field, 1)[0]))
    moved = trace.outcome.volumes[: model.time_steps.transport_start[-2]].sum(axis=(0, 1))
    change = (trace.tape.mass[-1] - trace.tape.mass[0]).sum(axis=0)
    expected = [moved[WATER_INJECTED] - moved[WATER_PRODUCED], -moved[OIL_PRODUCED]]
    assert change == pytest.approx(expected, rel=1e-8)


def test_the_layered_case_exercises_every_kind_of_limit(tmp_path):
    with open_field(DECKS["layered"](tmp_path)) as field:
        runs = [
            field.fast_model.model.run(field.fast_model.limits(point))
            for point in points_of(field, 3)
        ]
        assert {int(limit) for run in runs for limit in run.binding.ravel()} >= {0, 1, 3, BHP}
        assert len(field.fast_model.model.reservoir.buoyancy) > 100


def test_a_closed_well_has_a_gradient(tmp_path):
    with open_field(write_deck(tmp_path, tiny_with(MONTHS), YEARS)) as field:
        closed = np.array([0.5, 0.5, 0.5, 0.5, 0.0, 0.5])
        slope = (
            field.fast_model.npv(closed + 1e-6 * np.eye(6)[4]) - field.fast_model.npv(closed)
        ) / 1e-6
        assert field.fast_model.npv_and_gradient(closed)[1][4] == pytest.approx(slope, rel=1e-3)


def test_a_well_held_at_its_limit_does_not_stall_the_climb(tmp_path):
    config = (
        "[economics]\nwater_injection_cost = 40\n"
        + YEARS
        + control_entry("I1", "water_rate", "max = 5000")
    )
    with open_field(write_deck(tmp_path, tiny_with(MONTHS), config)) as field:
        fast_model, start = field.fast_model, np.ones(2)
        assert not fast_model.npv_and_gradient(start)[1].any()
        ascent = Ascent(
            fast_model.npv_and_gradient, fast_model.released, np.zeros(2), np.ones(2), lambda: False
        )
        stalled, climbed = field.flow_npvs([start, ascent.climb(start, 200)])
        assert climbed > stalled + 2e6


@pytest.mark.quick
def test_a_ban_on_crossflow_is_named_as_the_reason(tmp_path):
    layers = [("5 5 1 /", "5 5 2 /"), (" 5 1 2 5", " 5 2 2 5"), ("2* 1 1", "2* 1 2")]
    layers += [
        ("5*1000 20*100", "50*100"),
        *((f"25*{v} /", f"50*{v} /") for v in (40, 40, 5, 0.2, 100, 10)),
    ]
    text = edited(TINY, *(part for pair in layers for part in pair))
    assert why_unsupported(controls_of(write_deck(tmp_path, text))[0], 0) is None
    deck = write_deck(tmp_path, edited(text, "'OIL' /", "'OIL' 3* NO /"))
    assert why_unsupported(controls_of(deck)[0], 0).startswith("P1 allows no crossflow")
