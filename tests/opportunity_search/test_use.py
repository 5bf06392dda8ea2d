"""Where new wells may go, what is left out or refused, resuming, and the report."""

import re
import shutil
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import resopt
from resopt.opportunity_search.figures import worth_map
from resopt.opportunity_search.findings import FAULTS, MAPS, findings_in
from resopt.runs.store import open_for_reading
from tests.support.blackoil_decks import PRICES, blackoil_deck
from tests.support.faults import faulty_simulator, runs_started
from tests.support.helpers import ROOT, cli_here, contents, history, run_flow, write_deck
from tests.support.interventions import CONFIG, WELLS, configured, confirmed
from tests.support.layered_field import keyword, layered, producing, steps, well

TOML = "[economics]\ngas_price = 0\n[opportunities]\nwell_cost = 2e5\nworkover_cost = 1e4\n"


def maps_in(folder):
    with open_for_reading(Path(folder)) as store:
        return store.checkpoint(MAPS)


def test_no_well_goes_into_an_inactive_cell_or_an_aquifer(tmp_path):
    grid = keyword("EQUALS", "ACTNUM 1", "ACTNUM 0 3 3 3 3 1 2", "ACTNUM 0 1 5 4 4 1 1")
    grid += keyword("AQUNUM", "1 1 5 2 1000 200 0.2 100") + keyword("AQUCON", "1 2 2 5 5 2 2 I-")
    grid += keyword("FAULTS", "F 2 2 1 2 1 2 X") + keyword("FAULTS", "G 4 4 2 2 1 2 Y-")
    edits = "PROPS", f"{grid}PROPS", "UNIFOUT", "AQUDIMS\n 1 1 /\nFAULTDIM\n 2 /\nUNIFOUT"
    deck = layered(tmp_path, WELLS + steps(4), *edits)
    table = resopt.opportunities(deck, config=CONFIG, only="new_producer", budget=4, out="run")
    maps = maps_in("run")
    barred = {(i + 1, j + 1) for j, i in np.argwhere(np.isnan(maps["producer"]))}
    assert barred == {(3, 3), (1, 1), (5, 1), (5, 5)}
    assert set(table.query("j == 4")["k1"]) == {2}
    assert set(table.query("i == 1 and j == 5")["k2"]) <= {1}
    assert confirmed(table)
    faults = [[[2.5, 0.5], [2.5, 1.5]], [[2.5, 1.5], [2.5, 2.5]], [[3.5, 1.5], [4.5, 1.5]]]
    assert maps[FAULTS].tolist() == faults


def test_new_wells_keep_their_spacing_from_the_decks_and_from_each_other(tmp_path):
    options = {"config": configured(min_spacing=80), "only": "new_injector", "budget": 5}
    table = resopt.opportunities(layered(tmp_path, WELLS + steps(4)), **options)
    places = [*table[["i", "j"]].to_numpy(), (1, 1), (5, 1), (5, 5)]
    assert len(table) > 1
    assert min(40 * np.hypot(*np.subtract(*pair)) for pair in combinations(places, 2)) >= 80


def test_a_shut_well_does_not_hide_the_open_one_in_its_column(tmp_path):
    deck = layered(tmp_path, well("RFT", 1, 1) + WELLS + steps(2))
    resopt.opportunities(deck, only="new_producer", budget=1, fast_model=False, out="run")
    maps = maps_in("run")
    axes = worth_map(findings_in(Path("run")), "producer", maps["producer"], maps[FAULTS]).axes[0]
    assert sorted(text.get_text() for text in axes.texts) == ["I1, RFT", "P1", "P2"]
    marks = {each.get_label(): each.get_offsets().tolist() for each in axes.collections}
    assert (marks["Injector"], marks["Producer"]) == ([[1, 1]], [[5, 1], [5, 5]])


def test_a_new_injector_may_inject_gas(tmp_path):
    config = f'{PRICES}[opportunities]\ninjected_fluid = "Gas"\n'
    deck = write_deck(tmp_path, blackoil_deck(), config)
    (row,) = confirmed(resopt.opportunities(deck, only="new_injector", budget=2, out="run"))
    totals = [
        run_flow(Path("run", path)).numpy_vector("FGIT")[-1]
        for path in ("decks/BASE.DATA", row.deck)
    ]
    assert totals[1] == pytest.approx(2 * totals[0], rel=0.01)


def test_a_kind_that_the_deck_cannot_take_is_left_out_with_its_reason(tmp_path):
    deck, said = layered(tmp_path, well("P1", 5, 1) + producing("P1") + steps(2)), []
    table = resopt.opportunities(deck, config=configured(min_spacing=900), on_message=said.append)
    reasons = dict(re.findall(r"(\w+) is left out, because (.*)", "\n".join(said)))
    assert set(table["kind"]) == {"shut_zone", "shut_well"}
    assert "min_spacing" in reasons["new_producer"]
    assert "no water or gas injector" in reasons["new_injector"]
    assert "no water injector" in reasons["convert"]
    assert "layer that it does not use" in reasons["perforate"]
    with pytest.raises(resopt.InputError, match=r"nothing to weigh .*--only"):
        resopt.opportunities(deck, only="convert", out="other")


