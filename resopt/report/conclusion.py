"""What a result comes to, in the sentences that the terminal and the report share."""

from math import isnan

from resopt.common.wording import capitalized
from resopt.report.numbers import brief, change, signed_percent
from resopt.runs.results import BaselineResult, BaselineState, Result

WHY_NOT_COUNTED: dict[BaselineState, str] = {
    "infeasible": "breaks a constraint",
    "failed": "failed in the simulator, and might have earned more",
    "not followed": "was not followed by a well",
    "noise": "gains only by the simulator's error",
}


def baseline_of(result: Result) -> BaselineResult:
    return next(each for each in result.baselines if each.name == result.baseline)


def with_tail(npv: float | None, tail_npv: float | None) -> float:
    return float("nan") if npv is None else npv + (tail_npv or 0.0)


def has_tail(result: Result) -> bool:
    return bool(result.tail_npv or any(each.tail_npv for each in result.baselines))


def gain_share(result: Result, baseline: BaselineResult) -> str:
    """Give it as a percentage, or as nothing where that would mislead."""
    share = change(
        with_tail(baseline.npv, baseline.tail_npv), with_tail(result.best_npv, result.tail_npv)
    )
    return signed_percent(share) if result.like_with_like and not isnan(share) else ""


def over_what(result: Result) -> str:
    baseline = baseline_of(result)
    span = ""
    if result.tail_npv is None:
        span = "in the forecast alone, "
    elif has_tail(result):
        span = "for the field's life, "
    if baseline.state == "counts":
        return f"{span}over the best baseline, which is {baseline.label}"
    return f"{span}over {baseline.label}, which earns most although no baseline is feasible"


def uncounted_baselines(result: Result) -> list[str]:
    """Name each baseline that the gain is not over, although it was meant to compete."""
    is_none_feasible = baseline_of(result).state != "counts"
    return [
        f"{capitalized(each.label)} {WHY_NOT_COUNTED[each.state]}, so it does not count."
        for each in result.baselines
        if each.state in WHY_NOT_COUNTED and not (is_none_feasible and each.state == "infeasible")
        if each.state != "noise"
        or with_tail(each.npv, each.tail_npv) > with_tail(result.best_npv, result.tail_npv)
    ]


def why_no_change(result: Result) -> str | None:
    """Say so if the plan is a baseline."""
    baseline = baseline_of(result)
    if result.gain or baseline.state != "counts":
        return None
    if baseline.name == "uniform":
        return f"Nothing that was tried beat {baseline.label}, so that is the plan."
    if baseline.name == "reactive":
        return "Change nothing in the deck's rates. Nothing that was tried beat reactive control."
    return f"Change nothing. Nothing that was tried beat {baseline.label}, so that is the plan."


def held_out_gain(result: Result) -> str | None:
    if not (found := result.held_out_gain):
        return None
    share = f", {signed_percent(found.share)}" if result.like_with_like else ""
    return f"Held-out gain: {brief(found.gain)}{share}, over {found.over}."
