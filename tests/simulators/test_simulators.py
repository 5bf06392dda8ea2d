import os
import shutil
import tempfile

import pytest

import resopt
from tests.support.faults import faulty_simulator
from tests.support.generated_decks import GeneratedDeck
from tests.support.helpers import ROOT, TINY, TINY_CONFIG, cli, edited, write_deck

SWOF = TINY[TINY.index("SWOF") : TINY.index("PVDO")]
FAMILY_TWO = """SWFN
 0.2 0 0
 0.4 0.1 0
 0.6 0.35 0
 0.8 0.7 0 /
SOF2
 0.2 0
 0.4 0.1
 0.6 0.45
 0.8 1 /
"""
TWO_REGIONS = ("TABDIMS\n", "TABDIMS\n 2 ", SWOF, SWOF + " 0.1 0 0.9 0\n 0.7 0.5 0 0 /\n")
FLOW = 'OMPI_MCA_ess_singleton_isolated=1 flow "$@"'


@pytest.mark.parametrize(
    "edits",
    [
        (),
        (SWOF, FAMILY_TWO),
        ("EQUIL\n 2000 200 2500 0 /", "PRESSURE\n 25*200 /\nSWAT\n 25*0.25 /"),
        (*TWO_REGIONS, "SOLUTION", "REGIONS\nSATNUM\n 10*1 15*2 /\nSOLUTION"),
    ],
    ids=["SWOF", "SWFN", "enumerated", "regions"],
)
def test_both_routes_agree(tmp_path, edits):
    # The two Flows choose different time steps; short report steps keep that out of the test.
    deck = write_deck(tmp_path, edited(TINY, "8*90", "72*10", *edits))
    flow, embedded = (resopt.evaluate(deck, simulator=name) for name in ("flow", "embedded"))
    assert embedded.npv == pytest.approx(flow.npv, rel=1e-3)
    assert embedded.totals["FGPT"] == 0


def test_both_routes_agree_on_three_channel():
    deck = ROOT / "decks" / "three_channel.DATA"
    flow, embedded = (resopt.evaluate(deck, simulator=name) for name in ("flow", "embedded"))
    assert embedded.npv == pytest.approx(flow.npv, rel=1e-3)


def test_without_flow_the_wheel_runs_and_gas_stays_in_scratch(tiny, monkeypatch):
    monkeypatch.setenv("PATH", str(tiny.parent))
    result = resopt.optimize(tiny, budget=3, report=False)
    assert result.simulator == "embedded"
    assert "PVDG" not in result.best_deck.read_text()
    with pytest.raises(resopt.InputError, match="apt-get install libopm-simulators-bin"):
        resopt.evaluate(tiny, simulator="flow")


def test_a_deck_that_the_wheel_cannot_run_says_how_to_install_flow(tmp_path):
    deck = write_deck(tmp_path, edited(TINY, "OIL\n", "OIL\nPOLYMER\n"))
    with pytest.raises(resopt.RunError, match="apt-get install libopm-simulators-bin"):
        resopt.evaluate(deck, simulator="embedded")


def test_another_program_called_flow_is_passed_over(tiny, tmp_path, monkeypatch):
    (tmp_path / "flow").write_text("#!/bin/sh\necho Flow, a static type checker\n")
    (tmp_path / "flow").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert resopt.optimize(tiny, budget=1, report=False).simulator == "embedded"


def test_configured_path_counts_from_the_configuration(tmp_path, tiny_npv):
    deck = write_deck(tmp_path / "model", config='[simulator]\nflow_path = "./my flow"')
    with pytest.raises(resopt.InputError, match=r"flow_path: .*my flow' is not a program"):
        resopt.evaluate(deck)
    (deck.parent / "my flow").symlink_to(shutil.which("flow"))
    assert resopt.evaluate(deck).npv == tiny_npv


