"""Small decks to test on, and checks that are independent of resopt's own code."""

import csv
import os
import subprocess
import sys
import time
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
import pytest
from opm.io import action
from opm.io.ecl_state import EclipseState
from opm.io.parser import ParseContext, Parser
from opm.io.schedule import Schedule
from resdata.summary import Summary
from threadpoolctl import threadpool_info

from resopt.cli.main import app
from resopt.cli.terminal import show_result
from resopt.config.loading import load_config
from resopt.decisions.targets.building import build_controls
from resopt.decisions.targets.intervals import optimization_start
from resopt.deck.edits.templater import with_targets
from resopt.deck.files.case import Purpose, build_case
from resopt.deck.model import read_deck
from resopt.runs.record import load_record
from resopt.runs.store import open_for_reading
from resopt.simulators.programs import WITHOUT_MPI_NETWORK

ROOT = Path(__file__).parent.parent.parent
TINY = (ROOT / "decks" / "tiny.DATA").read_text()
TINY_CONFIG = (ROOT / "decks" / "tiny.toml").read_text()
TINY_STEPS = "TSTEP\n 8*90 /\n"
DEPLETED = (
    "WELOPEN\n I1 SHUT /\n/\nWELTARG\n P1 BHP 170 /\n/\nTSTEP\n 90 /\n"
    "WELOPEN\n I1 OPEN /\n/\nTSTEP\n 5*90 /\n"
)
"""A schedule for the tiny deck, in which Flow shuts P1 as inoperable at the start."""
RESOPT = [sys.executable, "-m", "resopt"]
BOTH_FLOWS = pytest.mark.parametrize("simulator", ["flow", "embedded"])
STB_PER_M3 = 6.289810770432105
WITH_GAS = (
    *("WATER\n", "WATER\nGAS\n", "2500 0 /", "2500 0 1000 0 /"),
    *("PVDO", "SGOF\n 0 0 1 0\n 0.8 1 0 0 /\nPVDG\n 50 0.02 0.01\n 500 0.002 0.02 /\nPVDO"),
    *("FOPR\n", "FOPR\nWGIR\n/\nWGPR\n/\nWOPR\n/\nWVPR\n/\n"),
)


def edited(text, *replacements):
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text, old
        text = text.replace(old, new, 1)
    return text


LAYERED = edited(
    TINY.replace("25*", "50*").replace("50*2000", "25*2000"),
    *("5 5 1 /", "5 5 2 /", "20*100", "45*100", " 5 1 2 5 /", " 10 5 6 10 6* 3 3 /"),
    *("2* 1 1 'OPEN'", "2* 1 2 'OPEN'", "FOPR\n", "FOPR\nFOPT\nFWPT\nFWIT\nWLPR\n/\nWWIR\n/\n"),
)
"""The tiny deck with a second layer, with room for more wells, and with all that an NPV needs."""


def tiny_with(schedule):
    """The tiny deck, with this text in place of its time steps and with well rates reported."""
    return edited(TINY, TINY_STEPS, schedule, "FOPR\n", "FOPR\nWLPR\n/\nWWIR\n/\n")


