"""Starts workers through Slurm, LSF or PBS."""

import asyncio
import shlex
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from math import ceil
from typing import Any

import dask.config
from dask_jobqueue import LSFCluster, PBSCluster, SLURMCluster
from distributed.deploy.spec import ProcessInterface

from resopt.config.loading import LoadedConfig
from resopt.config.models import ClusterSettings
from resopt.errors import RunError
from resopt.simulators.cluster.connection import Cluster, connect, quiet_dask
from resopt.simulators.cluster.credentials import new_key, security_of
from resopt.simulators.cluster.jobs import carrying_key
from resopt.simulators.cluster.servers import PrivateScheduler
from resopt.simulators.cluster.slurm_jobs import SlurmWatch
from resopt.simulators.cluster.worker_state import Janitor

SYSTEMS = {"slurm": SLURMCluster, "lsf": LSFCluster, "pbs": PBSCluster}
GB_PER_CORE = 2
SMALL_JOB_GB = 4
# On the smallest deck, a worker and Flow take about 0.2 between them.
LEAST_GB_PER_CORE = 0.25
CLEARING_SECONDS = 10


def job_script(config: LoadedConfig, settings: ClusterSettings) -> str:
    job_class = carrying_key(SYSTEMS[settings.system].job_cls, key="")
    options = _options(config, settings)
    try:
        job = job_class("SCHEDULER", name="resopt", **options)
    except ValueError as error:
        raise config.error("cluster", f"{error}.") from error
    return str(job.job_script())


@contextmanager
def start_queue(
    config: LoadedConfig, settings: ClusterSettings, say: Callable[[str], None]
) -> Iterator[Cluster]:
    system = SYSTEMS[settings.system]
    program = system.job_cls.submit_command
    if not shutil.which(program):
        raise config.error(
            "cluster, system",
            f"there is no `{program}` on PATH. Run this where jobs are submitted, or remove "
            "[cluster] to run locally.",
        )
    options = _options(config, settings)
    key = new_key()
    security = security_of(key)
    refusals: list[str] = []
    with quiet_dask(), ExitStack() as cleanup:
        try:
            queue = _without_key_files(system)(
                job_cls=_noting_refusals(carrying_key(system.job_cls, key), refusals),
                scheduler_cls=PrivateScheduler,
                scheduler_options=_site_options(settings) | {"security": security},
                security=security,
                **options,
            )
        except (RuntimeError, ValueError) as error:
            raise config.error(
                "cluster",
                f"{error}. Check these keys, and jobqueue.{settings.system} in Dask's "
                "configuration.",
            ) from error
        cleanup.callback(queue.close)
        cleanup.callback(queue.sync, _await_janitor, queue.scheduler)
        queue.sync(_submit, queue, settings.jobs)
        if len(refusals) == settings.jobs:
            raise RunError(
                f"{config.name}: cluster: the jobs could not be submitted: {refusals[0]}\n"
                "`resopt job-script` shows what they ask for."
            )
        if refusals:
            say(f"Warning: {len(refusals)} of {settings.jobs} jobs were refused: {refusals[0]}")
        waiting = f"Waiting for {settings.system} to start a job. If none is queued, press Ctrl-C."
        job_ids = [job.job_id for job in queue.workers.values() if job.job_id]
        watch = SlurmWatch(job_ids) if settings.system == "slurm" else None
        yield cleanup.enter_context(connect(queue.scheduler_address, say, waiting, security, watch))


def _without_key_files(system: Any) -> Any:
    """Dask would write the key to a folder, which the nodes would have to share."""

    class Queue(system):  # type: ignore[misc]
        def _get_worker_security(self, security: Any) -> None:
            return None

    return Queue


def _noting_refusals(job_class: Any, refusals: list[str]) -> Any:
    """Dask would log a refusal as a traceback, and then fail to close."""

    class Job(job_class):  # type: ignore[misc]
        async def start(self) -> None:
            try:
                await super().start()
            except (RuntimeError, ValueError, OSError) as error:
                refusals.append(str(error).rpartition("stderr:")[2].strip())
                await ProcessInterface.start(self)

    return Job


async def _submit(queue: Any, jobs: int) -> None:
    queue.scale(jobs=jobs)
    await queue


async def _await_janitor(scheduler: Any) -> None:
    """Wait until the Janitor has cleared the workers.

    Cancelling their jobs before that would leave files behind, and log tracebacks.
    """
    deadline = time.monotonic() + CLEARING_SECONDS
    while time.monotonic() < deadline and any(
        isinstance(plugin, Janitor) for plugin in scheduler.plugins.values()
    ):
        await asyncio.sleep(0.02)


def _site_options(settings: ClusterSettings) -> dict[str, Any]:
    """Give the scheduler's options. `interface` is this machine's, and the nodes may lack it."""
    options = dask.config.get(f"jobqueue.{settings.system}.scheduler-options", None) or {}
    if not settings.interface:
        return options
    kept = {name: value for name, value in options.items() if name != "host"}
    return kept | {"interface": settings.interface}


def _job_cores(config: LoadedConfig, settings: ClusterSettings) -> int:
    return settings.cores * (config.values.simulator.cores or 1)


def _memory_gb(config: LoadedConfig, settings: ClusterSettings) -> float:
    default = max(SMALL_JOB_GB, GB_PER_CORE * _job_cores(config, settings))
    least = LEAST_GB_PER_CORE * settings.cores
    if settings.memory_gb and settings.memory_gb < least:
        raise config.error(
            "cluster, memory_gb",
            f"{settings.memory_gb:g} is for a whole job, and too little for cores = "
            f"{settings.cores}. Raise it to at least {least:g}, or remove it to ask for {default}.",
        )
    return settings.memory_gb or default


def _options(config: LoadedConfig, settings: ClusterSettings) -> dict[str, Any]:
    hours, minutes = divmod(ceil(settings.walltime_hours * 60), 60)
    walltime = f"{hours:02d}:{minutes:02d}"
    if settings.system != "lsf":
        walltime += ":00"
    account_option = "project" if settings.system == "lsf" else "account"
    options = {
        "job_name": "resopt",
        "cores": _job_cores(config, settings),
        "processes": settings.cores,
        "memory": f"{_memory_gb(config, settings):f} GiB",
        "walltime": walltime,
        "queue": settings.queue,
        account_option: settings.account,
        "protocol": "tls",
        "python": shlex.quote(settings.python or sys.executable),
        "job_extra_directives": list(settings.directives),
        "job_script_prologue": list(settings.prologue),
    }
    if config.values.simulator.mpi:
        options |= _slots_for_ranks(config, settings)
    return {name: value for name, value in options.items() if value is not None}


def _slots_for_ranks(config: LoadedConfig, settings: ClusterSettings) -> dict[str, Any]:
    """Dask asks for one task with many cores, but mpirun starts only one rank for each task."""
    cores = _job_cores(config, settings)
    if settings.system == "pbs":
        megabytes = ceil(1024 * _memory_gb(config, settings))
        return {"resource_spec": f"select=1:ncpus={cores}:mpiprocs={cores}:mem={megabytes}MB"}
    if settings.system == "slurm":
        return {
            "job_directives_skip": ["-n 1", "--cpus-per-task"],
            "job_extra_directives": ["--nodes=1", f"--ntasks={cores}", *settings.directives],
        }
    return {}
