"""Settles the tail that every schedule of a problem is valued with."""

from collections.abc import Sequence

from resopt.common.arrays import Vectors
from resopt.deck.model import Deck, with_later_steps
from resopt.domain.tail import Tail, tail_days
from resopt.problem.economics.break_even import break_even_limits
from resopt.problem.economics.valuation import Valuation
from resopt.simulators.log import gist_of, reason_in
from resopt.simulators.runner import SimulatorOutput

FIELD_ENDS = "No tail: the field ends with the deck"


class TailError(Exception):
    """The deck runs, but its tail does not. The message says so to the user."""

    def __init__(self, output: SimulatorOutput) -> None:
        said = f" ({gist})" if (gist := gist_of(reason_in(output.log))) else ""
        super().__init__(
            f"The field cannot be run on after the deck's last day: the simulator {output.failure}"
            f"{said}. All figures are of the forecast alone, and a plan may gain there by leaving "
            "less behind. Add report steps to the deck until the field ends, or lower tail_years "
            "under [economics]."
        )


def runs_on(deck: Deck, valuation: Valuation) -> bool:
    """A field has ended if none of its wells can flow in the deck's last step."""
    end_day = deck.timeline.end_day
    is_open = any(well.state_on(end_day).can_flow for well in deck.wells.values())
    return is_open and valuation.economics.tail_years > 0


def tail_for(deck: Deck, valuation: Valuation, forecasts: Sequence[Vectors]) -> Tail:
    """`forecasts` are the deck's own schedule on each realization, and settle the limits."""
    end_day = deck.timeline.end_day
    steps = sum(step.end_day > valuation.start_day for step in deck.timeline.steps)
    usual_step_days = (end_day - valuation.start_day) / steps
    days = tail_days(end_day, usual_step_days, valuation.economics.tail_years)
    return Tail(
        days, break_even_limits(with_later_steps(deck, days), valuation, forecasts, days[0])
    )


def describe_tail(valuation: Valuation) -> str:
    if not valuation.tail:
        return FIELD_ENDS
    start, end = valuation.dates_in_words(
        map(round, (valuation.tail.start_day, valuation.tail.end_day))
    )
    return (
        f"Tail: after {start}, every schedule runs on under the deck's last controls and reactive "
        f"control, until its discounted cash peaks, or at most to {end}. Set tail_years = 0 under "
        "[economics] if the field ends with the deck"
    )
