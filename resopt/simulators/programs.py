"""Finds the program that will run the decks."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from importlib import metadata
from pathlib import Path

from resopt.config.loading import DICTIONARY
from resopt.config.models import SimulatorSettings
from resopt.errors import InputError, suggest

CHOICES = ("auto", "flow", "embedded")
INSTALL_FLOW = (
    "Install OPM Flow (Debian or Ubuntu: apt-get install libopm-simulators-bin; elsewhere see "
    "opm-project.org), and put it on PATH or in flow_path under [simulator]."
)
THREADS_OPTION = "--threads-per-process={cores}"
FLOW_OPTIONS = ("--enable-async-ecl-output=false", "--output-mode=none")
SINGLE_THREADED = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
UNBOUND_RANKS = {"OMPI_MCA_hwloc_base_binding_policy": "none"}
"""Each mpirun on a machine would otherwise bind its processes to the same first cores."""
CELLS_PER_THREAD, MOST_THREADS = 4000, 8
"""Threads share only part of Flow's work, so more of them than this gain nothing."""
# A serial run needs no MPI daemon and no network, and looking for them takes 0.3 s or more.
WITHOUT_MPI_NETWORK = {
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self",
}
VERSION_TIMEOUT_SECONDS = 60
OLDEST_FLOW = "2022.10"
FIRST_WITH_FBHPDEF, FIRST_WITH_NOGRAV = "2024.04", "2025.10"
FASTER_SOLVER = "--linear-solver=cprw"
FIRST_ON_CPRW = "2024.10"
MORE_SWITCHES = "--maximum-number-of-well-switches=20"
"""Flow's default is 3. With more it can crawl, so only a schedule that needs them gets them."""


class OldFlowError(InputError):
    pass


