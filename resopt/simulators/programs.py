"""Finds the program that will run the decks."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path

from resopt.config.loading import DICTIONARY
from resopt.errors import InputError, suggest

CHOICES = ("auto", "flow", "embedded")
INSTALL_FLOW = (
    "Install OPM Flow (Debian or Ubuntu: apt-get install libopm-simulators-bin; elsewhere see "
    "opm-project.org), and put it on PATH or in flow_path under [simulator]."
)
FLOW_OPTIONS = ("--threads-per-process=1", "--enable-async-ecl-output=false", "--output-mode=none")
SINGLE_THREADED = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
# A serial run needs no MPI daemon and no network, and looking for them takes 0.3 s or more.
WITHOUT_MPI_NETWORK = {
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self",
}
VERSION_TIMEOUT_SECONDS = 60
FIRST_WITH_FBHPDEF, FIRST_WITH_NOGRAV = "2024.04", "2025.10"


@dataclass(frozen=True)
class Simulator:
    name: str
    version: str
    command: tuple[str, ...]
    """In its arguments, {deck} stands for the deck's file and {case} for that without .DATA."""
    environment: dict[str, str] = field(default_factory=dict)
    flow_version: str | None = None
    """The version of the installed Flow that it runs, even through a command such as mpirun."""

    @property
    def is_embedded(self) -> bool:
        return self.name == "embedded"

    @property
    def knows_fbhpdef(self) -> bool:
        return not (self.flow_version and self.flow_version < FIRST_WITH_FBHPDEF)

    def ignores_nograv(self, is_restart: bool) -> bool:
        """Earlier versions of Flow read that keyword only after a restart, and do not say so."""
        return bool(self.flow_version and self.flow_version < FIRST_WITH_NOGRAV and not is_restart)

    def __str__(self) -> str:
        if self.name == "command":
            return f"the command {self.version}"
        if self.is_embedded:
            return f"OPM Flow {self.version} (embedded)"
        return f"OPM Flow {self.version}"

    @property
    def needs_motion(self) -> bool:
        """Flow 2022.10 aborts after a step in which no saturation changes."""
        return bool(self.flow_version and self.flow_version < "2023")

    def arguments(self, deck_file: str) -> list[str]:
        case = deck_file.removesuffix(".DATA")
        return [part.replace("{deck}", deck_file).replace("{case}", case) for part in self.command]


@dataclass(frozen=True)
class Finder:
    """Finds the simulator when it is called. It can be sent to the machine that will run it."""

    choice: str
    flow_path: str | None
    command: tuple[str, ...] | None
    config: Path | None

    def __call__(self) -> Simulator:
        return _find(self.choice, self.flow_path, self.command, self.config)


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
            with suppress(InputError):
                flow = _flow(program)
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
    return Simulator("flow", version, (program, "{deck}", *FLOW_OPTIONS), environment, version)


def _embedded() -> Simulator:
    try:
        version = metadata.version("opm-simulators")
    except metadata.PackageNotFoundError as error:
        raise InputError(f"No simulator was found. {INSTALL_FLOW}") from error
    script = str(Path(__file__).with_name("embedded_flow.py"))
    # Flow's end-point check trips on rounding errors in tables that its executable accepts.
    options = (*FLOW_OPTIONS, "--check-satfunc-consistency=false")
    command = (sys.executable, "-P", script, "{deck}", *options)
    return Simulator("embedded", version, command, SINGLE_THREADED)