def write_deck(folder, text=TINY, config=None, name="FIELD.DATA"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    if config is not None:
        path.with_suffix(".toml").write_text(config)
    return path


def write_realizations(folder, count, config):
    """The tiny deck, with its streak of sand in another row each time."""
    streaks = [f"{'5*100 ' * row}5*1000{' 5*100' * (4 - row)}" for row in range(count)]
    return [
        write_deck(folder, edited(TINY, "5*1000 20*100", streak), config, f"R{number}.DATA")
        for number, streak in enumerate(streaks, start=1)
    ]


def control_entry(wells, control, bounds=""):
    return f'[[controls]]\nwells = "{wells}"\ncontrol = "{control}"\n{bounds}\n'


def controls_of(path, most_variables=100):
    deck, config = read_deck(path, path.parent / "staging"), load_config(path, None)
    return deck, build_controls(deck, config, optimization_start(deck, config), most_variables)


def rewritten(path, targets, folder=None, kept_shut=()):
    """The deck that resopt would deliver for these targets."""
    folder = folder or path.parent / "rewritten"
    deck = read_deck(path, folder)
    case = build_case(deck.source, Purpose.DELIVERY)
    return with_targets(deck, case, targets, (), kept_shut).write(folder)


def opm_schedule(path):
    """What opm itself makes of a deck."""
    keywords = Parser().parse(str(path), ParseContext([("*", action.ignore)]))
    return Schedule(keywords, EclipseState(keywords))


def run_flow(deck, output=None, options=()):
    """Plain flow, started from another directory."""
    output = output or deck.parent / "flow_output"
    output.mkdir(parents=True, exist_ok=True)
    command = ["flow", deck.absolute(), "--output-dir=.", "--threads-per-process=1", *options]
    with TemporaryDirectory() as session:
        # Open MPI fails to start if another Flow removes the session folder that they share.
        environment = os.environ | WITHOUT_MPI_NETWORK | {"TMPDIR": session}
        flow = subprocess.run(command, cwd=output, env=environment, capture_output=True)
    case = output / deck.stem.upper()
    if not case.with_suffix(".SMSPEC").exists():
        raise FileNotFoundError(f"Flow wrote no summary: {(flow.stdout + flow.stderr)[-2000:]}")
    return Summary(str(case), include_restart=False, lazy_load=False)


def embedded_flow_command(deck):
    """The wheel's Flow on the deck as it is, which must have three phases."""
    program = [sys.executable, "-P", ROOT / "resopt/simulators/embedded_flow.py"]
    options = ["--output-dir=.", "--threads-per-process=1", "--check-satfunc-consistency=false"]
    return ["env", "RESOPT_HAS_OIL=1", *program, deck.absolute(), *options]


def run_embedded_flow(deck, output):
    subprocess.run(embedded_flow_command(deck), cwd=output, capture_output=True)
    return Summary(str(output / deck.stem.upper()), include_restart=False, lazy_load=False)


def at_reports(summary, key):
    reports = [summary.iget_report(index) for index in range(len(summary))]
    ends_report = np.diff(reports, append=np.inf) > 0
    return np.abs(summary.numpy_vector(key)[ends_report]).round(2).tolist()


def npv_of(summary, prices, rate=0.08, start_day=0.0):
    """Eq. 23, with a signed price per deck unit for each cumulative vector."""
    days = summary.numpy_vector("TIME")
    cash = sum(
        price * np.diff(summary.numpy_vector(key), prepend=0) for key, price in prices.items()
    )
    discounted = cash / (1 + rate) ** ((days - start_day) / 365.25)
    return discounted[days > start_day].sum()


def metric_prices(oil=80, water=5, injection=5):
    return {"FOPT": oil * STB_PER_M3, "FWPT": -water * STB_PER_M3, "FWIT": -injection * STB_PER_M3}


def shown(result, capsys):
    """What the terminal says of a result, on one line."""
    show_result(result)
    return " ".join(capsys.readouterr().out.split())


def record_of(folder):
    with open_for_reading(folder) as store:
        return load_record(store)


def schedule_rows(path):
    rows = csv.DictReader(path.read_text().splitlines())
    return [row | {k: float(row[k]) for k in ("start_day", "end_day", "value")} for row in rows]


def largest_change(schedule):
    pairs = pairwise(schedule_rows(schedule))
    return max(
        (abs(a["value"] - b["value"]) for a, b in pairs if a["well"] == b["well"]), default=0
    )


def cli_here(*arguments):
    """In this process, which is seconds quicker."""
    app([str(argument) for argument in arguments], standalone_mode=False)


def cli(*arguments, **options):
    return subprocess.run(
        [*RESOPT, *map(str, arguments)], capture_output=True, text=True, **options
    )


def history(folder):
    """The number, the point and the NPV of each simulation of the search."""
    with open_for_reading(folder) as store:
        runs = store.simulations()
    return [(s.number, None if s.point is None else s.point.tobytes(), s.npv) for s in runs]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}
