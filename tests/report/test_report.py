import json
import os
import re
import subprocess
import sys
from base64 import b64decode
from dataclasses import replace
from datetime import date
from html import unescape
from types import SimpleNamespace

import numpy as np
import pytest
from markupsafe import escape

import resopt
from resopt.report.figures import money
from resopt.report.figures.field_history import field_history
from resopt.report.folder import write_report
from resopt.report.tables.achievement import achievements, held_and_free, mean_achievements
from resopt.report.tables.price_cases import gains_table
from resopt.report.tables.recovery import recovery_factors
from resopt.report.tables.well_results import well_gains, well_results
from tests.support.faults import faulty_simulator
from tests.support.helpers import TINY, TINY_CONFIG, cli, edited, record_of, run_flow, write_deck

MARKUP = "<b>&$"
pytestmark = pytest.mark.xdist_group("report")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder, text = tmp_path_factory.mktemp("report"), TINY.replace("'I1'", f"'{MARKUP}'")
    config = TINY_CONFIG.replace("I1", MARKUP) + faulty_simulator(folder, "$count = 4", "exit 3")
    config = edited(config, "oil_price", 'currency = "<u>$$"\noil_price')
    config += '[[constraints]]\nvector = "FWIR"\nmax = 70\n'
    config += '[ensemble]\nobjective = "mean_minus_std"\n'
    decks = [
        write_deck(folder, edited(text, "5*1000", f"5*{sand}"), config, f"<i>{sand}.DATA")
        for sand in (1000, 500, 200)
    ]
    options = {"algorithm": "de", "fast_model": False, "budget": 12, "workers": 1}
    options["config"] = decks[0].with_suffix(".toml")
    result = resopt.optimize(decks[:2], hold_out=decks[2], out=folder / "run", **options)
    write_report(result.folder)
    return result, record_of(result.folder), (result.folder / "report.html").read_text()


def achievements_of(record):
    setup = record.setup
    return achievements(
        setup.space, record.best.point, record.plan.vectors, setup.objective.weights
    )


def test_it_is_one_file_with_every_part(run):
    result, _, page = run
    links = re.findall(r'(?:src|href)="([^"]*)"', page)
    pictures = [b64decode(link.partition(",")[2]) for link in links if "image/png" in link]
    assert [picture[:4] for picture in pictures] == [b"\x89PNG"] * 11
    assert all(link.startswith(("data:", "#")) for link in links)
    for npv in (result.base_npv, result.best_npv, result.held_out_best_npv):
        assert f"{npv / 1e6:.3f} million" in page
    for text in ("Water handling", "FWIR", "held out", "oil 80", "000001_i_1000.log", "status 3"):
        assert text in page


def test_the_managers_questions_come_first_and_the_search_last(run):
    headings = re.findall(r"<h2[^>]*>(.*?)</h2>", run[2])
    assert headings[:3] == ["What to do", "What it earns", "How sure we are"]
    assert headings[-1] == "The search"
    assert f"Run on {date.today()} with resopt {resopt.__version__}" in run[2]


def test_the_wells_gains_add_up_to_the_fields(run):
    record = run[1]
    base, best = well_results(record)
    mean_gain = record.plan.flow.npv - record.baseline.flow.npv
    assert well_gains(base, best).sum() == pytest.approx(mean_gain, 1e-4)
    assert base["FOPT"].sum() == pytest.approx(run[0].volumes[0].baseline, 1e-5)


def test_the_gain_at_other_prices_is_what_a_run_at_those_prices_gives(tiny):
    result = resopt.optimize(tiny, budget=2, fast_model=False)
    economics = {"water_production_cost": 15, "water_injection_cost": 10}
    config = {"economics": economics | {"oil_price": 60, "discount_rate": 0.15}}
    base, best = (
        resopt.evaluate(tiny, config=config, schedule=s).npv for s in (None, result.schedule)
    )
    gains = gains_table(record_of(result.folder)).set_index("Prices")
    assert gains.loc["Sales prices 25% lower", "At 15%"] == pytest.approx(best - base)
    assert gains.loc["As assumed", "At 8%"] == pytest.approx(result.best_npv - result.base_npv)


@pytest.mark.parametrize("simulator", ["flow", "embedded"])
def test_the_maps_and_the_recovery_factor_account_for_the_oil(tmp_path, simulator):
    deck = write_deck(
        tmp_path,
        config="[schedule]\ninterval_days = 100\n" + TINY_CONFIG.partition("[schedule]")[0],
    )
    result = resopt.optimize(deck, budget=4, simulator=simulator, algorithm="de", fast_model=False)
    record = record_of(result.folder)
    for left, vectors in zip(
        record.oil_maps, (record.baseline.vectors[0], record.plan.vectors[0]), strict=True
    ):
        assert recovery_factors(vectors)[-1] == pytest.approx(1 - left.mean() / 0.8, abs=0.02)


def test_users_text_stays_text(run):
    page = run[2]
    assert MARKUP not in page
    assert "<i>" not in page
    assert "<u>" not in page
    assert f"<td>{MARKUP}</td>" in unescape(page)


def test_the_cash_flow_has_no_negative_zero(run):
    cells = re.split(r"[,\n]", (run[0].folder / "cash_flow.csv").read_text())
    assert "0" in cells
    assert "-0" not in cells


