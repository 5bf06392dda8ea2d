"""The report's first screen: what to do, what it earns, and how sure that is."""

import numpy as np
import pandas as pd

from resopt.common.wording import counted
from resopt.report.conclusion import baseline_of, has_tail, held_out_gain
from resopt.report.development import decisions_in_words
from resopt.report.numbers import brief, change
from resopt.report.tables.price_cases import ASSUMED_PRICES
from resopt.report.zones import zones_in_words
from resopt.runs.action_rows import SHUT_DOWN
from resopt.runs.record import Record
from resopt.runs.results import Result

LEAST_CHANGE = 0.005
"""A volume that changes by less is called the same."""


def what_to_do(record: Record, result: Result, actions: pd.DataFrame) -> list[str]:
    """Summarize the plan in a few sentences. The dates in `actions` are text."""
    decisions = [*decisions_in_words(record), *zones_in_words(record), *_shut_ins_in_words(record)]
    if not record.best.number:
        return [f"Keep to {record.comparison.baselines[0].label}.", *decisions]
    actions = actions[~actions["control"].isin(["opening", SHUT_DOWN])]
    dates = list(dict.fromkeys(actions["date"]))
    sentences = _volume_changes(result) if result.gain else []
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


def _volume_changes(result: Result) -> list[str]:
    """Compare the plan's volumes with the best baseline's, for the field's life."""
    sentences = []
    for verb in ("injected", "produced"):
        parts = []
        for volume in result.volumes:
            baseline, best = volume.baseline + volume.baseline_tail, volume.best + volume.tail
            if volume.name.endswith(verb) and (baseline or best):
                parts.append(_more_or_less(volume.name.split()[0], baseline, best))
        if parts:
            sentences.append(f"{verb.capitalize()}: {', '.join(parts)}.")
    span = ", over the field's life" if has_tail(result) else ""
    return (
        [f"Against {baseline_of(result).label}{span}. {' '.join(sentences)}"] if sentences else []
    )


def _more_or_less(fluid: str, base: float, best: float) -> str:
    if not base:
        return f"some {fluid}"
    share = change(base, best)
    if abs(share) < LEAST_CHANGE:
        return f"the same {fluid}"
    return f"{abs(share):.0%} {'more' if share > 0 else 'less'} {fluid}"


def how_sure(record: Record, result: Result, gains: pd.DataFrame) -> list[str]:
    """Say how far the gain can be trusted. `gains` has it at other prices and discount rates."""
    setup = record.setup
    currency = setup.valuation.economics.currency
    sentences = ["Every NPV here is from a run of the simulator.", result.step_check]
    differences = record.life_npvs(record.best) - record.life_npvs(record.baseline.candidate)
    realization_gains = differences[~np.isnan(differences)].tolist() if setup.realizations else []
    if realization_gains:
        winners = sum(gain > 0 for gain in realization_gains)
        sentences.append(
            f"It gains on {winners} of {counted(len(realization_gains), 'realization')}: "
            f"from {brief(min(realization_gains))} to {brief(max(realization_gains))} {currency}."
        )
    if held_out := held_out_gain(result):
        sentences.append(held_out)
    elif setup.realizations:
        sentences.append("No held-out realization tests it, so other geology may give less.")
    else:
        sentences.append("It is for one geological model, so the real field may give less.")
    if result.gain:
        cases = gains.set_index("Prices").drop(ASSUMED_PRICES).to_numpy()
        sentences.append(
            f"At other prices and discount rates the gain is {brief(cases.min())} to "
            f"{brief(cases.max())} {currency}."
        )
    return sentences
