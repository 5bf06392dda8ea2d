import json
import os
import socket
import subprocess
import sys
import tempfile

import dask.config
import psutil
import pytest
from distributed import Client

import resopt
from resopt.cli import experiments
from resopt.config.loading import config_from, load_config
from resopt.experiments.benchmark_runs import load_outcome, trials_of
from resopt.runs.store import open_for_reading
from resopt.simulators.cluster import connection, open_cluster, queues
from resopt.simulators.cluster.credentials import new_key
from resopt.simulators.cluster.queues import job_script
from tests.support.dask_processes import Node, dask_cluster, greets, listening, stand_in_for_queue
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
    record_of,
    wait_until,
    write_deck,
)
from tests.support.history_decks import layered_with_history

SEARCH = {"algorithm": "rdfoa", "fast_model": False, "budget": 12, "report": False}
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
    # Each deck has a main file for its base case and one for the search. They share two more files.
    assert len(shipped) == len(set(shipped)) == 6
    assert history(remote.folder) == history(resopt.optimize(decks, **SEARCH).folder)
    wait_until(lambda: not cluster.scratch_folders())


def test_opportunities_are_screened_there_as_they_are_here(cluster, tmp_path):
    deck, options = write_deck(tmp_path), {"fast_model": False, "budget": 4}
    remote = resopt.opportunities(deck, scheduler=cluster.address, out="remote", **options)
    assert remote["confirmed_gain"].count() == 3
    assert remote.equals(resopt.opportunities(deck, **options))


def test_wells_are_decided_there_as_they_are_here(cluster, tmp_path):
    config = {
        "drilling": {"wells": ["P2"], "days": 90, "cost": 2e5, "optional": True},
        "locations": [{"well": "P2", "i": [4, 5], "j": [4, 5]}],
        "conversions": [{"well": "P1", "water_rate": 10, "bhp": 300}],
    }
    deck, options = write_deck(tmp_path), {"config": config, "fast_model": False, "budget": 12}
    remote = resopt.optimize(deck, scheduler=cluster.address, out="remote", report=False, **options)
    local = resopt.optimize(deck, report=False, **options)
    assert remote.best_npv > remote.base_npv
    assert remote.wells == local.wells
    assert history(remote.folder) == history(local.folder)


def test_a_restart_point_travels_once(cluster, tmp_path, monkeypatch):
    deck = layered_with_history(tmp_path)
    shipped, ship = [], connection.Cluster._ship
    monkeypatch.setattr(connection.Cluster, "_ship", lambda c, p: shipped.extend(p) or ship(c, p))
    options = {"algorithm": "adjoint", "budget": 8, "report": False}
    remote = resopt.optimize(deck, scheduler=cluster.address, out="remote", **options)
    assert sum(each.takes_shortcuts for each in record_of(remote.folder).simulations) >= 4
    assert len(shipped) == len(set(shipped)) <= 5
    assert history(remote.folder) == history(resopt.optimize(deck, **options).folder)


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
    assert (tmp_path / "folders").read_text().count(
        str(cluster.folder)
    ) == 3  # The base case is shared.

    experiments.benchmark("cec2022", budget=60, functions="7", out=tmp_path / "cec", **options)
    with open_for_reading(tmp_path / "cec") as store:
        outcome = load_outcome(store)
    here = [trial.perform()["curve"].tolist() for trial in trials_of(outcome.experiment, 20)]
    assert outcome.curves[20][0, 0].tolist() == here
    assert "3 at a time" in capsys.readouterr().err


def test_a_killed_client_leaves_nothing_on_the_workers(cluster, tmp_path):
    deck = write_deck(tmp_path, config=faulty_simulator(tmp_path, "1 = 1", "exec sleep 600"))
    options = ["--config=FIELD.toml", "--scheduler", cluster.address]
    client = psutil.Popen([*RESOPT, "optimize", deck, *options])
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


@pytest.mark.whole_life
def test_after_losing_the_scheduler_a_run_resumes_locally(cluster, tmp_path):
    kills = faulty_simulator(tmp_path, "$count = 5", f"kill -KILL {cluster.scheduler.pid}")
    write_deck(tmp_path, config=TINY_CONFIG + kills)
    command = ["optimize", "FIELD.DATA", "--config=FIELD.toml", "--no-fast-model", "--budget=8"]
    quickly = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "1s"}
    process = cli(*command, "--scheduler", cluster.address, env=quickly)
    assert (process.returncode, "Traceback" in process.stderr) == (1, False), process.stderr
    assert f"The cluster at {cluster.address} failed" in process.stderr
    messages = []
    resopt.optimize(
        "FIELD.DATA", fast_model=False, budget=8, on_message=messages.append, report=False
    )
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
    for module in [name for name in sys.modules if name.startswith("resopt.simulators.cluster.")]:
        monkeypatch.setitem(sys.modules, module, None)
    assert resopt.optimize(tiny, budget=1, report=False).simulations == 1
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
@pytest.mark.quick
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
    assert (
        "module load opm\n'/my env/python' -m resopt.simulators.cluster.worker SCHEDULER" in script
    )
    assert "--nthreads 1" in script
    assert "--nworkers 4" in script


def script_for(folder, keys):
    (folder / "cluster.toml").write_text(QUEUE + keys)
    config = load_config([], folder / "cluster.toml")
    return job_script(config, config.values.cluster)


@pytest.mark.quick
def test_a_job_has_the_cores_of_all_its_simulations(tmp_path):
    script = script_for(tmp_path, "cores = 3\n[simulator]\ncores = 4")
    assert {"#SBATCH --cpus-per-task=12", "#SBATCH --mem=24G"} <= set(script.splitlines())
    assert "--nthreads 1 " in script
    assert "--nworkers 3 " in script


