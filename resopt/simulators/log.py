"""Reads what Flow printed: why it failed, what it ignored, and why it shut a well."""

import re
from dataclasses import dataclass
from pathlib import Path
from textwrap import shorten
from typing import Literal

from resopt.domain.schedule import Cause
from resopt.simulators.unsupported import Unsupported, unsupported_in

KEPT_BYTES = 200_000
REASON_LINES = 25
GIST_LETTERS = 200
ASSERTION = re.compile(r"(?m)^.*\b(Assertion\b.*\bfailed)")
ERROR_LINE = re.compile(r"(?im)^.*\b(error|exception|abort\w*|terminate|fatal|simulation exit)\b")
STACK_FRAME = re.compile(r"\[[^\]\s]+:\d+\] ")
TIMING_TABLE = re.compile(r"=+ +End of simulation")
RESTART_OUTPUT = re.compile(r"(?i)restart|output|writ(e|ing|ten)|UDQ|ACTION|DIMS|exceed")
STEP = re.compile(r"stepsize (\S+) days, at day ([^/]+)/")
LINEARIZATIONS = re.compile(r"linearizations= *([1-9]\d*)")
WELL_NEWS = re.compile(r"(?i)\s*(?:well )?(\S.*?) (will be (?:shut|stopped)\b.*|is re-opened\b.*)")
OUT_OF_SWITCHES = re.compile(rb"control model? for well .+ is oscillating")
CLOSED_BY_GROUP = re.compile(r"\s*Closing well (.+)")


@dataclass(frozen=True)
class WellEvent:
    well: str
    day: float
    """It is accurate only to the six digits that the log prints."""
    what: Cause | Literal["tested"]


def read_well_events(log: Path, lag_days: float, last_day: float) -> tuple[WellEvent, ...]:
    """Give those of the time steps that begin by `last_day`."""
    events = []
    step_start = step_end = 0.0
    with log.open(encoding="utf-8", errors="replace") as lines:
        for line in lines:
            if line.startswith("Starting time step") and (step := STEP.search(line)):
                step_start = float(step[2]) + lag_days
                step_end = step_start + float(step[1])
                if step_start > last_day:
                    break
            elif news := _match_well_news(line):
                well, words = news.groups()
                # Flow repeats a step without a well that did not converge, so that well is shut
                # from the step's start. It checks the other causes at the step's end.
                if "re-opened" in words:
                    events.append(WellEvent(well, step_start, "tested"))
                elif "converge" in words:
                    events.append(WellEvent(well, step_start, "unconverged"))
                else:
                    cause: Cause = "inoperable" if "operate" in words else "economic"
                    events.append(WellEvent(well, step_end, cause))
            elif closed := CLOSED_BY_GROUP.match(line):
                events.append(WellEvent(closed[1].strip(), step_end, "economic"))
    return tuple(events)


def _match_well_news(line: str) -> re.Match[str] | None:
    # A log is long, and looking for the words is quicker than trying the pattern.
    if " will be " in line or "re-opened" in line:
        return WELL_NEWS.match(line)
    return None


def ran_out_of_switches(log: Path) -> bool:
    """Flow stops checking a well's limits for a step, once its control has switched too often."""
    return bool(OUT_OF_SWITCHES.search(log.read_bytes()))


def gave_up_output(log: Path) -> bool:
    """Flow goes on after an exception in writing a state, and leaves that state unfinished."""
    return b"exception when running tasklet" in log.read_bytes()


def read_linearizations(log: Path) -> list[tuple[float, int]]:
    """Give the middle day of each time step, and how often Flow linearized its equations there."""
    work = []
    middle = 0.0
    with log.open(encoding="utf-8", errors="replace") as lines:
        for line in lines:
            if line.startswith("Starting time step") and (step := STEP.search(line)):
                middle = float(step[2]) + float(step[1]) / 2
            elif found := LINEARIZATIONS.search(line):
                work.append((middle, int(found[1])))
    return work


def read_unsupported(log: Path) -> tuple[Unsupported, ...]:
    with log.open(encoding="utf-8", errors="replace") as lines:
        return tuple(unsupported_in(lines))


def end_of_log(log: Path) -> str:
    with log.open("rb") as stream:
        stream.seek(max(0, log.stat().st_size - KEPT_BYTES))
        return stream.read().decode(errors="replace")


def blames_restart_output(reason: str) -> bool:
    """Flow cannot write a long UDQ, or more wells or actions than the deck has made room for."""
    return bool(RESTART_OUTPUT.search(reason))


def gist_of(reason: str) -> str:
    """Shorten the reason for a failure to one line."""
    if assertion := ASSERTION.search(reason):
        return assertion[1]
    return shorten(" ".join(reason.split("\n")[:3]), GIST_LETTERS, placeholder=" ...")


def reason_in(log: str) -> str:
    """The lines from the first complaint on, or else the last ones."""
    log = TIMING_TABLE.split(log)[0]
    complaint = ASSERTION.search(log) or ERROR_LINE.search(log)
    lines = log[complaint.start() if complaint else 0 :].split("\n")
    lines = [line.rstrip() for line in lines if line.strip() and not STACK_FRAME.match(line)]
    return "\n".join(lines[:REASON_LINES] if complaint else lines[-REASON_LINES // 2 :])
