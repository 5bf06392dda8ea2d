"""Idle cores go to threads, which change no result. Processes are used only on request."""

from contextlib import ExitStack

import pytest
from threadpoolctl import threadpool_limits

import resopt
from resopt.config.loading import config_from
from resopt.simulators import programs, workspace
from resopt.simulators.processes import Processes
from tests.support.helpers import BOTH_FLOWS, TINY_CONFIG, blas_threads, history, write_deck

SEARCH = {"algorithm": "adjoint", "budget": 3, "report": False}


@pytest.fixture
def started(monkeypatch):
    """The arguments of each simulation, on a machine with four cores."""
    noted, run = [], Processes.run

    def noting_run(processes, arguments, *others, **options):
        noted.append(arguments)
        return run(processes, arguments, *others, **options)

    monkeypatch.setattr(Processes, "run", noting_run)
    monkeypatch.setattr(workspace, "available_cores", lambda: 4)
    return noted


def threads_of(started):
    options = (each.partition("=") for arguments in started for each in arguments)
    return [int(value) for name, _, value in options if name == "--threads-per-process"]


def with_simulator(folder, keys):
    return write_deck(folder, config=f"{TINY_CONFIG}[simulator]\n{keys}\n")


@BOTH_FLOWS
def test_a_lone_simulation_gets_the_idle_cores_and_gives_the_same(
    tiny, started, monkeypatch, simulator
):
    serial = resopt.optimize(tiny, out="serial", simulator=simulator, **SEARCH)
    monkeypatch.setattr(programs, "CELLS_PER_THREAD", 12)
    threaded = resopt.optimize(tiny, out="threaded", simulator=simulator, **SEARCH)
    assert threads_of(started) == [1, 1, 1, 2, 2, 2]
    assert history(threaded.folder) == history(serial.folder)


def test_only_the_last_of_a_batch_share_the_cores(tiny, started, monkeypatch):
    monkeypatch.setattr(programs, "CELLS_PER_THREAD", 1)
    resopt.optimize(tiny, algorithm="rdfoa", fast_model=False, budget=7, report=False)
    assert sorted(threads_of(started)[1:]) == [1, 1, 1, 1, 2, 2]
    assert threads_of(started)[0] == 4


def test_cores_and_options_reach_flow_and_only_options_bar_a_resume(tmp_path, started):
    option = 'options = ["--output-mode=log"]'
    first = resopt.optimize(with_simulator(tmp_path, f"cores = 2\n{option}"), **SEARCH)
    assert threads_of(started) == [2, 2, 2]
    assert [each for each in started[0] if "--output-mode" in each] == ["--output-mode=log"]
    assert resopt.optimize(with_simulator(tmp_path, option), **SEARCH) == first
    for keys in ("", f"{option}\nshortcuts = false"):
        with pytest.raises(resopt.InputError, match="holds a run made with other input"):
            resopt.optimize(with_simulator(tmp_path, keys), **SEARCH)


def test_mpi_splits_the_grid_and_keeps_the_gradient(tmp_path, tiny, started, monkeypatch):
    for name in ("ALLOW_RUN_AS_ROOT", "ALLOW_RUN_AS_ROOT_CONFIRM", "MCA_rmaps_base_oversubscribe"):
        monkeypatch.setenv(f"OMPI_{name}", "1")
    serial = resopt.optimize(tiny, out="serial", **SEARCH)
    split = resopt.optimize(with_simulator(tmp_path, "cores = 2\nmpi = true"), **SEARCH)
    assert [arguments[1:3] for arguments in started[3:]] == [["-np", "2"]] * 3
    assert split.base_npv == pytest.approx(serial.base_npv, rel=1e-3)
    assert split.best_npv == pytest.approx(serial.best_npv, rel=1e-2)
    assert split.best_npv > 1.1 * split.base_npv


@pytest.mark.quick
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("cores = 0", "simulator, cores"),
        ("mpi = true", "Add cores = 2, or more"),
        ('mpi = true\ncores = 2\ncommand = ["flow"]', "put mpirun in command"),
        ('options = ["--a=1 --b=2"]', "Write each as a text of its own"),
        ('options = ["--threads-per-process=2"]', "Give cores under"),
        ('options = ["--a=1", "--a=2"]', "--a is given twice"),
    ],
)
def test_settings_that_cannot_work_are_refused(tmp_path, keys, message):
    with pytest.raises(resopt.InputError, match=f"FIELD.toml.*{message}"):
        resopt.evaluate(with_simulator(tmp_path, keys))


@pytest.mark.quick
def test_the_embedded_flow_has_no_mpi(tmp_path):
    with pytest.raises(resopt.InputError, match="simulator, mpi: the embedded Flow has no MPI"):
        resopt.evaluate(with_simulator(tmp_path, "cores = 2\nmpi = true"), simulator="embedded")


def test_calls_that_overlap_keep_blas_on_one_thread_until_the_last_one_ends():
    with threadpool_limits(2), ExitStack() as first, ExitStack() as second:
        for call in (first, second):
            call.enter_context(workspace.workspace(config_from({}), "flow", workers=1))
        first.close()
        assert blas_threads() == {1}
        second.close()
        assert blas_threads() == {2}
