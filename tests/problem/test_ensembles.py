import json
from collections import Counter

import numpy as np
import pytest

import resopt
from resopt.problem.objective import Objective
from tests.support.faults import faulty_simulator, runs_started
from tests.support.helpers import (
    TINY,
    TINY_CONFIG,
    cli_here,
    edited,
    metric_prices,
    npv_of,
    record_of,
    run_flow,
    write_deck,
    write_realizations,
)

PERMX = "PERMX\n 5*1000 20*100 /"
INCLUDING = edited(TINY, PERMX, "INCLUDE\n 'grid/perm.inc' /")
ALTERNATIVES = '[ensemble]\ninclude = "perm.inc"\nalternatives = "k*.inc"\n'

pytestmark = pytest.mark.usefixtures("brief_search")


@pytest.mark.parametrize(
    ("objective", "expected"),
    [
        (Objective((0.5, 0.25, 0.25)), 25),
        (Objective((0.5, 0.25, 0.25), "mean_minus_std", 2), 25 - 2 * 75**0.5),
        (Objective((0.5, 0.25, 0.25), "cvar", cvar_share=0.4), (0.25 * 10 + 0.15 * 30) / 0.4),
        (Objective((0.5, 0.25, 0.25), "cvar", cvar_share=1), 25),
    ],
)
def test_objectives_and_their_slopes(objective, expected):
    assert objective.value(np.array([30.0, 10, 30])) == pytest.approx(expected)
    npvs = np.array([30.0, 10, 35])
    slopes = [
        (objective.value(npvs + n) - objective.value(npvs - n)) / 2e-4 for n in 1e-4 * np.eye(3)
    ]
    assert objective.slopes(npvs) == pytest.approx(slopes, abs=1e-6)


def test_one_schedule_serves_all_and_the_held_out_stay_apart(tmp_path, capsys):
    decks = write_realizations(tmp_path, 3, TINY_CONFIG + "[ensemble]\nweights = [3, 1]\n")
    cli_here("optimize", *decks, "--hold-out", "R2", "--budget=8", "--out=run")
    printed = capsys.readouterr()
    assert "The fast model is within" in printed.err
    assert "Held-out gain" in printed.out
    result = json.loads((tmp_path / "run/result.json").read_text())
    assert [r["name"] for r in result["realizations"]] == ["R1", "R3", "R2"]
    npvs = [
        npv_of(run_flow(tmp_path / "run" / r["best_deck"]), metric_prices(80, 15, 10))
        for r in result["realizations"]
    ]
    assert result["best_npv"] == pytest.approx(0.75 * npvs[0] + 0.25 * npvs[1], rel=1e-6)
    assert result["held_out_best_npv"] == pytest.approx(npvs[2], rel=1e-6)
    assert result["best_npv"] > 1.5 * result["base_npv"]
    assert result["simulations"] <= 8
    record = record_of(tmp_path / "run")
    assert {s.number for s in record.simulations if s.realization == 2} == {0, record.best.number}
    assert record.plan.flow.npv == pytest.approx(result["best_npv"])


def test_cvar_and_constraints_hold_on_every_realization(tmp_path):
    config = TINY_CONFIG + '[[constraints]]\nvector = "FWPR"\nmax = 8\n'
    decks = write_realizations(tmp_path, 2, config + '[ensemble]\nobjective = "cvar"\n')
    result = resopt.optimize(decks, budget=14, report=False)
    assert result.best_npv == pytest.approx(min(r.best_npv for r in result.realizations))
    peaks = [run_flow(r.best_deck).numpy_vector("FWPR").max() for r in result.realizations]
    assert 7.5 < max(peaks) <= 8.008


def test_stosag_pairs_perturbations_with_realizations_and_resumes(tmp_path):
    decks = write_realizations(tmp_path, 3, TINY_CONFIG + faulty_simulator(tmp_path))

    def interrupt(progress):
        if progress.simulations in (2, 11):
            raise KeyboardInterrupt

    options = {"algorithm": "stosag", "fast_model": False, "budget": 18, "workers": 1}
    options["on_progress"] = interrupt
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            resopt.optimize(decks, **options)
    result = resopt.optimize(decks, report=False, **options)
    candidates = record_of(result.folder).candidates
    assert [len(c.simulations) for c in candidates] == [3, 1, 1, 1, 1, 1, 1, 3, 3, 3]
    assert Counter(c.simulations[0].realization for c in candidates[1:7]) == {0: 2, 1: 2, 2: 2}
    assert result.best_npv > result.base_npv
    assert runs_started(tmp_path) <= 18 + 4


