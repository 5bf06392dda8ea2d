"""The report's first screen: what to do, what it earns, and how sure that is."""

import pandas as pd

from resopt.common.wording import counted
from resopt.report.development import decisions_in_words
from resopt.report.numbers import brief, change, signed_brief, signed_percent
from resopt.report.tables.price_cases import ASSUMED_PRICES
from resopt.runs.plan import UNIFORM
from resopt.runs.record import Record
from resopt.runs.results import FAST_MODEL

LEAST_CHANGE = 0.005
"""A volume that changes by less is called the same."""


def what_to_do(record: Record, actions: pd.DataFrame) -> list[str]:
    """Summarize the plan in a few sentences. The dates in `actions` are text."""
    decisions = list(decisions_in_words(record))
    if not record.best.number:
        return ["Keep to the deck's own schedule.", *decisions]
    dates = list(dict.fromkeys(actions["date"]))
    sentences = _volume_changes(record)
    if record.best.point is None:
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


def _volume_changes(record: Record) -> list[str]:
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
    """List the deck's own schedule, the uniform one and the plan, each with its objective."""
    named = {
        "The deck's own": record.base,
        "Best uniform": record.uniform,
        "This plan": record.best,
    }

    def gain(npv: float) -> str:
        if record.has_doubtful_base:
            return signed_brief(npv - record.base.npv)
        return signed_percent(change(record.base.npv, npv))

    rows = [
        (name, candidate.npv, gain(candidate.npv) if index else "")
        for index, (name, candidate) in enumerate(named.items())
        if candidate
    ]
    return pd.DataFrame(rows, columns=["Schedule", record.setup.objective.label, "Gain"])


def how_sure(record: Record, gains: pd.DataFrame) -> list[str]:
    """Say how far the gain can be trusted. `gains` has it at other prices and discount rates."""
    setup = record.setup
    currency = setup.valuation.economics.currency
    sentences = ["Every NPV here is from a run of the simulator."]
    realization_gains = [
        r.best_npv - r.base_npv for r in record.realizations() if r.best_npv is not None
    ]
    if realization_gains:
        winners = sum(gain > 0 for gain in realization_gains)
        sentences.append(
            f"It gains on {winners} of {counted(len(realization_gains), 'realization')}: "
            f"from {brief(min(realization_gains))} to {brief(max(realization_gains))} {currency}."
        )
    base, best = record.held_out_means()
    if base is not None and best is not None:
        share = "" if record.has_doubtful_base else f", {signed_percent(change(base, best))}"
        sentences.append(f"Held-out gain: {brief(best - base)}{share}.")
    elif setup.realizations:
        sentences.append("No held-out realization tests it, so other geology may give less.")
    else:
        sentences.append("It is for one geological model, so the real field may give less.")
    if record.uniform and record.method != FAST_MODEL:
        tried = sum(candidate.stage == UNIFORM for candidate in record.candidates)
        sentences.append(
            f"The uniform schedule had {counted(tried, 'trial')}, so a better one may exist."
        )
    if record.best.number:
        cases = gains.set_index("Prices").drop(ASSUMED_PRICES).to_numpy()
        sentences.append(
            f"At other prices and discount rates the gain is {brief(cases.min())} to "
            f"{brief(cases.max())} {currency}."
        )
    return sentences
