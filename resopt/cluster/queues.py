"""Starts workers through Slurm, LSF or PBS."""

import shlex
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from math import ceil
from typing import Any

from dask_jobqueue import LSFCluster, PBSCluster, SLURMCluster
from distributed.deploy.spec import ProcessInterface

from resopt.cluster.connection import Cluster, connect, quiet_dask
from resopt.config.loading import LoadedConfig
from resopt.config.models import ClusterSettings
from resopt.errors import RunError

SYSTEMS = {"slurm": SLURMCluster, "lsf": LSFCluster, "pbs": PBSCluster}


def job_script(config: LoadedConfig, settings: ClusterSettings) -> str:
    try:
        job = SYSTEMS[settings.system].job_cls("SCHEDULER", name="resopt", **_options(settings))
    except ValueError as error:
        raise config.error("cluster", f"{error}.") from error
    return str(job.job_script())


@contextmanager
def start_queue(
    config: LoadedConfig, settings: ClusterSettings, say: Callable[[str], None]
) -> Iterator[Cluster]:
    system = SYSTEMS[settings.system]
    if not shutil.which(program := system.job_cls.submit_command):
        raise config.error(
            "cluster, system",
            f"there is no `{program}` on PATH. Run this where jobs are submitted, or remove "
            "[cluster] to run locally.",
        )
    refusals: list[str] = []
    with quiet_dask(), ExitStack() as cleanup:
        try:
            queue = system(
                job_cls=_noting_refusals(system.job_cls, refusals),
                scheduler_options={"dashboard": False, "dashboard_address": None},
                **_options(settings),
            )
        except (RuntimeError, ValueError) as error:
            raise config.error("cluster", f"{error}. Check these keys.") from error
        cleanup.callback(queue.close)
        queue.sync(_submit, queue, settings.jobs)
        if len(refusals) == settings.jobs:
            raise RunError(
                f"{config.path}: cluster: the jobs could not be submitted: {refusals[0]}\n"
                "`resopt job-script` shows what they ask for."
            )
        if refusals:
            say(f"Warning: {len(refusals)} of {settings.jobs} jobs were refused: {refusals[0]}")
        waiting = f"Waiting for {settings.system} to start a job. If none is queued, press Ctrl-C."
        yield cleanup.enter_context(connect(queue.scheduler_address, say, waiting))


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


def _options(settings: ClusterSettings) -> dict[str, Any]:
    hours, minutes = divmod(ceil(settings.walltime_hours * 60), 60)
    options = {
        "job_name": "resopt",
        "cores": settings.cores,
        "processes": settings.cores,
        "memory": f"{settings.memory_gb:f} GiB",
        "walltime": f"{hours:02d}:{minutes:02d}" + ":00" * (settings.system != "lsf"),
        "queue": settings.queue,
        "project" if settings.system == "lsf" else "account": settings.account,
        "interface": settings.interface,
        "python": shlex.quote(settings.python or sys.executable),
        "job_extra_directives": list(settings.directives),
        "job_script_prologue": list(settings.prologue),
    }
    return {name: value for name, value in options.items() if value is not None}
