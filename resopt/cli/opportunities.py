"""The command that ranks what to do next."""

from pathlib import Path
from typing import Annotated

from typer import Option

import resopt
from resopt.cli import terminal
from resopt.cli.options import (
    ConfigPath,
    DeckPaths,
    NoFastModel,
    SchedulePath,
    Scheduler,
    SimulatorChoice,
    Workers,
    resumable,
)


def opportunities(
    decks: DeckPaths,
    config: ConfigPath = None,
    schedule: SchedulePath = None,
    only: Annotated[
        list[str] | None,
        Option(
            metavar="KIND",
            help="new_producer, new_injector, perforate, shut_zone, shut_well or convert. "
            "May be repeated.",
        ),
    ] = None,
    budget: Annotated[
        int | None,
        Option(metavar="N", help="Most simulations, the base case included. Default: 20."),
    ] = None,
    no_fast_model: NoFastModel = False,
    workers: Workers = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Default: ./<deck>_opportunities.")
    ] = None,
    simulator: SimulatorChoice = "auto",
    scheduler: Scheduler = None,
) -> None:
    """Rank new wells, workovers and shut-ins by their gain. The same command resumes."""
    out = out or Path(f"{decks[0].stem}_opportunities")
    with resumable(), terminal.progress_bar("Simulations") as update:
        resopt.opportunities(
            decks,
            config=config,
            schedule=schedule,
            only=only,
            budget=budget,
            fast_model=not no_fast_model,
            workers=workers,
            out=out,
            simulator=simulator,
            scheduler=scheduler,
            on_message=terminal.say,
            on_progress=lambda progress: update(*terminal.describe_progress(progress)),
        )
    _show(out)


def _show(out: Path) -> None:
    from resopt.opportunity_search.findings import findings_in
    from resopt.opportunity_search.tables import CSV_FILE, sentences

    findings = findings_in(out)
    said = sentences(findings)
    terminal.tell(said.headline)
    for rank, line in enumerate(said.paying, start=1):
        terminal.tell(f"{rank}. {line}")
    if said.together:
        terminal.tell(said.together)
    if said.losing:
        terminal.tell("These do not pay:")
    for rank, line in enumerate(said.losing, start=len(said.paying) + 1):
        terminal.tell(f"{rank}. {line}")
    for line in findings.not_counted:
        terminal.tell(f"Simulated, but not counted. {line}.")
    terminal.tell(f"The whole list, with each item's deck: {out / CSV_FILE}")
    terminal.tell(f"Report: {out / 'report.html'}")
