"""The tables that both the terminal and the report show."""

from collections.abc import Sequence

from resopt.report.tables import Cell, Table, amount, change
from resopt.study.results import ConstraintStatus, RealizationResult, Stage, Volume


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
    return Table(
        ["Stage", "Simulations", "Simulated NPV", "Gain", "Model's error"],
        [
            [
                stage.name,
                stage.simulations,
                amount(stage.best_npv),
                amount(stage.gain),
                "" if stage.model_error is None else f"{stage.model_error:+.2%}",
            ]
            for stage in stages
        ],
    )


def constraints_table(statuses: Sequence[ConstraintStatus]) -> Table:
    return Table(
        ["Constraint", "Limit", "Reached", "On day", "State"],
        [
            [
                status.name,
                f"{status.side} {status.limit:,.10g} {status.unit}".rstrip(),
                f"{status.reached + 0.0:,.6g}",
                f"{status.day:.6g}",
                status.state,
            ]
            for status in sorted(statuses, key=lambda status: status.state == "slack")
        ],
    )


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
