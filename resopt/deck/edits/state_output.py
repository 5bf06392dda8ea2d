"""Has the simulator write the reservoir's states in the forecast, and none in the history."""

from dataclasses import replace

from resopt.deck.edits.splicing import with_texts
from resopt.deck.files.case import EVERY_STATE, NO_STATES, Case, with_state_output
from resopt.deck.model import Deck
from resopt.deck.schedule.timeline import SAME_TIME_DAYS, read_timeline


def with_states_from(deck: Deck, case: Case, day: float, at_every_step: bool) -> Case:
    """Write the state on a day on which the case ends a report step, and maybe all later ones."""
    if day <= deck.timeline.first_day:
        # A restart writes no state for its first day, so the first step's has to stand in.
        return with_state_output(case, at_every_step or day > 0)
    start, unit = deck.timeline.start, deck.timeline.time_in_days
    timeline = read_timeline(case.schedule, start, unit, deck.restart.day)
    last_step = timeline.steps[timeline.index_at(day - SAME_TIME_DAYS)]
    texts = {last_step.start_day: EVERY_STATE}
    if not at_every_step:
        asks_for_last_state = case.head[-1].keyword == "RPTRST"
        texts[last_step.end_day] = case.head[-1].text if asks_for_last_state else NO_STATES
    return replace(case, schedule=with_texts(case.schedule, timeline, texts))
