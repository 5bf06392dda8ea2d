"""The report's first screen: what to do, what it earns, and how sure that is."""

import numpy as np
import pandas as pd

from resopt.common.wording import counted
from resopt.report.development import decisions_in_words
from resopt.report.numbers import brief, change, signed_brief, signed_percent
from resopt.report.tables.price_cases import ASSUMED_PRICES
from resopt.report.zones import zones_in_words
from resopt.runs.candidates import Candidate
from resopt.runs.plan import UNIFORM
from resopt.runs.record import Record
from resopt.runs.results import BASELINES, FAST_MODEL

LEAST_CHANGE = 0.005
"""A volume that changes by less is called the same."""


def what_to_do(record: Record, actions: pd.DataFrame) -> list[str]:
    """Summarize the plan in a few sentences. The dates in `actions` are text."""
    decisions = [*decisions_in_words(record), *zones_in_words(record), *_shut_ins_in_words(record)]
    if not record.best.number:
        return ["Keep to the deck's own schedule.", *decisions]
    actions = actions[actions["control"] != "opening"]
    dates = list(dict.fromkeys(actions["date"]))
    sentences = _volume_changes(record)
    if record.best.point is None or (record.space.zones and not dates):
        return [*decisions, "Keep the deck's own rates.", *sentences]
    if not dates:
        return [*decisions, "Hold the first targets where the deck would change them.", *sentences]
    shared_with_deck = sum(
        not action.is_extra and action.before is not None for action in record.actions(record.best)
    )
    if shared_with_deck:
        sentences.insert(0, f"The deck itself makes a change at {shared_with_deck} of these.")
    when = f"on {dates[0]}"
    if len(dates) > 1:
        when += f", and on {counted(len(dates) - 1, 'later date')}"
    wells = counted(actions["well"].nunique(), "well")
    if any(variable.is_group for variable in record.setup.space.variables):
        wells += " or groups"
    return [*decisions, f"Set new targets for {wells}, {when}.", *sentences]


def _shut_ins_in_words(record: Record) -> list[str]:
    sentences = []
    if record.best.is_reactive and record.shut_in_limits:
        sentences.append(f"Watch the producers. {'; '.join(record.shut_in_limits)}.")
    days = [
        each.shut_down_day for each in record.best.simulations if each.shut_down_day is not None
    ]
    if days:
        first, last = record.setup.valuation.dates_in_words([min(days), max(days)])
        if len(days) == record.setup.objective.size and first == last:
            sentences.append(f"Shut the field down on {first}.")
        else:
            sentences.append(
                f"Shut the field down once it stops paying, on {first} at the earliest."
            )
    return sentences


def _volume_changes(record: Record) -> list[str]:
    """Compare the plan's volumes with those of the deck's own schedule."""
    sentences = []
    for verb in ("injected", "produced"):
        parts = []
        for volume in record.volumes():
            if volume.name.endswith(verb) and (volume.base or volume.best):
                fluid = volume.name.split()[0]
                parts.append(_more_or_less(fluid, volume.base, volume.best))
        if parts:
            sentences.append(f"{verb.capitalize()}: {', '.join(parts)}.")
    return sentences


def _more_or_less(fluid: str, base: float, best: float) -> str:
    if not base:
        return f"some {fluid}"
    share = change(base, best)
    if abs(share) < LEAST_CHANGE:
        return f"the same {fluid}"
    return f"{abs(share):.0%} {'more' if share > 0 else 'less'} {fluid}"


def schedules_table(record: Record) -> pd.DataFrame:
    """List the baselines and the plan, each with its objective and with what the plan adds."""
    named = {
        "The deck's own": record.base,
        "Reactive control": record.reactive,
        "Best uniform": record.uniform,
        "This plan": record.best,
    }

    def gain_over(baseline: Candidate) -> str:
        if not baseline.is_feasible:
            return "infeasible"
        if record.has_doubtful_base:
            return signed_brief(record.best.npv - baseline.npv)
        return signed_percent(change(baseline.npv, record.best.npv))

    rows = [
        (name, candidate.npv, "" if name == "This plan" else gain_over(candidate))
        for name, candidate in named.items()
        if candidate
    ]
    return pd.DataFrame(rows, columns=["Schedule", record.setup.objective.label, "Plan's gain"])


def how_sure(record: Record, gains: pd.DataFrame) -> list[str]:
    """Say how far the gain can be trusted. `gains` has it at other prices and discount rates."""
    setup = record.setup
    currency = setup.valuation.economics.currency
    sentences = ["Every NPV here is from a run of the simulator."]
    realization_gains = [
        r.best_npv - r.baseline_npv
        for r in record.realizations()
        if r.best_npv is not None and r.baseline_npv is not None
    ]
    if realization_gains:
        winners = sum(gain > 0 for gain in realization_gains)
        sentences.append(
            f"It gains on {winners} of {counted(len(realization_gains), 'realization')}: "
            f"from {brief(min(realization_gains))} to {brief(max(realization_gains))} {currency}."
        )
    base, best = record.held_out_means()
    if base is not None and best is not None:
        reactive = [r.reactive_npv for r in record.realizations() if r.held_out]
        name, reactive_npv = "base", float(np.array(reactive, dtype=float).mean())
        if record.reactive and record.reactive.is_feasible and reactive_npv > base:
            name, base = "reactive", reactive_npv
        share = "" if record.has_doubtful_base else f", {signed_percent(change(base, best))}"
        sentences.append(f"Held-out gain: {brief(best - base)}{share}, over {BASELINES[name]}.")
    elif setup.realizations:
        sentences.append("No held-out realization tests it, so other geology may give less.")
    else:
        sentences.append("It is for one geological model, so the real field may give less.")
    if record.uniform and record.method != FAST_MODEL:
        tried = sum(candidate.stage == UNIFORM for candidate in record.candidates)
        sentences.append(
            f"The uniform schedule had {counted(tried, 'trial')}, so a better one may exist."
        )
    if record.best is not record.baseline.candidate:
        cases = gains.set_index("Prices").drop(ASSUMED_PRICES).to_numpy()
        sentences.append(
            f"At other prices and discount rates the gain is {brief(cases.min())} to "
            f"{brief(cases.max())} {currency}."
        )
    return sentences