def test_the_sources_add_up_to_the_gain(run):
    result, record, _ = run
    sources, npvs = money.sources_table(record.comparison), (result.baseline_npv, result.best_npv)
    assert sources[["Baseline", "Best"]].iloc[:-1].sum().tolist() == pytest.approx(npvs)
    assert sources["Gain"].iloc[-1] == pytest.approx(result.gain)
    curve = money.cumulative_cash(record.comparison).axes[0].lines[1].get_ydata()
    assert curve[-1] == pytest.approx(np.mean([r.best_npv for r in result.realizations[:2]]))


def test_brine_in_the_oil_phase_is_drawn_as_water(run):
    setup = run[1].setup
    setup = replace(setup, valuation=replace(setup.valuation, oil_is_brine=True))
    days, ones = np.array([0.0, 10, 30]), np.ones(3)
    runs = [{"DAYS": days, "FOPR": 7 * ones, "FWPR": ones, "FWIR": ones, "FOIT": 3 * days}] * 2
    outcome = SimpleNamespace(vectors=runs)
    record = SimpleNamespace(setup=setup, baseline=outcome, plan=outcome, baseline_title="Base")
    panels = field_history(record).axes
    ends = {axes.get_title().partition(" (")[0]: axes.lines[0].get_ydata()[-1] for axes in panels}
    assert ends == {"Water produced": 8, "Water injected": 4, "Liquid produced": 8}


def test_matplotlib_is_silent_without_a_writable_home(tmp_path):
    (tmp_path / "file").touch()
    own = {key: value for key, value in os.environ.items() if not key.startswith(("XDG_", "MPL"))}
    command = [sys.executable, "-c", "import resopt.report.figures.drawing"]
    process = subprocess.run(command, env=own | {"HOME": tmp_path / "file"}, capture_output=True)
    assert process.returncode == 0
    assert b"MPLCONFIGDIR" not in process.stderr
    assert b"mkdir" not in process.stderr


def test_a_well_held_at_its_bhp_is_flagged(tmp_path):
    edits = ("FOPR\n", "WLPT\n/\n", "1* 100 /", "1* 199 /", "'RATE' 60", "'RATE' 20")
    deck = write_deck(tmp_path, edited(TINY, *edits))
    result = resopt.optimize(deck, budget=1, fast_model=False)
    record = record_of(result.folder)
    held, free = held_and_free(achievements_of(record), record.setup.valuation.units)
    row, summary = held.set_index("Well").loc["P2"], run_flow(deck)
    assert free["Well"].tolist() == ["I1"]
    assert row[["Mean target", "Time held"]].tolist() == pytest.approx([30, 1])
    assert row["Held by"] == "BHP limit"
    assert row["Mean achieved"] == pytest.approx(summary.numpy_vector("WLPT:P2")[-1] / 720, 1e-3)


@pytest.mark.parametrize("simulator", ["flow", "embedded"])
@pytest.mark.parametrize(
    "names", [("PRODUCER1", "PRODUCER"), ("P123456Å", "P123456Ä"), ("A", "LONG_NAME")]
)
def test_wells_with_long_names_get_their_own_rates(tmp_path, names, simulator):
    text = edited(TINY, "TSTEP", "WELTARG\n 'P1' LRAT 11 /\n 'P2' LRAT 22 /\n/\nTSTEP")
    text = edited(text, "WCONINJE", "WCONPROD\n '*' OPEN LRAT 3* 30 1* 100 /\n/\nWCONINJE")
    text = text[: text.rindex("WCONPROD")] + text[text.index("WELTARG") :]
    deck = write_deck(
        tmp_path, text.replace("P1", "@").replace("P2", names[1]).replace("@", names[0])
    )
    record = record_of(resopt.optimize(deck, budget=1, simulator=simulator).folder)
    rates = mean_achievements(achievements_of(record), ["well"])["achieved"]
    assert [rates[name] for name in names] == pytest.approx([11, 22])


def test_warnings_stand_once_in_the_terminal_the_report_and_the_result(tmp_path):
    text = edited(TINY, "TSTEP", "WELOPEN\n '<b>P2' SHUT /\n/\nTSTEP", "'P2'", "'<b>P2'")
    write_deck(tmp_path, text, '[economics]\nliquid_unit = "sm3"\n[schedule]\ninterval_days = 100')
    process = cli("optimize", "FIELD.DATA", "--budget", 3, "--no-fast-model")
    warnings = json.loads((tmp_path / "FIELD_resopt/result.json").read_text())["warnings"]
    page = (tmp_path / "FIELD_resopt/report.html").read_text()
    for warning, matter in zip(
        warnings, ("oil_price", "<b>P2 (shut)", "economic_limit", "report steps"), strict=True
    ):
        assert matter in warning
        assert (process.stderr + process.stdout).count(warning) == page.count(escape(warning)) == 1


def test_chromium_shows_every_picture_and_nothing_overflows(run, tmp_path):
    probe = (
        "<script>onload = () => document.title = [...document.images].filter(i => i.naturalWidth)"
        ".length + ' ' + (document.documentElement.scrollWidth <= innerWidth)</script>"
    )
    (tmp_path / "page.html").write_text(run[2] + probe)
    command = ["chromium", "--headless", "--no-sandbox", "--disable-gpu", "--no-first-run"]
    command += ["--disable-background-networking", "--disable-component-update"]
    command += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"]
    shown = subprocess.run([*command, "--dump-dom", "page.html"], capture_output=True, text=True)
    assert "<title>11 true</title>" in shown.stdout