def test_command_arguments_reach_the_program_without_a_shell(tmp_path, tiny_npv):
    fault = f'printf %s "$1" > {tmp_path}/seen; shift'
    config = faulty_simulator(tmp_path, "1 = 1", fault).replace('"--th', '"$(x); {case}", "--th')
    assert resopt.evaluate(write_deck(tmp_path, config=config)).npv == tiny_npv
    assert (tmp_path / "seen").read_text() == "$(x); CASE"


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("echo boom; kill -SEGV $$", "Segmentation fault"),
        ("echo boom; exit 0", "wrote no readable summary"),
        ("echo boom; sleep 600", "did not finish in 4 s"),
        (f"echo boom; {FLOW}; truncate -s -700 CASE.UNSMRY; exit 1", "the simulator"),
        (f"echo boom; {FLOW}; echo junk > CASE.SMSPEC; exit 1", "wrote no readable summary"),
        ("echo boom; sed -i '$ s/4.90/90/' CASE_SCHEDULE.INC; sed -i 's/^ 4.90/ 90/' *.INC", "day"),
    ],
    ids=["crash", "silent", "hang", "truncated", "corrupt", "early end"],
)
def test_a_failed_run_is_recorded_and_never_best(tmp_path, fault, reason):
    # Every real NPV is negative here, so a failure taken for zero would win.
    config = edited(TINY_CONFIG, "oil_price = 80", "oil_price = 0")
    config += faulty_simulator(tmp_path, "$count = 2", fault) + "timeout_seconds = 4"
    result = resopt.optimize(
        write_deck(tmp_path, config=config),
        algorithm="rdfoa",
        fast_model=False,
        budget=4,
        workers=1,
        report=False,
    )
    assert (result.simulations, result.failed_simulations) == (4, 1)
    assert result.best_npv < 0
    log = (result.folder / "failures" / "000001.log").read_text()
    assert "boom" in log
    assert reason in log


def test_an_abort_after_the_last_step_is_no_failure(tmp_path, tiny_npv):
    config = faulty_simulator(tmp_path, "1 = 1", f"{FLOW}; exit 134")
    assert resopt.evaluate(write_deck(tmp_path, config=config)).npv == pytest.approx(tiny_npv)


def test_failed_base_case_shows_flows_reason_and_the_users_line(tmp_path):
    text = edited(TINY, "PORO\n", "POROSITI\n 1 /\nPORO\n")
    process = cli("optimize", write_deck(tmp_path, text))
    line = text.split("\n").index("POROSITI") + 1
    assert process.returncode == 1
    assert "POROSITI" in process.stderr
    assert f"FIELD.DATA, line {line}" in process.stderr
    assert resopt.optimize(write_deck(tmp_path), budget=1, report=False).simulations == 1


