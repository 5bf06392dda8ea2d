import os
import socket
import sys

import psutil
import pytest

import resopt
from resopt.benchmarks.running import load_outcome, trials_of
from resopt.cli import experiments
from resopt.cluster import connection
from resopt.cluster.queues import job_script
from resopt.config.loading import load_config
from resopt.study.store import open_for_reading
from tests.dask_processes import dask_cluster
from tests.faults import faulty_simulator, runs_started
from tests.helpers import (
    RESOPT,
    TINY,
    TINY_CONFIG,
    cli,
    edited,
    history,
    is_alive,
    wait_until,
    write_deck,
)

SEARCH = {"algorithm": "rdfoa", "fast_model": False, "budget": 12}
QUEUE = '[cluster]\nsystem = "slurm"\njobs = 1\ninterface = "lo"\n'
# One test process serves them all, so that they share one cluster.
pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("dask"), workers=3) as started:
        yield started


def test_files_travel_once_and_the_result_equals_the_local_one(cluster, tmp_path, monkeypatch):
    porosity = "PORO\n 25*0.2 /"
    (tmp_path / "poro.inc").write_text(porosity)
    text = edited(TINY, porosity, "INCLUDE\n poro.inc /")
    logging = faulty_simulator(tmp_path, "1 = 1", f"realpath include/poro.inc >> {tmp_path}/read")
    decks = [
        write_deck(tmp_path, text, TINY_CONFIG + logging),
        write_deck(tmp_path, edited(text, "5*1000", "5*300"), name="B.DATA"),
    ]
    shipped, ship = [], connection.Cluster._ship
    monkeypatch.setattr(connection.Cluster, "_ship", lambda c, p: shipped.extend(p) or ship(c, p))
    remote = resopt.optimize(decks, scheduler=cluster.address, out="remote", **SEARCH)
    read = (tmp_path / "read").read_text().split()
    assert len(read) == 12
    assert all(path.startswith(str(cluster.folder / "worker")) for path in read)
    assert len(shipped) == len(set(shipped)) == 4  # Two main files; one schedule and one include.
    assert history(remote.folder) == history(resopt.optimize(decks, **SEARCH).folder)
    wait_until(lambda: not cluster.scratch_folders())


def test_a_failure_on_a_worker_comes_back_with_its_reason(cluster, tmp_path):
    deck = write_deck(tmp_path, config=faulty_simulator(tmp_path, "1 = 1", "echo Error: X; exit 1"))
    with pytest.raises(resopt.RunError, match="It said:\nError: X"):
        resopt.optimize(deck, scheduler=cluster.address)
    write_deck(tmp_path, config='[simulator]\nflow_path = "nowhere/flow"')
    with pytest.raises(resopt.InputError, match=r"On a worker: .* is not a program"):
        resopt.optimize(deck, scheduler=cluster.address)


def test_compare_and_benchmark_use_it(cluster, tmp_path, capsys):
    logging = faulty_simulator(tmp_path, "1 = 1", f"pwd >> {tmp_path}/folders")
    deck = write_deck(tmp_path, config=TINY_CONFIG + logging)
    options = {"algorithms": "de", "runs": 2, "scheduler": cluster.address}
    experiments.compare(deck, budget=2, no_fast_model=True, **options)
    assert (tmp_path / "folders").read_text().count(str(cluster.folder)) == 4

    experiments.benchmark("cec2022", budget=60, functions="7", out=tmp_path / "cec", **options)
    with open_for_reading(tmp_path / "cec") as store:
        outcome = load_outcome(store)
    here = [trial.perform()["curve"].tolist() for trial in trials_of(outcome.experiment, 20)]
    assert outcome.curves[20][0, 0].tolist() == here
    assert "3 at a time" in capsys.readouterr().err


def test_a_killed_client_leaves_nothing_on_the_workers(cluster, tmp_path):
    deck = write_deck(tmp_path, config=faulty_simulator(tmp_path, "1 = 1", "exec sleep 600"))
    client = psutil.Popen([*RESOPT, "optimize", deck, "--scheduler", cluster.address])
    wait_until(lambda: runs_started(tmp_path))
    children = [child for worker in cluster.workers for child in worker.children()]
    client.kill()
    client.wait()
    assert children
    wait_until(lambda: not cluster.scratch_folders() and not any(map(is_alive, children)))


def test_a_worker_killed_in_a_run_changes_nothing(cluster, tmp_path):
    # The wrapper's parent is the worker. A queue ends a job with TERM.
    kills = "[ $count = 4 ] && kill -KILL $PPID; kill -TERM $$"
    faults = faulty_simulator(tmp_path, "$count = 4 -o $count = 8", kills)
    deck = write_deck(tmp_path, config=TINY_CONFIG + faults)
    remote = resopt.optimize(deck, scheduler=cluster.address, out="remote", **SEARCH)
    assert (sum(map(is_alive, cluster.workers)), runs_started(tmp_path)) == (2, 14)
    assert history(remote.folder) == history(resopt.optimize(deck, **SEARCH).folder)