@pytest.mark.quick
def test_a_pbs_job_has_mpi_slots_and_no_interface_of_ours(tmp_path):
    settings = {"system": "pbs", "jobs": 1, "cores": 3, "interface": "lo"}
    config = config_from({"cluster": settings, "simulator": {"cores": 4, "mpi": True}})
    script = job_script(config, config.values.cluster)
    assert "select=1:ncpus=12:mpiprocs=12:" in script
    assert "--interface" not in script


@pytest.mark.quick
def test_workers_are_not_starved_of_memory(tmp_path):
    for keys, memory in (("", 4), ("cores = 32", 64), ("cores = 32\nmemory_gb = 8", 8)):
        script = script_for(tmp_path, keys)
        assert f"#SBATCH --mem={memory}G\n" in script
        assert " --memory-limit 0 " in script
    with pytest.raises(resopt.InputError, match=r"toml: cluster, memory_gb: 4 is .* at least 8,"):
        script_for(tmp_path, "cores = 32\nmemory_gb = 4")


def test_a_printed_script_has_no_key_and_says_so_if_run(tmp_path):
    script = script_for(tmp_path, "")
    assert script.endswith(" <<END\nRESOPT_CLUSTER_KEY\nEND\n")
    process = subprocess.run(["bash", "-c", script], capture_output=True, text=True)
    assert process.returncode == 1
    assert process.stderr.startswith("Error: this job has no key.")


def test_a_job_that_sees_none_of_our_files_serves_the_run(tmp_path, monkeypatch, tiny_npv):
    ours = tmp_path / "client"
    deck = write_deck(ours, config=QUEUE + "cores = 2")
    node = Node(tmp_path / "node", monkeypatch, hidden=ours)
    process = cli("optimize", deck, "--budget=1", cwd=ours, env=os.environ | {"TMPDIR": str(ours)})
    assert (process.returncode, "Traceback" in process.stderr) == (0, False), process.stderr
    assert json.loads((ours / "FIELD_resopt/result.json").read_text())["base_npv"] == tiny_npv
    assert "Waiting for slurm" in process.stderr
    assert str(ours) not in node.script()
    wait_until(lambda: not node.processes())
    assert not list(node.folder.glob("resopt-scratch-*"))


@pytest.mark.parametrize("system", ["slurm", "lsf"])
def test_a_scheduler_of_ours_admits_only_its_own_key(tmp_path, monkeypatch, system):
    (tmp_path / "client").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "client"))
    node, key = Node(tmp_path / "node", monkeypatch), new_key()
    monkeypatch.setattr(queues, "new_key", lambda: key)
    deck = write_deck(tmp_path, config=QUEUE.replace("slurm", system) + 'prologue = "set -x"')
    site = {"allowed_failures": 17, "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with socket.create_server(("127.0.0.1", 0)) as free:
        site["port"] = free.getsockname()[1]
    site["contact_address"] = f"tcp://127.0.0.1:{site['port']}"
    before = listening([psutil.Process()])
    with (
        dask.config.set({f"jobqueue.{system}.scheduler-options": site}),
        open_cluster(load_config(deck, None), None, print) as cluster,
    ):
        wait_until(cluster.threads)
        client = cluster._client
        assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.allowed_failures) == 17
        assert client.scheduler.address == f"tls://127.0.0.1:{site['port']}"
        (worker,) = client.scheduler_info()["workers"].items()
        assert not worker[1]["memory_limit"]
        addresses = {client.scheduler.address, worker[0], worker[1]["nanny"]}
        ports = listening([psutil.Process(), *node.processes()]) - before
        assert {f"tls://{host}:{port}" for host, port in ports} == addresses
        for port in ports:
            assert port[0] == "127.0.0.1"
            assert [greets(port, shown) for shown in (key, None, new_key())] == [True, False, False]
        with pytest.raises(OSError):
            Client(client.scheduler.address.replace("tls", "tcp"), timeout=0.5)
        assert not any(key in " ".join(process.cmdline()) for process in node.processes())
        assert key not in str(client.run(lambda: dict(os.environ)))
        assert (key in node.script()) == (system == "slurm")
    assert (node.folder / "script.mode").read_text() == "600\n"
    wait_until(lambda: not node.processes())
    traces = (key.encode(), b"PRIVATE KEY")
    left = [
        path.name for path, data in contents(tmp_path).items() if any(t in data for t in traces)
    ]
    assert left == (["spooled"] if system == "slurm" else [])  # The queue's own copy.


def test_a_sites_scheduler_options_that_fail_are_named(tmp_path, monkeypatch):
    stand_in_for_queue(tmp_path, monkeypatch, "exit 1")
    with (
        dask.config.set({"jobqueue.slurm.scheduler-options": {"colour": "red"}}),
        pytest.raises(resopt.InputError, match=r"colour.* jobqueue\.slurm in Dask's"),
    ):
        resopt.optimize(write_deck(tmp_path, config=QUEUE), report=False)


def test_a_queue_that_is_missing_or_refuses_is_explained(tmp_path, monkeypatch):
    deck = write_deck(tmp_path, config=QUEUE)
    with monkeypatch.context() as patch, pytest.raises(resopt.InputError, match="no `sbatch`"):
        patch.setenv("PATH", str(tmp_path))
        resopt.optimize(deck, report=False)
    stand_in_for_queue(tmp_path, monkeypatch, "echo invalid partition >&2; exit 1")
    process = cli("optimize", deck)
    assert (process.returncode, "Traceback" in process.stderr) == (1, False), process.stderr
    assert "could not be submitted: invalid partition" in process.stderr
    with pytest.raises(resopt.InputError, match=r"cluster, queue: .* no spaces or quotes"):
        resopt.optimize(write_deck(tmp_path, config=QUEUE + 'queue = "a\\nb"'))
