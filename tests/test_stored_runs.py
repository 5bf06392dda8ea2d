"""A run of each released store format must open in every later release."""

import csv
import json
import shutil

import pytest

from resopt.report.folder import write_report
from resopt.study.store import FORMAT_VERSION
from tests.helpers import ROOT


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_run_opens_whole(tmp_path, version):
    stored = ROOT / "tests" / "stored_runs" / f"format{version}"
    shutil.copy(stored / "store.sqlite", tmp_path)
    assert len(write_report(tmp_path)) >= 6
    assert (tmp_path / "schedule.csv").read_text() == (stored / "schedule.csv").read_text()
    *_, last = csv.DictReader((tmp_path / "cash_flow.csv").read_text().splitlines())
    best_npv = json.loads((stored / "result.json").read_text())["best_npv"]
    assert float(last["cumulative_discounted_cash"]) == pytest.approx(best_npv)
