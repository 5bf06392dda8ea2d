import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import resopt
from resopt.config.loading import load_config
from resopt.models.waterflood.constraints import ModelConstraints
from resopt.models.waterflood.vectors import Seeds
from resopt.optimizers import NAMES, constrained_ascent
from resopt.problem.constraints.building import build_constraints
from resopt.problem.constraints.kinds import VectorConstraint
from resopt.problem.constraints.region import Region
from resopt.runs.store import open_for_reading
from tests.performance.fields import open_field
from tests.support.helpers import (
    TINY,
    TINY_CONFIG,
    cli,
    cli_here,
    control_entry,
    controls_of,
    edited,
    record_of,
    run_flow,
    write_deck,
)

STEADY = edited(TINY_CONFIG, "360", "180").replace("min =", "max_change = 5\nmin =")
SUM = '[[constraints]]\nwells = "P*"\ncontrol = "liquid_rate"\nmin = 20\nmax = 35\n'

pytestmark = pytest.mark.usefixtures("brief_search")


def limit(vector, bound):
    return f'[[constraints]]\nvector = "{vector}"\n{bound}\n'


def constraints_of(folder, config, text=TINY):
    path = write_deck(folder, text, config)
    deck, controls = controls_of(path)
    return controls.space, build_constraints(deck, controls.space, load_config(path, None))


def rates(space, point):
    """[well, interval], from the targets that a deck would get."""
    targets = space.targets(point)
    return np.array(
        [
            next(t.value for t in targets if t.well == v.well and t.end_day > v.pieces[0].start_day)
            for v in space.variables
        ]
    ).reshape(3, -1)


def assert_within_linear_limits(space, point):
    injector, *producers = table = rates(space, point)
    assert np.abs(np.diff(table)).max() <= 5 + 1e-9
    assert 20 - 1e-9 <= sum(producers).min() <= sum(producers).max() <= 35 + 1e-9
    assert injector.max() <= 30


@pytest.fixture(scope="module")
def region(tmp_path_factory):
    config = STEADY + SUM + limit("FWIR", "max = 30")
    space, constraints = constraints_of(tmp_path_factory.mktemp("region"), config)
    return Region(space, constraints.linear + constraints.implied)


@settings(max_examples=60, deadline=None)
@given(st.lists(st.floats(0, 1), min_size=12, max_size=12))
def test_any_point_becomes_an_allowed_schedule(region, point):
    settled = region.settled(np.array(point))
    assert_within_linear_limits(region.space, settled)
    assert np.array_equal(region.settled(settled), settled)


@pytest.mark.parametrize("most_for_slsqp", [0, 300])
def test_both_climbers_reach_the_nearest_allowed_point(region, monkeypatch, most_for_slsqp):
    monkeypatch.setattr(constrained_ascent, "MOST_SLSQP_VARIABLES", most_for_slsqp)
    peak = np.random.default_rng(0).random(12)
    ascent = constrained_ascent.ConstrainedAscent(
        lambda x: (-((x - peak) ** 2).sum(), 2 * (peak - x)),
        *(lambda x: x, np.zeros(12), np.ones(12), lambda: False),
        *(region.matrix, region.room, region.nearest),
    )
    assert ascent.climb(np.zeros(12), 60) == pytest.approx(region.nearest(peak), abs=2e-3)


@pytest.mark.parametrize(
    "options",
    [{}, {"fast_model": False}, {"fast_model": False, "algorithm": "pso"}],
    ids=["auto", "stosag", "pso"],
)
def test_no_simulation_breaks_a_linear_limit(tmp_path, options):
    deck = write_deck(tmp_path, config=STEADY + SUM + limit("FWIR", "max = 30"))
    result = resopt.optimize(deck, budget=10, report=False, **options)
    record = record_of(result.folder)
    assert not record.base.is_feasible
    for candidate in record.candidates[1:]:
        if not candidate.is_reactive:
            assert_within_linear_limits(record.setup.space, candidate.point)
    assert run_flow(result.best_deck).numpy_vector("FWIR").max() <= 30 * 1.001