def drilling(**changes):
    entry = {"name": "NEW", "like": "P1", "i": 2, "j": 2, "layers": [1, 2]} | changes
    return {"drilling": {"days": 0, "new_wells": [entry]}}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"only": "new_produser"}, "--only: 'new_produser' is no kind.*new_producer"),
        ({"budget": 0}, "budget"),
        ({"config": configured(date="2031-01-01")}, "opportunities, date: .*2025-01-01"),
        ({"config": configured(well_cost=-1)}, "opportunities, well_cost"),
        ({"config": configured(injected_fluid="gas")}, "injected_fluid: the deck has no gas"),
        ({"config": drilling(name="P2")}, "new_wells entry 1, name: another well is named P2"),
        ({"config": drilling(name="A'B")}, "cannot name a well"),
        ({"config": drilling(like="P9")}, "like: no well matches 'P9'"),
        ({"config": drilling(i=6)}, "entry 1, i: the grid ends at 5"),
        ({"config": drilling(layers=[2, 1])}, r"Write it as \[1, 2\]"),
        ({"config": {"drilling": {"days": 0}}}, "there is no well to drill"),
    ],
)
def test_bad_input_is_named_and_leaves_no_folder(tmp_path, options, message):
    with pytest.raises(resopt.InputError, match=message):
        resopt.opportunities(layered(tmp_path, WELLS + steps(2)), out="run", **options)
    assert not Path("run").exists()


def test_a_failure_or_a_broken_constraint_confirms_nothing(tmp_path):
    deck = layered(tmp_path, WELLS + steps(4))
    limit = '[[constraints]]\nvector = "FWIR"\nmax = 60\n'
    failing = faulty_simulator(tmp_path, "$count = 2", "exit 1")
    deck.with_suffix(".toml").write_text(TOML + limit + failing)
    table = resopt.opportunities(deck, only="new_injector", budget=3, workers=1, out="run")
    failed, broken = findings_in(Path("run")).not_counted
    assert not confirmed(table)
    assert "failures/000001.log" in failed
    assert Path("run/failures/000001.log").exists()
    assert "breaks a constraint" in broken


def test_a_stopped_search_resumes_and_a_larger_budget_goes_on(tmp_path):
    deck = layered(tmp_path, WELLS + steps(4))
    deck.with_suffix(".toml").write_text(TOML + faulty_simulator(tmp_path))
    before = contents(tmp_path)
    unbroken = resopt.opportunities(deck, budget=6, workers=2, out="unbroken")

    def stop(progress):
        if progress.simulations == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        resopt.opportunities(deck, budget=6, workers=1, on_progress=stop, out="run")
    assert "This search is unfinished" in Path("run/report.html").read_text()
    assert resopt.opportunities(deck, budget=6, workers=1, out="run").equals(unbroken)
    assert runs_started(tmp_path) <= 13
    resopt.opportunities(deck, budget=8, out="run")
    assert history(Path("run"))[:6] == history(Path("unbroken"))
    assert len(history(Path("run"))) == 8
    with pytest.raises(resopt.InputError, match="--only was not given and is now convert"):
        resopt.opportunities(deck, only="convert", out="run")
    with pytest.raises(resopt.InputError, match="belongs to `resopt opportunities`"):
        resopt.optimize(deck, out="run")
    assert all(path.read_bytes() == content for path, content in before.items())


@pytest.mark.renders
def test_the_command_prints_the_list_and_the_report_opens_with_it(tmp_path, capsys):
    deck = layered(tmp_path, WELLS.replace("P1", "'=<b>$1'").replace("''", "'") + steps(8))
    deck.with_suffix(".toml").write_text(TOML)
    cli_here("opportunities", deck, "--only", "Shut Zone,new-producer", "--budget", 4)
    folder = Path("FIELD_opportunities")
    first = findings_in(folder).opportunities[0]
    page = (folder / "report.html").read_text()
    assert f"1. {first.words}: gains" in capsys.readouterr().out
    assert "<b>$1" not in page
    assert page.index("&lt;b&gt;$1") < page.index("<img")
    assert ",'=<b>$1," in (folder / "opportunities.csv").read_text()
    assert all(
        (folder / f"{name}.png").stat().st_size > 9999 for name in ("new_producer", "predicted")
    )


def test_a_stored_search_reports_and_goes_on():
    stored = ROOT / "tests" / "data" / "stored_runs" / "opportunities"
    shutil.copytree(stored, "run")
    deck, before = Path("run/FIELD.DATA").rename("FIELD.DATA"), history(Path("run"))
    cli_here("report", "run")
    assert Path("run/opportunities.csv").read_text() == (stored / "opportunities.csv").read_text()
    table = resopt.opportunities(deck, config=CONFIG, budget=6, out="run")
    assert history(Path("run"))[:4] == before
    assert all(Path("run", row.deck).exists() for row in confirmed(table))
    assert len(history(Path("run"))) == 6
