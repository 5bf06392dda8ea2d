"""The tables that both the terminal and the report show."""

from collections.abc import Sequence

from resopt.report.tables import Cell, Table, amount, change
from resopt.runs.results import ConstraintStatus, RealizationResult, Stage, Volume

MOST_SLACK_ROWS = 8


def gain_table(
    objective: str,
    npvs: tuple[float, float],
    held_out: tuple[float | None, float | None],
    volumes: Sequence[Volume],
) -> Table:
    """Each pair is of the base and the best."""
    compared = [(objective, *npvs)]
    if held_out[0] is not None and held_out[1] is not None:
        compared.append(("Mean NPV, held out", held_out[0], held_out[1]))
    compared += [(f"{v.name.capitalize()} ({v.unit})", v.base, v.best) for v in volumes]
    return Table(
        ["", "Base", "Best", "Change"],
        [[name, amount(base), amount(best), change(base, best)] for name, base, best in compared],
    )


def stages_table(stages: Sequence[Stage]) -> Table:
    used_model = any(stage.model_error is not None for stage in stages)
    rows: list[list[Cell]] = [
        [
            stage.name,
            stage.simulations,
            amount(stage.best_npv),
            amount(stage.gain),
            *["" if stage.model_error is None else f"{stage.model_error:+.2%}"] * used_model,
        ]
        for stage in stages
    ]
    return Table(
        ["Stage", "Simulations", "Simulated NPV", "Gain", *["Model's error"] * used_model], rows
    )


def constraints_table(statuses: Sequence[ConstraintStatus]) -> Table:
    """Of the slack ones, only those nearest to their limits."""
    tight = [status for status in statuses if status.state != "slack"]
    slack = [status for status in statuses if status.state == "slack"]
    slack.sort(key=lambda status: abs(status.reached - status.limit) / (abs(status.limit) or 1))
    rows: list[list[Cell]] = [
        [
            status.name,
            f"{status.side} {status.limit:,.10g} {status.unit}".rstrip(),
            f"{status.reached + 0.0:,.0f}"
            if abs(status.reached) >= 1e5
            else f"{status.reached + 0.0:,.6g}",
            f"{status.day:.6g}",
            status.state,
        ]
        for status in tight + slack[:MOST_SLACK_ROWS]
    ]
    if hidden := len(slack[MOST_SLACK_ROWS:]):
        rows.append([f"{hidden} more, in result.json", "", "", "", "slack"])
    return Table(["Constraint", "Limit", "Reached", "On day", "State"], rows)


def realizations_table(realizations: Sequence[RealizationResult]) -> Table:
    has_violations = any(realization.violation for realization in realizations)
    rows: list[list[Cell]] = [
        [
            r.name,
            "held out" if r.held_out else f"{r.weight:.1%}",
            amount(r.base_npv),
            "failed" if r.best_npv is None else amount(r.best_npv),
            "" if r.best_npv is None else change(r.base_npv, r.best_npv),
            *["" if r.violation is None else f"{r.violation:.2%}"] * has_violations,
        ]
        for r in realizations
    ]
    headings = ["Realization", "Weight", "Base NPV", "Best NPV", "Change"]
    return Table(headings + ["Violation"] * has_violations, rows)