@pytest.mark.parametrize("name", NAMES)
def test_every_algorithm_finds_a_feasible_schedule(tmp_path, name):
    config = TINY_CONFIG + SUM + limit("FWPR", "max = 15")
    result = resopt.optimize(
        write_deck(tmp_path, config=config), algorithm=name, evaluations=200, budget=4, report=False
    )
    assert [status.state != "violated" for status in result.constraints] == [True] * 3


@pytest.mark.parametrize(
    ("key", "side", "bound"),
    [("FWPR", "max", 8), ("FPR", "min", 195), ("WWCT:P2", "max", 0.3), ("FWPT", "max", 2000)],
)
def test_auto_ends_on_the_limit_in_plain_flow(tmp_path, key, side, bound):
    deck = write_deck(tmp_path, config=TINY_CONFIG + limit(key, f"{side} = {bound}"))
    result = resopt.optimize(deck, budget=12, report=False)
    reached = getattr(run_flow(result.best_deck).numpy_vector(key), side)()
    assert -0.02 < (reached / bound - 1) * (1 if side == "max" else -1) <= 1e-3
    assert result.constraints[0].reached == pytest.approx(reached)
    assert result.best_npv > 2 * result.base_npv


def test_a_vector_that_the_model_lacks_is_met_on_flow(tmp_path, capsys):
    config = TINY_CONFIG + limit("bpr: 5, 5, 1", "min = 120") + limit("GOPR:G", "max = 1000")
    cli_here("optimize", write_deck(tmp_path, config=config), "--budget=10", "--out=run")
    printed = capsys.readouterr()
    assert "No fast model: it does not predict BPR:5,5,1" in printed.err
    assert "slack" in printed.out
    assert run_flow(tmp_path / "run/best/FIELD.DATA").numpy_vector("BPR:5,5,1").min() > 119.88


def test_a_feasible_schedule_wins_even_if_the_decks_own_earns_more(tmp_path):
    deck = write_deck(tmp_path, config=limit("FLPR", "max = 2"))
    result = resopt.optimize(deck, budget=2, fast_model=False, report=False)
    assert result.best_npv < result.base_npv
    assert [(s.name, s.state) for s in result.constraints] == [("FLPR", "binds")]


def test_with_nothing_feasible_it_shows_the_smallest_violation(tmp_path):
    deck = write_deck(tmp_path, config=TINY_CONFIG + limit("FOPR", "min = 500"))
    process = cli("optimize", deck, "--budget=4", "--no-fast-model", "--out=run")
    with open_for_reading(tmp_path / "run") as store:
        smallest = min(1 - store.vectors(n)["FOPR"].min() / 500 for n in range(4))
    assert (process.returncode, "violated" in process.stdout) == (1, True)
    assert f"The smallest violation is {smallest:.2%}: FOPR is" in process.stderr
    assert json.loads((tmp_path / "run/result.json").read_text())["feasible"] is False
    assert not (tmp_path / "run/best").exists()
    assert "No schedule met the constraints" in (tmp_path / "run/report.html").read_text()


def test_a_vector_that_flow_omits_is_named_and_the_folder_stays_usable(tmp_path):
    deck = write_deck(tmp_path, config=limit("GOPR:NONE", "max = 1"))
    with pytest.raises(resopt.InputError, match="did not report GOPR:NONE"):
        resopt.optimize(deck, budget=1)
    assert resopt.optimize(write_deck(tmp_path, config=""), budget=1).feasible


def test_a_sum_counts_wells_that_keep_the_decks_target(tmp_path):
    config = control_entry("P1", "liquid_rate", "max = 50") + SUM
    space, constraints = constraints_of(tmp_path, config)
    point = Region(space, constraints.linear).settled(np.ones(space.dimension))
    assert [target.value for target in space.targets(point)] == pytest.approx([5, 5], abs=1e-3)


def test_a_field_rate_is_linear_only_when_all_its_wells_are_optimized(tmp_path):
    config = control_entry("P1", "liquid_rate") + control_entry("I1", "water_rate")
    config += limit("FLPR", "max = 40") + limit("FWIR", "max = 40\nmin = 1")
    simulated = constraints_of(tmp_path, config)[1].simulated
    assert [(c.name, c.side) for c in simulated] == [("FLPR", "max"), ("FWIR", "min")]


