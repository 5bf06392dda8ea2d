import csv

import numpy as np
import pytest

import resopt
from resopt.cli import experiments
from resopt.experiments import benchmark_figures, statistics
from resopt.experiments.benchmark import build_experiment
from resopt.experiments.benchmark_runs import load_outcome
from resopt.experiments.benchmark_tables import runs_table
from resopt.experiments.folders import write_experiment_report
from resopt.experiments.suites import SUITES
from resopt.runs.store import open_for_reading
from resopt.schedule_files.formats.spreadsheet import as_csv
from tests.support.helpers import ROOT, cli, cli_here

# Values from the competitions' own C code: a selection here, and all of them where available.
REFERENCES = [
    ROOT / "tests/data/cec_reference.csv",
    ROOT.parent / "shared/paper/cec_reference_values.csv",
]
POINTS = {
    "at_zero": lambda i: 0.0 * i,
    "at_80_sin_i": lambda i: 80 * np.sin(i),
    "at_50_cos_3i": lambda i: 50 * np.cos(3 * i),
}
SMALL = ["benchmark", "cec2022", "--dim=10", "--functions=1,6", "--budget=600", "--out=out"]


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.quick
def test_functions_match_the_official_code():
    rows = [row for path in REFERENCES if path.exists() for row in rows_of(path)]
    assert len(rows) >= 42
    for row in rows:
        function = SUITES[f"cec{row['suite']}"].function(int(row["function"]), int(row["dim"]))
        for column in POINTS.keys() & row.keys():
            point = POINTS[column](np.arange(1, int(row["dim"]) + 1))
            assert function(point[None])[0] == pytest.approx(float(row[column]), rel=1e-8), row


@pytest.mark.quick
def test_signed_rank_verdicts():
    low = np.arange(6.0)
    high = low + np.linspace(1, 2, 6)
    assert statistics.signed_rank(low, high) == ("+", 2 / 64)
    assert statistics.signed_rank(high, low) == ("-", 2 / 64)
    assert statistics.signed_rank(low[:5], high[:5]) == ("=", 2 / 32)
    assert statistics.signed_rank(low, low) == ("=", 1)


@pytest.mark.quick
def test_friedman_ranks_share_ties():
    bests = np.array([[1.0, 1], [2, 1], [3, 5]])[..., None]
    assert statistics.mean_ranks(bests).tolist() == [1.25, 1.75, 3]


@pytest.mark.parametrize(
    ("preset", "algorithms", "dimensions"),
    [("ablation", 4, (30,)), ("scalability", 2, (30, 50, 100)), ("comparison", 12, (30,))],
)
@pytest.mark.quick
def test_presets(preset, algorithms, dimensions):
    experiment = build_experiment("cec2017", preset, None, None, None, 30, 300_000, 0)
    assert (len(experiment.algorithms), experiment.dimensions) == (algorithms, dimensions)
    assert (experiment.algorithms[0], len(experiment.functions)) == ("rdfoa", 30)


def test_a_benchmark_resumes_to_the_same_result(tmp_path, capsys):
    small = {"functions": "1,6", "budget": 600, "dim": "10", "out": tmp_path / "out"}
    experiments.benchmark("cec2022", algorithms="rdfoa,foa-classic", runs=2, workers=1, **small)
    messages = capsys.readouterr().err
    assert "Expected time" in messages
    assert "no difference can be significant" in messages
    with open_for_reading(tmp_path / "out") as store:
        outcome = load_outcome(store)
    table = runs_table(outcome.experiment, outcome.curves[10][..., -1])
    early = list(csv.DictReader(as_csv(table).splitlines()))

    second = cli(*SMALL, "--algorithms=rdfoa,foa-classic,de", "--runs=6")
    assert "28 runs of 600 evaluations to go" in second.stderr
    assert "Warning" not in second.stderr
    rows = rows_of(tmp_path / "out/runs.csv")
    assert list(rows[0]) == ["algorithm", "function", "run", "best"]
    assert len(rows) == 36
    assert all(row in rows for row in early)
    assert all(float(row["best"]) > {"1": 300, "6": 1800}[row["function"]] for row in rows)
    assert "| foa-classic | 3 |" in (tmp_path / "out/summary.md").read_text()
    assert {path.name for path in (tmp_path / "out").glob("*.png")} == {
        "convergence.png",
        "search_history.png",
    }

    with pytest.raises(resopt.InputError, match="--seed was 0 and is now 1"):
        experiments.benchmark("cec2022", seed=1, **small)


def test_several_dimensions_get_a_folder_each(tmp_path, monkeypatch):
    monkeypatch.setattr(benchmark_figures, "search_history", lambda _: b"slow, and drawn above")
    cli_here(*SMALL, "--dim=10,20", "--runs=1", "--workers=1")
    write_experiment_report(tmp_path / "out")
    assert len(rows_of(tmp_path / "out/d20/runs.csv")) == 4
    assert (tmp_path / "out/scalability.png").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("cec2018", None, None, None, None), "Did you mean 'cec2017'"),
        (("cec2017", "ablaton", None, None, None), "Did you mean 'ablation'"),
        (("cec2017", None, "rdfoa,auto", None, None), "no algorithm 'auto'"),
        (("cec2017", None, None, "20", None), "Choose from: 10, 30, 50, 100"),
        (("cec2022", None, None, None, "13"), "--functions cannot be '13'"),
    ],
)
@pytest.mark.quick
def test_bad_options(arguments, message):
    with pytest.raises(resopt.InputError, match=message):
        build_experiment(*arguments, 1, 1, 0)