def test_after_losing_the_scheduler_a_run_resumes_locally(cluster, tmp_path):
    kills = faulty_simulator(tmp_path, "$count = 5", f"kill -KILL {cluster.scheduler.pid}")
    write_deck(tmp_path, config=TINY_CONFIG + kills)
    command = ["optimize", "FIELD.DATA", "--no-fast-model", "--budget=8"]
    quickly = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "1s"}
    process = cli(*command, "--scheduler", cluster.address, env=quickly)
    assert (process.returncode, "Traceback" in process.stderr) == (1, False), process.stderr
    assert f"The cluster at {cluster.address} failed" in process.stderr
    messages = []
    resopt.optimize("FIELD.DATA", fast_model=False, budget=8, on_message=messages.append)
    assert any(message.startswith("Resuming after") for message in messages)


def test_an_unreachable_scheduler_is_named(tiny, monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(resopt.RunError, match=f"No Dask scheduler answered at {address}"):
            resopt.optimize(tiny, scheduler=address)
    for malformed in ("", "tcp://127.0.0.1:port", "pigeon://127.0.0.1"):
        with pytest.raises(resopt.InputError, match="Write it as tcp://HOST:8786"):
            resopt.optimize(tiny, scheduler=malformed)


def test_only_a_cluster_needs_dask(tiny, monkeypatch):
    for module in ("dask", "distributed", "dask_jobqueue"):
        monkeypatch.setitem(sys.modules, module, None)
    for module in [name for name in sys.modules if name.startswith("resopt.cluster.")]:
        monkeypatch.setitem(sys.modules, module, None)
    assert resopt.optimize(tiny, budget=1).simulations == 1
    with pytest.raises(resopt.InputError, match=r"resopt\[cluster\]"):
        resopt.optimize(tiny, scheduler="tcp://127.0.0.1:0")


@pytest.mark.parametrize(
    ("system", "lines"),
    [
        ("slurm", ["-p long", "-A oil", "--cpus-per-task=4", "--mem=8G", "-t 01:30:00", "--own"]),
        ("lsf", ["-q long", '-P "oil"', "-n 4", "-W 01:30", "--own"]),
        ("pbs", ["-q long", "-A oil", "-l select=1:ncpus=4:mem=8192MB", "-l walltime=01:30:00"]),
    ],
)
def test_job_scripts(tmp_path, system, lines):
    path = tmp_path / "cluster.toml"
    path.write_text(
        f'[cluster]\nsystem = "{system}"\njobs = 9\ncores = 4\nmemory_gb = 8\nqueue = "long"\n'
        'walltime_hours = 1.5\naccount = "oil"\ndirectives = "--own"\npython = "/my env/python"\n'
        'prologue = ["module load opm"]\n'
    )
    config = load_config([], path)
    script = job_script(config, config.values.cluster)
    prefix = {"slurm": "#SBATCH", "lsf": "#BSUB", "pbs": "#PBS"}[system]
    assert {f"{prefix} {line}" for line in lines} <= set(script.splitlines()), script
    assert "module load opm\n'/my env/python' -m distributed.cli.dask_worker SCHEDULER" in script
    assert "--nthreads 1" in script
    assert "--nworkers 4" in script


def stand_in_for_slurm(folder, monkeypatch, sbatch):
    for name, body in (("sbatch", sbatch), ("scancel", 'kill -- "-$1"')):
        (folder / name).write_text(f"#!/bin/bash\n{body}\n")
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")


def test_the_job_script_starts_a_worker_that_serves_the_run(tmp_path, monkeypatch, tiny_npv):
    runs_it = 'setsid bash -c "$(cat "$1")" >job.log 2>&1 & echo $! | tee job.pid'
    stand_in_for_slurm(tmp_path, monkeypatch, runs_it)
    messages = []
    result = resopt.optimize(
        write_deck(tmp_path, config=QUEUE), budget=1, on_message=messages.append
    )
    assert result.base_npv == tiny_npv
    assert "Waiting for slurm" in messages[0]
    job = int((tmp_path / "job.pid").read_text())
    wait_until(lambda: not psutil.pid_exists(job) or not is_alive(psutil.Process(job)))


def test_a_queue_that_is_missing_or_refuses_is_explained(tmp_path, monkeypatch):
    deck = write_deck(tmp_path, config=QUEUE)
    with monkeypatch.context() as patch, pytest.raises(resopt.InputError, match="no `sbatch`"):
        patch.setenv("PATH", str(tmp_path))
        resopt.optimize(deck)
    stand_in_for_slurm(tmp_path, monkeypatch, "echo invalid partition >&2; exit 1")
    process = cli("optimize", deck)
    assert (process.returncode, "Traceback" in process.stderr) == (1, False), process.stderr
    assert "could not be submitted: invalid partition" in process.stderr
    with pytest.raises(resopt.InputError, match=r"cluster, queue: .* no spaces or quotes"):
        resopt.optimize(write_deck(tmp_path, config=QUEUE + 'queue = "a\\nb"'))
