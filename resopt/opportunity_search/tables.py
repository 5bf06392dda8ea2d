"""The findings as a table, and as the sentences that the terminal and the report share."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from resopt.common.wording import listed
from resopt.opportunity_search.findings import Confirmation, Findings
from resopt.report.numbers import brief, signed_brief

CSV_FILE = "opportunities.csv"
COLUMNS = "rank,kind,well,i,j,k1,k2,date,predicted_gain,confirmed_gain,deck"
MOST_NAMED = 4
LEAST_SHARE = 0.02
"""A well that loses less than this share of the largest change is not named."""


@dataclass(frozen=True)
class Sentences:
    headline: str
    paying: list[str]
    losing: list[str]
    together: str | None


def opportunities_table(findings: Findings) -> pd.DataFrame:
    """Realizations add the column `share_paying`, and a tail adds `tail_gain`."""
    rows = []
    for rank, each in enumerate(findings.opportunities, start=1):
        found = each.confirmation
        outcome = (found.gain, found.deck, found.share_paying) if found else (np.nan, None, np.nan)
        place = *each.column, *each.layers
        rows.append((rank, each.kind, each.well, *place, each.date, each.predicted_gain, *outcome))
    table = pd.DataFrame(rows, columns=[*COLUMNS.split(","), "share_paying"])
    tails = [each.confirmation and each.confirmation.tail_gain for each in findings.opportunities]
    if any(tails):
        table["tail_gain"] = np.array(tails, dtype=float)
    return table if findings.realizations else table.drop(columns="share_paying")


def sentences(findings: Findings) -> Sentences:
    paying: list[str] = []
    losing: list[str] = []
    for each, confirmation in findings.confirmed:
        line = f"{each.words}: {_outcome(confirmation, findings)}"
        (paying if confirmation.gain > 0 else losing).append(line)
    headline = "Nothing that was simulated pays for itself."
    if paying:
        date = findings.opportunities[0].date
        headline = (
            f"The simulator confirms these gains, each done alone on {date}, net of its cost."
        )
    elif not losing:
        headline = "No gain has been confirmed."
    together = None
    if joint := findings.together:
        together = (
            f"Together ({'; '.join(joint.words)}): {_outcome(joint.confirmation, findings)} Their "
            f"gains alone add up to {brief(joint.sum_of_gains)}."
        )
    return Sentences(headline, paying, losing, together)


def whose_oil(confirmation: Confirmation, unit: str) -> str:
    changes = confirmation.oil_by_well
    least = LEAST_SHARE * max((abs(change) for _, change in changes), default=0.0)
    taken = [f"{brief(-change)} from {well}" for well, change in changes if change < -least]
    direction = "more" if confirmation.oil >= 0 else "less"
    field = f"The field produces {brief(abs(confirmation.oil))} {unit} {direction} oil."
    if not taken:
        return f"{field} No well produces notably less."
    more = ", and less from others" if taken[MOST_NAMED:] else ""
    return f"{field} It takes {listed(taken[:MOST_NAMED])}{more}."


def _outcome(confirmation: Confirmation, findings: Findings) -> str:
    verb = "gains" if confirmation.gain > 0 else "loses"
    text = f"{verb} {brief(abs(confirmation.gain))} {findings.currency}"
    if findings.realizations:
        text += f" on average, and pays on {confirmation.share_paying:.0%} of the realizations"
    if confirmation.tail_gain:
        in_forecast = signed_brief(confirmation.gain - confirmation.tail_gain)
        text += f" ({in_forecast} in the forecast, {signed_brief(confirmation.tail_gain)} after it)"
    if abs(confirmation.gain) < findings.noise:
        text += ", which is within the simulator's own noise"
    return " ".join([f"{text}.", *confirmation.doubts])
