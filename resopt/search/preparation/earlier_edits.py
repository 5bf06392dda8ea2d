"""Judges a folder of a release that did not yet verify its edits or audit its developments."""

from collections import defaultdict
from collections.abc import Sequence

from resopt.deck.edits.templater import events_with_targets
from resopt.deck.edits.verification import Statement, statements
from resopt.deck.model import read_deck
from resopt.deck.schedule.events import Event
from resopt.errors import InputError
from resopt.problem.problem import Problem
from resopt.runs.delivery import deck_folders
from resopt.runs.loading import deck_in
from resopt.runs.record import load_record
from resopt.runs.store import Store
from resopt.simulators.runner import SimulatorOutput
from resopt.simulators.scratch import scratch_folder


def edits_stand(store: Store, problem: Problem) -> bool:
    """Whether its best schedule passes today's audit, and its deck says what today's would."""
    try:
        record = load_record(store)
    except InputError:  # It has not got past its base case.
        return not problem.undeveloped[0].deck.late_wells
    best = record.best
    developed = problem.under(best.development)
    targets = [] if best.point is None else record.space.targets(best.point)
    for simulation in best.simulations:
        output = SimulatorOutput(0, store.vectors(*simulation.key))
        realization = developed.realizations[simulation.realization]
        if realization.audit(targets, output, ()).fails_development:
            return False
    first = developed.realizations[0]
    delivered = deck_in(deck_folders(store.folder, record)[0])
    if not delivered.is_file():
        return not first.deck.late_wells
    try:
        with scratch_folder() as scratch:
            earlier = read_deck(delivered, scratch).events
    except InputError:
        return False
    days = (first.valuation.start_day, *first.report_days)
    today = events_with_targets(first.deck, targets, days, best.simulations[0].audit.kept_shut)
    return _by_owner(earlier) == _by_owner(today)


def _by_owner(events: Sequence[Event]) -> dict[str, list[Statement]]:
    """Records for different wells, groups and UDQs may come in any order."""
    found = defaultdict(list)
    for each in statements(event for event in events if event.subject or event.keyword == "UDQ"):
        owner = each.items[1 if each.keyword == "UDQ" else 0]
        found[owner].append(each._replace(day=round(each.day, 4)))
    return found
