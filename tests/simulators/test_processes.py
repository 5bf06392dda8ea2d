"""Runs that are suspended, and the scratch folders of other hosts."""

import fcntl
import json
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager

import psutil
import pytest

from resopt.simulators.processes import Processes
from resopt.simulators.scratch import scratch_folder
from tests.support.helpers import ROOT, is_alive, wait_until

pytestmark = pytest.mark.quick

TIMEOUT = 2
PAUSE = TIMEOUT + 0.5
PARENT = f"""
import json, pathlib, sys
from resopt.simulators.processes import Processes
log = pathlib.Path(sys.argv[1])
print(json.dumps(Processes().run(["sh", "-c", sys.argv[2]], log, {{}}, {TIMEOUT})))
"""
UNTIL_RELEASED = "echo started; until [ -e ../released ]; do sleep 0.05; done; echo finished"


@contextmanager
def suspended_parent(folder, script):
    """Gives the child, and a list that gets the run's status and seconds."""
    log = folder / "run" / "log"
    log.parent.mkdir()
    command = [sys.executable, "-c", PARENT, log, script]
    with psutil.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as parent:
        wait_until(lambda: log.exists() and log.read_text() and parent.num_threads() > 1)
        parent.suspend()
        ending = []
        try:
            yield parent.children()[0], ending
        finally:
            parent.resume()
        ending += json.loads(parent.stdout.read())


def test_a_run_that_ends_while_we_are_suspended_has_finished_in_its_own_time(tmp_path):
    started = time.monotonic()
    with suspended_parent(tmp_path, UNTIL_RELEASED) as (child, ending):
        time.sleep(1)
        (tmp_path / "released").touch()
        wait_until(lambda: not is_alive(child))
        lifetime = time.monotonic() - started
        time.sleep(PAUSE)
    assert ending[0] == 0
    assert 0.9 < ending[1] < lifetime + 1


def test_a_run_that_is_suspended_with_us_is_not_charged_for_it(tmp_path):
    started = time.monotonic()
    with suspended_parent(tmp_path, f"{UNTIL_RELEASED}; sleep 0.3; echo end") as (child, ending):
        child.suspend()
        time.sleep(PAUSE)
        (tmp_path / "released").touch()
        child.resume()
    assert ending[0] == 0
    assert ending[1] < time.monotonic() - started - PAUSE + 0.5


def test_work_done_while_we_are_suspended_counts_in_the_seconds(tmp_path):
    works = "echo started; until [ -e ../released ]; do :; done; sleep 0.3; echo finished"
    with suspended_parent(tmp_path, works) as (child, ending):
        wait_until(lambda: sum(child.cpu_times()[:2]) > PAUSE)
        (tmp_path / "released").touch()
    assert ending[0] == 0
    assert ending[1] >= PAUSE


def test_a_run_that_hangs_times_out_after_we_resume(tmp_path):
    with suspended_parent(tmp_path, UNTIL_RELEASED) as (child, ending):
        time.sleep(0.6)
    assert ending[0] is None
    assert ending[1] >= TIMEOUT
    assert not is_alive(child)


@pytest.mark.parametrize(("script", "status"), [("exit 3", 3), ("kill -KILL $$", -9)])
def test_an_ending_that_is_not_ours_is_no_time_out(tmp_path, script, status):
    assert Processes().run(["sh", "-c", script], tmp_path / "log", {}, 600)[0] == status


def test_only_this_hosts_abandoned_scratch_is_removed(tmp_path, monkeypatch):
    @contextmanager
    def scratch_on(host):
        monkeypatch.setattr(socket, "gethostname", lambda: host)
        with scratch_folder() as folder:
            yield folder

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with scratch_on("node1") as held, scratch_on("node1"):
        assert held.exists()
    # Another node's lock looks free, as does that of a killed owner.
    monkeypatch.setattr(fcntl, "flock", lambda *arguments: None)
    with scratch_on("node10") as folder:
        with scratch_on("node1"):
            assert folder.exists()
        with scratch_on("node10"):
            assert not folder.exists()