@dataclass(frozen=True)
class Simulator:
    name: str
    version: str
    command: tuple[str, ...]
    """In its arguments, {deck} stands for the deck's file and {case} for that without .DATA.

    {cores} stands for the number of cores that the simulation gets.
    """
    environment: dict[str, str] = field(default_factory=dict)
    flow_version: str | None = None
    """The version of the installed Flow that it runs, even through a command such as mpirun."""
    options: tuple[str, ...] = ()
    """The user's further arguments."""
    cores: int | None = None
    """For each simulation, if the user has given it."""
    splits_grid: bool = False
    """Its cores go to processes and not to threads, which changes the result a little."""

    @property
    def is_embedded(self) -> bool:
        return self.name == "embedded"

    @property
    def takes_flow_options(self) -> bool:
        return self.is_embedded or self.flow_version is not None

    @property
    def has_faster_solver(self) -> bool:
        """Whether it has FASTER_SOLVER, and would use another one unless it is told to."""
        version = self.flow_version or FIRST_ON_CPRW
        return version < FIRST_ON_CPRW and not self.has_option(FASTER_SOLVER)

    @property
    def may_switch_more(self) -> bool:
        return self.takes_flow_options and not self.has_option(MORE_SWITCHES)

    @property
    def knows_fbhpdef(self) -> bool:
        return not (self.flow_version and self.flow_version < FIRST_WITH_FBHPDEF)

    def ignores_nograv(self, is_restart: bool) -> bool:
        """Earlier versions of Flow read that keyword only after a restart, and do not say so."""
        return bool(self.flow_version and self.flow_version < FIRST_WITH_NOGRAV and not is_restart)

    def __str__(self) -> str:
        """Name all that bears on a simulation's result. Threads do not."""
        words = [
            f"the command {self.version}" if self.name == "command" else f"OPM Flow {self.version}"
        ]
        if self.is_embedded:
            words.append("(embedded)")
        if self.splits_grid:
            words.append(f"in {self.cores} processes")
        if self.options:
            words += ["with", *self.options]
        return " ".join(words)

    @property
    def needs_motion(self) -> bool:
        """Flow 2022.10 aborts after a step in which no saturation changes."""
        return bool(self.flow_version and self.flow_version < "2023")

    def cores_for(self, cells: int, spare_cores: int) -> int:
        """Give the cores for one simulation, which could have `spare_cores` to itself."""
        if self.cores or self.name == "command":
            return self.cores or 1
        return max(1, min(spare_cores, cells // CELLS_PER_THREAD, MOST_THREADS))

    def has_option(self, option: str) -> bool:
        """Whether the user has given this option, with any value."""
        given = (*self.options, *(self.command if self.name == "command" else ()))
        return any(each.startswith(f"{option.partition('=')[0]}=") for each in given)

    def arguments(self, deck_file: str, cores: int, options: Sequence[str] = ()) -> list[str]:
        """Flow refuses an option that is given twice, so the user's take the place of ours."""
        values = {"deck": deck_file, "case": deck_file.removesuffix(".DATA"), "cores": str(cores)}
        options = options if self.takes_flow_options else ()
        command = [re.sub(r"{(deck|case|cores)}", lambda m: values[m[1]], p) for p in self.command]
        if self.name != "command":
            command = [part for part in command if not self.has_option(part)]
        return [*command, *(each for each in options if not self.has_option(each)), *self.options]

    def environment_for(self, cores: int) -> dict[str, str]:
        if cores == 1 or self.splits_grid:
            return self.environment
        # Threads that spin while they wait would take the cores from other simulations.
        return self.environment | {"OMP_NUM_THREADS": str(cores), "OMP_WAIT_POLICY": "passive"}


@dataclass(frozen=True)
class Finder:
    """Finds the simulator when it is called. It can be sent to the machine that will run it."""

    choice: str
    settings: SimulatorSettings
    config: Path | None

    def __call__(self) -> Simulator:
        settings = self.settings
        found = _find(self.choice, settings.flow_path, settings.command, self.config)
        found = replace(found, options=settings.options, cores=settings.cores)
        if found.name == "command" and settings.cores and "{cores}" in found.version:
            return replace(found, splits_grid=True)
        return _under_mpirun(found, self.config) if settings.mpi else found


def _under_mpirun(flow: Simulator, config: Path | None) -> Simulator:
    key = _key(config, "mpi")
    if flow.is_embedded:
        raise InputError(f"{key}: the embedded Flow has no MPI. Remove mpi, or: {INSTALL_FLOW}")
    mpirun = shutil.which("mpirun")
    if not mpirun:
        raise InputError(f"{key}: there is no `mpirun` on PATH. Install MPI, or remove mpi.")
    serial = (part.replace("{cores}", "1") for part in flow.command)
    command = (mpirun, "-np", "{cores}", *serial)
    environment = SINGLE_THREADED | UNBOUND_RANKS
    return replace(flow, command=command, environment=environment, splits_grid=True)


def _find(
    choice: str, flow_path: str | None, command: tuple[str, ...] | None, config: Path | None
) -> Simulator:
    if choice not in CHOICES:
        raise InputError(f"There is no simulator '{choice}'. {suggest(choice, CHOICES)}")
    if choice == "embedded":
        return _embedded()
    if command and choice == "auto":
        names_deck = any("{deck}" in part or "{case}" in part for part in command)
        arguments = command[1:] if names_deck else (*command[1:], "{deck}")
        program = _configured(command[0], "command", config)
        words = (program, *arguments)
        return Simulator("command", " ".join(command), words, SINGLE_THREADED, _flow_among(words))
    if flow_path:
        if flow := _flow(_configured(flow_path, "flow_path", config)):
            return flow
        raise InputError(f"{_key(config, 'flow_path')}: that is not OPM Flow. Check the path.")
    if on_path := shutil.which("flow"):
        flow = _flow(str(Path(on_path).absolute()))
        if flow:
            return flow
    if choice == "flow":
        raise InputError(f"There is no OPM `flow` on PATH. {INSTALL_FLOW}")
    return _embedded()


def _configured(program: str, key: str, config: Path | None) -> str:
    if os.sep in program and config:
        program = str(config.parent.absolute() / Path(program).expanduser())
    if found := shutil.which(program):
        return str(Path(found).absolute())
    raise InputError(f"{_key(config, key)}: '{program}' is not a program. Check the path.")


def _key(config: Path | None, key: str) -> str:
    return f"{config or DICTIONARY}: simulator, {key}"


def _flow_among(words: tuple[str, ...]) -> str | None:
    """Give the version of the Flow that a command names. No other program is asked for one."""
    for word in words:
        if Path(word).name == "flow" and (program := shutil.which(word)):
            try:
                flow = _flow(program)
            except OldFlowError:
                raise
            except InputError:  # It may start only behind the rest of the command.
                continue
            return flow.version if flow else None
    return None


def _flow(program: str) -> Simulator | None:
    """Ask a program for its version. Give None if it is not OPM Flow, but only has its name."""
    environment = SINGLE_THREADED | WITHOUT_MPI_NETWORK
    try:
        # Open MPI fails to start if another Flow removes the session folder that they share.
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as session:
            answer = subprocess.run(
                [program, "--version"],
                env=os.environ | environment | {"TMPDIR": session},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=VERSION_TIMEOUT_SECONDS,
            ).stdout.split()
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InputError(f"{program} does not start: {error}. {INSTALL_FLOW}") from error
    if answer and not answer[0].startswith("flow"):
        return None
    version = answer[1] if len(answer) > 1 else "unknown"
    if version[:1].isdecimal() and version < OLDEST_FLOW:
        raise OldFlowError(
            f"{program} is OPM Flow {version}, and resopt needs {OLDEST_FLOW} or later to check "
            "what the wells did. Install a newer one, or give --simulator embedded."
        )
    command = (program, "{deck}", THREADS_OPTION, *FLOW_OPTIONS)
    return Simulator("flow", version, command, environment, version)


def _embedded() -> Simulator:
    try:
        version = metadata.version("opm-simulators")
    except metadata.PackageNotFoundError as error:
        raise InputError(f"No simulator was found. {INSTALL_FLOW}") from error
    script = str(Path(__file__).with_name("embedded_flow.py"))
    # Flow's end-point check trips on rounding errors in tables that its executable accepts.
    options = (THREADS_OPTION, *FLOW_OPTIONS, "--check-satfunc-consistency=false")
    command = (sys.executable, "-P", script, "{deck}", *options)
    return Simulator("embedded", version, command, SINGLE_THREADED)
