"""The command that traces a front."""

from pathlib import Path
from typing import Annotated

from typer import Option

import resopt
from resopt.cli import terminal
from resopt.cli.options import (
    ConfigPath,
    DeckPaths,
    NoFastModel,
    Scheduler,
    Seed,
    SimulatorChoice,
    Start,
    Workers,
    resumable,
)


def pareto(
    decks: DeckPaths,
    against: Annotated[str, Option(metavar="VECTOR", help="A total, such as FWIT or FGPT.")],
    points: Annotated[int, Option(metavar="N", help="Points on the front.")] = 5,
    maximize: Annotated[
        bool, Option("--maximize", help="More of the total is wanted, and not less.")
    ] = False,
    config: ConfigPath = None,
    budget: Annotated[
        int | None, Option(metavar="N", help="Simulations to share among the points. Default: 300.")
    ] = None,
    no_fast_model: NoFastModel = False,
    seed: Seed = 0,
    workers: Workers = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Default: ./<deck>_pareto.")] = None,
    simulator: SimulatorChoice = "auto",
    scheduler: Scheduler = None,
    start: Start = None,
) -> None:
    """Trace the NPV against a total. The same command resumes."""
    out = out or Path(f"{decks[0].stem}_pareto")
    with resumable(), terminal.showing_infeasible(), terminal.progress_bar("Simulations") as update:
        front = resopt.pareto(
            decks,
            against=against,
            points=points,
            maximize=maximize,
            config=config,
            budget=budget,
            fast_model=not no_fast_model,
            seed=seed,
            workers=workers,
            out=out,
            simulator=simulator,
            scheduler=scheduler,
            start=start,
            on_message=terminal.say,
            on_progress=lambda progress: update(*terminal.describe_progress(progress)),
        )
    headings = {"best_deck": "Deck", "npv": "NPV", "tail_npv": "Tail", "value": against}
    if not front["tail_npv"].any():
        del headings["tail_npv"]
    terminal.show_table(front[list(headings)].rename(columns=headings))
    terminal.tell(f"Table and plot: {out / 'front.csv'}, {out / 'front.png'}")
