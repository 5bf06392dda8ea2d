"""Runs on a real Slurm, which the tests start themselves."""

import pytest

import resopt
from tests.support.helpers import history, write_deck
from tests.support.slurm import is_installed, output_of, running_slurm

pytestmark = [
    pytest.mark.xdist_group("slurm"),
    pytest.mark.skipif(not is_installed(), reason="Slurm and munge are not installed"),
]
SEARCH = {"algorithm": "rdfoa", "fast_model": False, "budget": 8, "report": False}


@pytest.fixture(scope="module")
def daemons():
    with running_slurm() as config:
        yield config


@pytest.fixture
def slurm(daemons, monkeypatch):
    monkeypatch.setenv("SLURM_CONF", str(daemons))
    return daemons


def queue(**settings):
    return {"cluster": {"system": "slurm", "jobs": 1, "interface": "lo"} | settings}


def test_the_plan_is_the_local_one_although_a_job_is_cancelled(tmp_path, slurm):
    deck, cancelled = write_deck(tmp_path), []

    def cancel_one(progress):
        if progress.simulations >= 3 and not cancelled:
            cancelled.append(output_of(slurm, "squeue", "-h", "-o", "%i").split()[0])
            output_of(slurm, "scancel", *cancelled)

    queued = resopt.optimize(deck, config=queue(jobs=2), on_progress=cancel_one, out="q", **SEARCH)
    assert "CANCELLED" in output_of(
        slurm, "squeue", "-h", "-t", "all", "-j", *cancelled, "-o", "%T"
    )
    assert history(queued.folder) == history(resopt.optimize(deck, **SEARCH).folder)


def test_a_job_has_a_slot_for_each_mpi_rank(tmp_path, slurm, monkeypatch, tiny_npv):
    for name in ("ALLOW_RUN_AS_ROOT", "ALLOW_RUN_AS_ROOT_CONFIRM"):
        monkeypatch.setenv(f"OMPI_{name}", "1")
    config, said = queue() | {"simulator": {"mpi": True, "cores": 2}}, []
    options = SEARCH | {"budget": 1, "on_message": said.append}
    result = resopt.optimize(write_deck(tmp_path), config=config, **options)
    assert "in 2 processes" in " ".join(said)
    assert result.base_npv == pytest.approx(tiny_npv, rel=0.01)


def test_the_reason_why_a_job_cannot_start_reaches_the_user(tmp_path, slurm):
    with pytest.raises(resopt.RunError, match=r"(?s)have ended.*/no/python: No such file"):
        resopt.optimize(write_deck(tmp_path), config=queue(python="/no/python"), **SEARCH)