def test_limits_apply_while_a_well_is_open_and_a_minimum_total_at_the_end(tmp_path):
    text = edited(TINY, "8*90 /", "2*90 /\nWELOPEN\n P1 SHUT /\n/\nTSTEP\n 90 /")
    config = limit("WOPR:P1", "min = 1") + limit("WOPT:P1", "min = 1")
    vectors = constraints_of(tmp_path, config, text)[1].vectors
    assert [c.applies(np.arange(0, 271, 90)).tolist() for c in vectors] == [[1, 1, 0], [0, 0, 1]]


def test_model_vectors_have_exact_gradients(tmp_path):
    keys = ("FPR", "FWPR", "FLPT", "WWCT:P1", "FWCT", "WWIR:I1")
    config = TINY_CONFIG + "".join(limit(key, "max = 0.5\nmin = 0.1") for key in keys)
    vectors, rng = constraints_of(tmp_path, config)[1].vectors, np.random.default_rng(1)
    with open_field(tmp_path / "FIELD.DATA") as field:
        fast_model, point = field.fast_model, rng.uniform(0.3, 0.7, 6)
    fast_model.model.tolerance = 1e-12
    for constraint in vectors:
        modelled = ModelConstraints(fast_model, field.realization.deck, (constraint,))
        weights, trace = rng.random(modelled.shape), fast_model.trace(point)
        modelled.reverse(trace, weights, seeds := Seeds(np.zeros_like(trace.outcome.volumes)))
        gradient = fast_model.gradient(trace, seeds.volumes, seeds.cell_pressures)
        sums = [
            [
                (weights * modelled.smooth_excess(fast_model.trace(point + s * n))).sum()
                for s in (1, -1)
            ]
            for n in 1e-6 * np.eye(6)
        ]
        expected = -np.diff(sums).ravel() / 2e-6
        assert gradient == pytest.approx(expected, abs=1e-4 * np.abs(expected).max()), constraint


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (limit("FWIR", ""), "constraints entry 1: there is no limit. Add min or max"),
        (limit("FWIR", "min = 2\nmax = 1"), r"min \(2\) is above max"),
        (limit("FWIRR", "max = 1"), "entry 1, vector: .* Did you mean 'FWIR'"),
        (limit("water rate", "max = 1"), "is not a summary vector"),
        (limit("WWCT", "max = 1"), "WWCT needs its well"),
        (limit("WWCT:P11", "max = 1"), "no well matches 'P11'. Did you mean 'P1'"),
        (limit("FWIR:I1", "max = 1"), "Remove ':I1'"),
        (limit("FWIR", 'max = 1\nwells = "I1"'), "takes no list of wells"),
        ("[[constraints]]\nmax = 1", "give either a summary vector"),
        (SUM.replace("liquid_rate", "bhp"), "pressures do not add up"),
        (SUM.replace("liquid", "oil"), "none of these wells has its oil_rate optimized"),
        (SUM.replace("20", "70").replace("35", "80"), "no targets meet this sum"),
        (
            control_entry("P1", "oil_rate", "max = 9") + SUM.replace("liquid", "oil"),
            "P2 has no oil",
        ),
        (control_entry("I1", "water_rate", "max_change = -1"), "controls entry 1, max_change"),
    ],
)
def test_a_bad_constraint_is_explained(tmp_path, config, message):
    with pytest.raises(resopt.InputError, match=f"FIELD.toml: .*{message}"):
        constraints_of(tmp_path, config)


def test_a_stopped_well_has_no_water_cut():
    oil, water = np.array([0, 300, 0.002]), np.array([0, 100, 0.05])
    vectors = {"DAYS": np.arange(3.0), "WWCT:P1": np.array([0, 0.25, 0.96])}
    vectors |= {"WOPR:P1": oil, "FOPR": oil + 500, "WWPR:P1": water, "FWPR": water + 50}
    values = VectorConstraint("WWCT:P1", "max", 0.7, "", ((0, 2),)).values(vectors)
    np.testing.assert_array_equal(values, [0.25, np.nan])
