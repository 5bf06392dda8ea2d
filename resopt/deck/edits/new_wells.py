"""Adds a vertical well that the deck does not have, or runs one of its own like another."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from resopt.deck.edits.splicing import Edits
from resopt.deck.edits.verification import ADVICE
from resopt.deck.files.case import insert_after
from resopt.deck.files.scanner import Block, scan
from resopt.deck.model import Deck
from resopt.deck.schedule.events import is_pattern
from resopt.deck.schedule.expansion import matches
from resopt.deck.schedule.keywords import Entry, spelled, with_items
from resopt.deck.wells.designs import WellDesign
from resopt.deck.wells.zones import connections_on
from resopt.domain.interventions import Cell
from resopt.errors import RunError

WELLS, CONNECTIONS, WELLS_IN_GROUP = 0, 1, 3
"""These are positions in WELLDIMS."""


def with_room_for_wells(deck: Deck, count: int) -> Deck:
    """Raise WELLDIMS for so many more wells, and for more connections down a whole column."""
    stated = deck.source.find("WELLDIMS")
    items = stated[-1].records[0].items if stated else ()
    wells = deck.resolved_on(deck.timeline.end_day).values()
    needed = {
        WELLS: len(deck.wells) + count,
        CONNECTIONS: max((len(well.connections) for well in wells), default=0)
        + deck.parsed.shape[2],
        WELLS_IN_GROUP: len(deck.wells) + count,
    }
    sizes = {}
    for place, size in needed.items():
        is_given = place < len(items) and items[place] is not None
        given = int(stated[-1].records[0].number(place)) if is_given else 0
        # Actions may define wells that resopt does not count.
        sizes[place] = max(size, given + (count if place != CONNECTIONS else 0))
    text = f"WELLDIMS\n {' '.join(map(spelled, with_items(items, sizes)))} /\n"
    blocks: list[Block] = []
    for block in deck.source.blocks:
        blocks.append(block.commented_out() if block.keyword == "WELLDIMS" else block)
        if stated and block is stated[-1]:
            blocks += scan(text, None)
    if not stated:
        blocks = insert_after(blocks, "RUNSPEC", text)
    return replace(deck, source=replace(deck.source, blocks=blocks))


def add_well(edits: Edits, design: WellDesign, name: str, cells: Sequence[Cell]) -> None:
    """Add the records of a well that opens on the design's first day."""
    connections = [connection_record(name, cell, design.diameter) for cell in cells]
    run_as_designed(edits, design, name, cells[0][:2], connections)


def run_as_designed(
    edits: Edits, design: WellDesign, name: str, head: tuple[int, int], set_up: Sequence[Entry] = ()
) -> None:
    """Give a well the design's group, datum and limits. `set_up` comes before the limits."""
    specification = with_items(design.specification, {0: name, 2: head[0], 3: head[1]})
    edits.added[design.periods[0].start_day] += [("WELSPECS", specification), *set_up]
    for day, (keyword, items) in design.records:
        edits.added[day].append((keyword, (name, *items[1:])))


def connection_record(well: str, cell: Cell, diameter: float) -> Entry:
    """Flow works the connection's factor out from the cell and the diameter."""
    return "COMPDAT", (well, *cell, cell[2], "OPEN", None, None, diameter)


def keep_patterns_off(deck: Deck, edits: Edits, names: Collection[str], day: float) -> None:
    """Write out the deck's later records whose patterns would also fit these new wells."""

    def fits(pattern: str) -> bool:
        return is_pattern(pattern) and any(matches(pattern, name) for name in names)

    for event in deck.events:
        if event.day <= day or event.action:
            continue
        if event.keyword == "WLIST":
            if any(fits(str(item)) for item in event.items[2:] if item):
                edits.replaced[event] = [("WLIST", (*event.items[:2], *event.owners))]
        elif event.subject == "well" and fits(event.pattern):
            edits.write_out(event)


def verify_open(edited: Deck, well: str, cells: Sequence[Cell], day: float) -> None:
    """Raise RunError if opm has a cell as shut. It has no connection in an inactive cell."""
    for connection in connections_on(edited, well, day):
        if connection.cell in cells and not connection.is_open:
            raise RunError(
                f"{edited.source}: {well} was to be open in cell {connection.cell} on "
                f"{edited.timeline.describe(day)}, but is shut there. {ADVICE}"
            )
