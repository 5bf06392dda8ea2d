"""A real Slurm with one node, whose daemons listen on loopback alone."""

import getpass
import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.support.helpers import wait_until

PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch", "squeue", "scancel", "scontrol", "sinfo")
SEARCHED = f"{os.environ['PATH']}:/usr/sbin"
CONFIG = """ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=64000
PartitionName=all Nodes=ALL Default=YES State=UP
"""


def is_installed():
    return all(shutil.which(program, path=SEARCHED) for program in PROGRAMS)


def output_of(config, *command):
    environment = os.environ | {"SLURM_CONF": str(config)}
    return subprocess.run(command, env=environment, capture_output=True, text=True).stdout


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def running_slurm():
    """Give its configuration file, which clients find through SLURM_CONF."""
    with ExitStack() as cleanup:
        # The path of a socket must be short.
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))

        def start(program, *arguments):
            log = cleanup.enter_context((folder / f"{program}.log").open("w"))
            command = [shutil.which(program, path=SEARCHED), *map(str, arguments)]
            daemon = cleanup.enter_context(subprocess.Popen(command, stdout=log, stderr=log))
            cleanup.callback(daemon.terminate)

        (folder / "key").write_bytes(os.urandom(128))
        (folder / "key").chmod(0o600)
        files = {"socket": "munge", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        start("munged", "-F", "-f", *(f"--{kind}={folder / name}" for kind, name in files.items()))
        wait_until((folder / "munge").exists)
        config, user = folder / "slurm.conf", getpass.getuser()
        host, ports = socket.gethostname().partition(".")[0], (free_port(), free_port())
        config.write_text(CONFIG.format(host=host, ports=ports, user=user, folder=folder))
        start("slurmctld", "-D", "-f", config)
        start("slurmd", "-D", "-f", config)
        wait_until(lambda: output_of(config, "sinfo", "-h", "-o", "%T").strip() == "idle")
        cleanup.callback(wait_until, lambda: not output_of(config, "squeue", "-h"))
        cleanup.callback(output_of, config, "scancel", "--user", user)
        yield config
