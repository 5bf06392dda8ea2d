"""A run of each released store format must open in every later release."""

import csv
import json
import shutil
import sqlite3
from contextlib import closing

import pytest

import resopt
from resopt.bundled import copy_example
from resopt.report.folder import write_report
from resopt.study.store import FORMAT_VERSION
from tests.helpers import ROOT, history


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_run_opens_whole(tmp_path, version):
    stored = ROOT / "tests" / "stored_runs" / f"format{version}"
    shutil.copy(stored / "store.sqlite", tmp_path)
    assert len(write_report(tmp_path)) >= 7
    assert (tmp_path / "store.sqlite").read_bytes() == (stored / "store.sqlite").read_bytes()
    assert (tmp_path / "schedule.csv").read_text() == (stored / "schedule.csv").read_text()
    *_, last = csv.DictReader((tmp_path / "cash_flow.csv").read_text().splitlines())
    best_npv = json.loads((stored / "result.json").read_text())["best_npv"]
    assert float(last["cumulative_discounted_cash"]) == pytest.approx(best_npv)


def test_a_stopped_run_of_format_1_resumes_to_its_own_result(tmp_path):
    stored, deck = ROOT / "tests" / "stored_runs" / "format1", copy_example("tiny", tmp_path)
    (tmp_path / "run").mkdir()
    expected = json.loads((stored / "result.json").read_text())
    with closing(sqlite3.connect(shutil.copy(stored / "store.sqlite", "run"))) as store:
        before = store.execute("SELECT number, point, npv FROM simulations ORDER BY 1").fetchall()
        store.executescript("DELETE FROM simulations WHERE number > 9")
    result = resopt.optimize(deck, budget=12, out="run")
    assert history(result.folder)[:10] == before[:10]
    assert result.simulations == expected["simulations"]
    assert result.best_npv == pytest.approx(expected["best_npv"])