def test_a_failed_realization_never_flatters_a_schedule(tmp_path):
    poor_one_fails = '$count -gt 2 -a -n "$(grep -l POOR CASE.DATA)"'
    config = TINY_CONFIG + faulty_simulator(tmp_path, poor_one_fails, "exit 3")
    poor = write_deck(tmp_path, edited(TINY, "25*0.2", "25*0.05", "Tiny", "POOR"), name="B.DATA")
    decks = [write_deck(tmp_path, config=config), poor]
    with pytest.raises(resopt.RunError, match=r"every other one failed \(2 tried\)"):
        resopt.optimize(decks, algorithm="de", fast_model=False, budget=6, out="run")
    assert record_of(tmp_path / "run").best.number == 0
    assert (tmp_path / "run/failures/000001_B.log").exists()

    for run in (tmp_path / "started").iterdir():
        run.rmdir()
    result = resopt.optimize(decks[0], hold_out=poor, budget=4, out="held_out")
    assert (result.realizations[1].best_npv, result.held_out_best_npv) == (None, None)


def test_alternatives_for_an_include_are_realizations(tmp_path, tiny_npv):
    for name, sand in (("k2", 1000), ("k10", 100), ("k11", 300)):
        (tmp_path / f"{name}.inc").write_text(PERMX.replace("1000", str(sand)))
    deck = write_deck(tmp_path, INCLUDING, ALTERNATIVES + 'held_out = "k11.inc"')
    result = resopt.optimize(deck, budget=4, fast_model=False, report=False)
    assert [(r.name, r.held_out) for r in result.realizations] == [
        ("k2", False),
        ("k10", False),
        ("k11", True),
    ]
    assert result.realizations[0].base_npv == tiny_npv != result.realizations[1].base_npv
    (tmp_path / "k10.inc").write_text(PERMX)
    with pytest.raises(resopt.InputError, match=r"the file k10\.inc of k10 has changed"):
        resopt.optimize(deck, budget=4, fast_model=False)


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        (("1 JAN", "2 JAN"), "START is 2025-01-01 .* 2025-01-02"),
        (("8*90", "7*90 91"), r"report step 8 is .*day 720.*day 721"),
        (("8*90", "9*90"), "report step 9 is missing in the first"),
        (("'P2' 'G'", "'P3' 'G'"), "the well P2 is at I=5, J=5 in the first and missing"),
        (("'G' 5 5", "'G' 4 5"), "the well P2 is at I=5, J=5 .* I=4, J=5"),
        (("'RATE' 60", "'RATE' 61"), "the well I1 on 2025-01-01.*WRAT 60.*WRAT 61"),
        (("METRIC", "FIELD"), "the unit system is sm3"),
    ],
)
def test_decks_that_disagree_are_refused(tiny, tmp_path, edits, message):
    other = write_deck(tmp_path, edited(TINY, *edits), name="OTHER.DATA")
    with pytest.raises(resopt.InputError, match=f"FIELD.DATA and .*OTHER.DATA .*{message}"):
        resopt.optimize([tiny, other])


@pytest.mark.parametrize(
    ("config", "options", "message"),
    [
        (ALTERNATIVES.replace("k*", "x*"), {}, "alternatives: no file matches 'x"),
        (ALTERNATIVES.replace("perm", "prem"), {}, "include: .* Did you mean 'grid/perm.inc'"),
        (ALTERNATIVES.replace('"k*.inc"', '["k*", "k1.inc"]'), {}, "k1.inc is given twice"),
        (ALTERNATIVES + "weights = [1]", {}, "in this order: k1, k2"),
        (ALTERNATIVES + "weights = [1, 0]", {}, "weights entry 2"),
        (ALTERNATIVES + "cvar_share = 0.1", {}, 'Add objective = "cvar"'),
        (ALTERNATIVES + 'objective = "cvar"\ncvar_share = 10', {}, "is a fraction"),
        (ALTERNATIVES, {"hold_out": "k*"}, "every realization is held out"),
        (ALTERNATIVES, {"hold_out": "k3.inc"}, "--hold-out: no file matches"),
        (ALTERNATIVES, {"hold_out": "k2", "budget": 2}, "Give 3 or more"),
        ('[ensemble]\ninclude = "perm.inc"', {}, "Give both"),
    ],
)
def test_a_bad_ensemble_is_explained(tmp_path, config, options, message):
    (tmp_path / "grid").mkdir()
    for name in ("k1.inc", "k2.inc", "grid/perm.inc"):
        (tmp_path / name).write_text(PERMX)
    with pytest.raises(resopt.InputError, match=message):
        resopt.optimize(write_deck(tmp_path, INCLUDING, config), **options)


def test_decks_that_are_links_to_one_file_are_to_be_copied(tiny):
    (link := tiny.with_name("R2.DATA")).symlink_to(tiny)
    with pytest.raises(resopt.InputError, match=r"links to one file.*Copy the deck"):
        resopt.optimize([tiny, link])
