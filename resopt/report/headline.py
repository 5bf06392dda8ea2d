"""The report's first screen: what to do, what it earns, and how sure that is."""

import pandas as pd

from resopt.report.development import decisions_in_words
from resopt.report.numbers import brief, change, signed_percent
from resopt.report.price_cases import OWN_PRICES
from resopt.runs.plan import UNIFORM
from resopt.runs.record import Record
from resopt.runs.results import FAST_MODEL
from resopt.wording import counted

LEAST_CHANGE = 0.005
"""A volume that changes by less is called the same."""


def what_to_do(record: Record, actions: pd.DataFrame) -> list[str]:
    """`actions` has its dates as text."""
    decisions = list(decisions_in_words(record))
    if not record.best.number:
        return ["Keep to the deck's own schedule.", *decisions]
    dates, sentences = list(dict.fromkeys(actions["date"])), []
    for verb in ("injected", "produced"):
        own = (volume for volume in record.volumes() if volume.name.endswith(verb))
        parts = [_more_or_less(v.name.split()[0], v.base, v.best) for v in own if v.base or v.best]
        sentences += [f"{verb.capitalize()}: {', '.join(parts)}."] if parts else []
    if record.best.point is None:
        return [*decisions, "Keep the deck's own rates.", *sentences]
    if not dates:
        return [*decisions, "Hold the first targets where the deck would change them.", *sentences]
    is_due = (not a.is_extra and a.before is not None for a in record.actions(record.best))
    if due := sum(is_due):
        sentences.insert(0, f"The deck itself makes a change at {due} of these.")
    later = f", and on {counted(len(dates) - 1, 'later date')}" * (len(dates) > 1)
    owners = counted(actions["well"].nunique(), "well")
    owners += " or groups" * any(variable.is_group for variable in record.setup.space.variables)
    return [*decisions, f"Set new targets for {owners}, on {dates[0]}{later}.", *sentences]


def _more_or_less(fluid: str, base: float, best: float) -> str:
    if not base:
        return f"some {fluid}"
    if abs(share := change(base, best)) < LEAST_CHANGE:
        return f"the same {fluid}"
    return f"{abs(share):.0%} {'more' if share > 0 else 'less'} {fluid}"


def schedules_table(record: Record) -> pd.DataFrame:
    """List the deck's own schedule, the uniform one and ours, by their objective."""
    named = {
        "The deck's own": record.base,
        "Best uniform": record.uniform,
        "This plan": record.best,
    }
    rows = [
        (name, each.npv, signed_percent(change(record.base.npv, each.npv)) * bool(index))
        for index, (name, each) in enumerate(named.items())
        if each
    ]
    return pd.DataFrame(rows, columns=["Schedule", record.setup.objective.label, "Gain"])


def how_sure(record: Record, gains: pd.DataFrame) -> list[str]:
    """`gains` is the table of other prices and discount rates."""
    setup, currency = record.setup, record.setup.valuation.economics.currency
    sentences = ["Every NPV here is from a run of the simulator."]
    own = [r.best_npv - r.base_npv for r in record.realizations() if r.best_npv is not None]
    if own:
        winners = sum(gain > 0 for gain in own)
        sentences.append(
            f"It gains on {winners} of {counted(len(own), 'realization')}: from {brief(min(own))} "
            f"to {brief(max(own))} {currency}."
        )
    base, best = record.held_out_means()
    if base is not None and best is not None:
        sentences.append(
            f"Held-out gain: {brief(best - base)}, {signed_percent(change(base, best))}."
        )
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
        cases = gains.set_index("Prices").drop(OWN_PRICES).to_numpy()
        sentences.append(
            f"At other prices and discount rates the gain is {brief(cases.min())} to "
            f"{brief(cases.max())} {currency}."
        )
    return sentences
