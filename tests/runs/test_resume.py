import json
import os
import resource
import signal
import sqlite3
import subprocess
import tempfile
from contextlib import closing

import psutil
import pytest

import resopt
from tests.support.faults import faulty_simulator, runs_started
from tests.support.helpers import (
    RESOPT,
    TINY,
    TINY_CONFIG,
    cli,
    contents,
    edited,
    history,
    is_alive,
    wait_until,
    write_deck,
)
from tests.support.lifetimes import economics

BUDGET = 16
WITHOUT_EXTRA_RUNS = economics(TINY_CONFIG, "tail_years = 0")
"""A command has the users' defaults, and these tests count the search's own runs."""
SEARCH = {"algorithm": "rdfoa", "fast_model": False, "budget": BUDGET}
OPTIONS = ["--algorithm", "rdfoa", "--no-fast-model", "--budget", str(BUDGET), "--out", "run"]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    deck = write_deck(tmp_path_factory.mktemp("unbroken"), config=WITHOUT_EXTRA_RUNS)
    return resopt.optimize(deck, **SEARCH, workers=3, out=deck.parent / "run")


def resume_and_compare(folder, unbroken):
    stored, started = len(history(folder / "run")), runs_started(folder)
    assert 0 < stored < BUDGET
    faulty_simulator(folder)
    resopt.optimize("FIELD.DATA", **SEARCH, workers=1, out="run")
    assert runs_started(folder) - started == BUDGET - stored
    assert history(folder / "run") == history(unbroken.folder)
    assert json.loads((folder / "run/result.json").read_text())["best_npv"] == unbroken.best_npv


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_resumes_after_a_signal(tmp_path, unbroken, stop, monkeypatch):
    (tmp_path / "tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "tmp"))
    monkeypatch.setattr(tempfile, "tempdir", None)
    hangs = faulty_simulator(tmp_path, "$count = 6 -o $count -ge 12", "exec sleep 600")
    write_deck(tmp_path, config=WITHOUT_EXTRA_RUNS + hangs)
    process = psutil.Popen(
        [*RESOPT, "optimize", "FIELD.DATA", *OPTIONS, "--config=FIELD.toml", "--workers=2"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_until(lambda: runs_started(tmp_path) == 12)
    with pytest.raises(resopt.InputError, match="Another resopt process"):
        resopt.optimize("FIELD.DATA", **SEARCH, out="run")
    children = process.children(recursive=True)
    process.send_signal(stop)
    _, messages = process.communicate()

    assert len(children) == 3  # Two simulations, and the reader of decks.
    wait_until(lambda: not any(map(is_alive, children)))
    if stop == signal.SIGINT:
        assert (process.returncode, "the same command resumes" in messages) == (130, True)
    resume_and_compare(tmp_path, unbroken)
    assert not list((tmp_path / "tmp").iterdir())


def test_resumes_after_the_store_could_not_grow(tmp_path, unbroken):
    write_deck(
        tmp_path,
        config=WITHOUT_EXTRA_RUNS + faulty_simulator(tmp_path, "1 = 1", "ulimit -S -f unlimited"),
    )

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, resource.RLIM_INFINITY))

    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    command = ["optimize", "FIELD.DATA", *OPTIONS, "--config=FIELD.toml"]
    process = cli(*command, preexec_fn=limit_file_size, env=environment)
    assert process.returncode == 1
    assert "Free some disk space" in process.stderr
    resume_and_compare(tmp_path, unbroken)


@pytest.mark.parametrize(
    "fault",
    ["echo No space left on device; exit 1", 'flow "$@"; truncate -s -700 CASE.UNSMRY; exit 0'],
    ids=["said", "unnoticed"],
)
def test_a_simulator_out_of_space_is_not_a_failed_schedule(tmp_path, unbroken, fault):
    full = faulty_simulator(tmp_path, "$count -ge 5", fault)
    write_deck(tmp_path, config=TINY_CONFIG + full)
    with pytest.raises(resopt.RunError, match="Free some disk space"):
        resopt.optimize("FIELD.DATA", **SEARCH, out="run")
    resume_and_compare(tmp_path, unbroken)


@pytest.mark.parametrize(
    ("file", "old", "new", "options", "message"),
    [
        ("FIELD.DATA", "25*40", "25*41", {}, "the file FIELD.DATA has changed"),
        ("poro.inc", "0.2", "0.3", {}, "the file poro.inc has changed"),
        ("FIELD.toml", "oil_price = 80", "oil_price = 70", {}, r"\[economics\] has changed"),
        ("FIELD.toml", "\n", "\n# a comment\n", {"seed": 1}, "input: --seed was 0 and is now 1"),
        ("FIELD.toml", "", "", {"budget": 1}, "--budget was 2 and is now 1"),
    ],
)
def test_changed_input_is_refused(tmp_path, file, old, new, options, message):
    (tmp_path / "poro.inc").write_text("PORO\n 25*0.2 /\n")
    deck = write_deck(
        tmp_path, edited(TINY, "PORO\n 25*0.2 /", "INCLUDE\n poro.inc /"), TINY_CONFIG
    )
    folder = resopt.optimize(deck, algorithm="foa", fast_model=False, budget=2, report=False).folder
    before = contents(folder)
    (tmp_path / file).write_text(edited((tmp_path / file).read_text(), old, new))
    with pytest.raises(resopt.InputError, match=message):
        resopt.optimize(deck, **{"algorithm": "foa", "fast_model": False, "budget": 2, **options})
    assert contents(folder) == before


def test_a_store_of_a_later_format_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "store.sqlite")) as store:
        store.executescript("CREATE TABLE t (x); PRAGMA user_version = 99")
    assert "newer format 99. Upgrade resopt" in cli("report", tmp_path).stderr


def test_a_damaged_store_is_named(tmp_path):
    (tmp_path / "store.sqlite").write_text("not a database, but long enough to have a header")
    assert "store.sqlite is damaged" in cli("report", tmp_path).stderr
