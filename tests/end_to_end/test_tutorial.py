"""Runs docs/tutorial.md as a reader would."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.helpers import ROOT

TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text()
NUMBER = re.compile(r"(?<![A-Za-z\d])[-+]?\d[\d,]*(?:\.\d+)?")


def steps():
    """Each command with its continuation lines, and the output that is shown for it."""
    for block in re.findall(r"```console\n(.*?)```", TUTORIAL, re.DOTALL):
        for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            first, *rest = step.splitlines()
            more = [line[2:] for line in rest if line.startswith(">")]
            shown = [line for line in rest if line.strip() not in ("", "...") and line[0] != ">"]
            yield "\n".join([first, *more]), shown


def wording(line):
    return " ".join(NUMBER.sub("0", line).replace("─", "").split())


def numbers(line):
    return [float(number.replace(",", "")) for number in NUMBER.findall(line)]


def test_its_commands_give_what_it_shows():
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    commands = list(steps())
    assert len(commands) > 6
    for command, shown in commands:
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        process = subprocess.run(["bash", "-c", command], env=environment, text=True, **streams)
        assert process.returncode == 0, process.stdout
        printed = {wording(line): line for line in process.stdout.splitlines()}
        for line in shown:
            assert wording(line) in printed, f"{command} did not print: {line}"
            # The search's last digits differ between processors, and may lead to another peak.
            if line.lstrip().startswith(("NPV", "This plan")):
                assert numbers(printed[wording(line)]) == pytest.approx(numbers(line), rel=0.05)