def test_runs_are_isolated_write_one_state_and_leave_nothing(tmp_path, monkeypatch):
    states = "$(grep -ao SEQNUM *.UNRST | wc -l)"
    fault = f'{FLOW}; echo "$PWD $TMPDIR $OMP_NUM_THREADS" {states} >> {tmp_path}/seen; exit'
    text = edited(TINY, "SCHEDULE\n", "SCHEDULE\nRPTRST\n BASIC=2 /\n")
    deck = write_deck(tmp_path, text, TINY_CONFIG + faulty_simulator(tmp_path, "1 = 1", fault))
    (tmp_path / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    resopt.optimize(deck, algorithm="stosag", fast_model=False, budget=3)
    runs = [line.split() for line in (tmp_path / "seen").read_text().splitlines()]
    assert len({run[0] for run in runs}) == len({run[1] for run in runs}) == 3
    assert all(run[2:] == ["1", "1"] for run in runs)
    assert not list((tmp_path / "tmp").iterdir())
    assert "RPTRST\n BASIC" in (tmp_path / "FIELD_resopt/best/FIELD_SCHEDULE.INC").read_text()


@pytest.mark.parametrize("simulator", ["flow", "embedded"])
def test_an_exit_that_ends_the_run_is_named(tmp_path, simulator):
    action = "ACTIONX\n STOP 1 /\n FOPR < 40 /\n/\nEXIT\n 0 /\nENDACTIO\n"
    text = edited(TINY, "TSTEP", f"{action}TSTEP")
    line = text.split("\n").index("EXIT") + 1
    with pytest.raises(resopt.RunError, match=rf"EXIT asks \(.*FIELD.DATA, line {line}\)") as error:
        resopt.evaluate(write_deck(tmp_path, text), simulator=simulator)
    assert "Total time" not in str(error.value)


def test_an_assertion_is_shown_without_the_stack(tmp_path):
    deck = write_deck(tmp_path, edited(TINY, "TSTEP", "WELOPEN\n '*' SHUT /\n/\nTSTEP"))
    with pytest.raises(resopt.RunError, match=r"Assertion `errors_.*' failed.$"):
        resopt.evaluate(deck, simulator="flow")


def test_auto_tries_the_other_flow_says_so_and_resumes_on_it(tmp_path, monkeypatch):
    (tmp_path / "flow").write_text(
        f'#!/bin/sh\n[ "$1" = --version ] && exec {shutil.which("flow")} "$@"\n'
        f"echo . >> {tmp_path}/tried; echo Error: too new for me; exit 1"
    )
    (tmp_path / "flow").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    deck, messages = write_deck(tmp_path), []
    for _ in range(2):
        result = resopt.optimize(
            deck, budget=2, fast_model=False, on_message=messages.append, report=False
        )
        assert result.simulator == "embedded"
        assert "(Error: too new for me), so the embedded Flow is used" in result.warnings[0]
    assert (tmp_path / "tried").read_text() == ".\n"
    assert "embedded Flow is used" in resopt.evaluate(deck).warnings[0]
    with pytest.raises(resopt.RunError, match=r"(?s)too new for me.*cannot run it either"):
        resopt.evaluate(write_deck(tmp_path, edited(TINY, "OIL\n", "OIL\nPOLYMER\n")))


def test_a_title_is_not_taken_for_a_phase(tmp_path):
    fluids = "SWFN\n 0.2 0 0\n 1 1 0 /\nSGFN\n 0 0 0\n 0.8 1 0 /\n"
    fluids += "PVDG\n 40 0.03 0.01\n 600 0.002 0.03 /\n"
    text = edited(
        TINY,
        *("OIL\n", "GAS\n", TINY[TINY.index("SWOF") : TINY.index("PVTW")], fluids, "8*90", "2*90"),
        *("EQUIL\n 2000 200 2500 0 /", "PRESSURE\n 25*200 /\nSWAT\n 25*0.25 /\nSGAS\n 25*0.75 /"),
        *("'OIL' /", "'GAS' /") * 2,
        *("'LRAT' 3* 30 1*", "'GRAT' 2* 900 2*", "'RATE' 60", "'RATE' 5"),
    )
    deck = write_deck(tmp_path, edited(text, "Tiny waterflood", "Oil and gas"))
    assert resopt.evaluate(deck, simulator="embedded").totals["FGPT"] == pytest.approx(324_000)


def test_a_well_that_flow_cannot_converge_is_named_with_the_day(tmp_path):
    # Flow 2022.10 takes this for 2,800 bar.
    schedule = "WCONPROD\n P1 OPEN LRAT 3* 30 /\n/\nTSTEP\n 20 /\nWELTARG\n P1 BHP 2800 /\n/\nTSTEP"
    generated = GeneratedDeck(0, "FIELD")
    generated.keywords = [
        f"WCONINJE\n I1 WATER OPEN RATE 30 /\n/\nWELOPEN\n P2 SHUT /\n/\n{schedule} \n 1 /\n"
    ]
    misread, shut = resopt.evaluate(write_deck(tmp_path, generated.text())).warnings
    assert "as 2800 bar" in misread
    assert "unconverged: P1 on 2025-01-21 (day 20)" in shut
