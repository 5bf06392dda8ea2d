"""Reads what Flow printed: why it failed, and which wells it shut or tested back into use."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from resopt.schedule import Cause

KEPT_BYTES = 200_000
REASON_LINES = 25
ASSERTION = re.compile(r"(?m)^.*\b(Assertion\b.*\bfailed)")
ERROR_LINE = re.compile(r"(?im)^.*\b(error|exception|abort\w*|terminate|fatal|simulation exit)\b")
STACK_FRAME = re.compile(r"\[[^\]\s]+:\d+\] ")
TIMING_TABLE = re.compile(r"=+ +End of simulation")
STEP = re.compile(r"stepsize (\S+) days, at day ([^/]+)/")
WELL_NEWS = re.compile(r"(?i)\s*well (.+?) (will be (?:shut|stopped) .*|is re-opened.*)")


@dataclass(frozen=True)
class WellEvent:
    well: str
    day: float
    """To the six digits that the log has."""
    what: Cause | Literal["tested"]


def read_well_events(log: Path, lag_days: float) -> tuple[WellEvent, ...]:
    events, step_start, step_end = [], 0.0, 0.0
    with log.open(encoding="utf-8", errors="replace") as lines:
        for line in lines:
            if line.startswith("Starting time step") and (step := STEP.search(line)):
                step_start = float(step[2]) + lag_days
                step_end = step_start + float(step[1])
            elif news := WELL_NEWS.match(line):
                well, words = news.groups()
                # Flow takes a step again without an unconverged well, and judges the rest after it.
                if "re-opened" in words:
                    events.append(WellEvent(well, step_start, "tested"))
                elif "converge" in words:
                    events.append(WellEvent(well, step_start, "unconverged"))
                else:
                    is_economic = "economic" in words or "last completion" in words
                    cause: Cause = "economic" if is_economic else "inoperable"
                    events.append(WellEvent(well, step_end, cause))
    return tuple(events)


def tail_of(log: Path) -> str:
    with log.open("rb") as stream:
        stream.seek(max(0, log.stat().st_size - KEPT_BYTES))
        return stream.read().decode(errors="replace")


def gist_of(reason: str) -> str:
    """One short line."""
    if assertion := ASSERTION.search(reason):
        return assertion[1]
    return " ".join(" ".join(reason.split("\n")[:3]).split())


def reason_in(log: str) -> str:
    """The lines from the first complaint on, or else the last ones."""
    log = TIMING_TABLE.split(log)[0]
    complaint = ASSERTION.search(log) or ERROR_LINE.search(log)
    lines = log[complaint.start() if complaint else 0 :].split("\n")
    lines = [line.rstrip() for line in lines if line.strip() and not STACK_FRAME.match(line)]
    return "\n".join(lines[:REASON_LINES] if complaint else lines[-REASON_LINES // 2 :])
