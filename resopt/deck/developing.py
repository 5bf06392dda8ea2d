"""Writes a development into a deck, which then reads as if its author had."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from resopt.deck.keywords import SEGMENT_KEYWORDS, Entry, Item, keyword_text, with_items
from resopt.deck.model import Deck, with_schedule
from resopt.deck.overrides import Edits
from resopt.deck.scanner import Block, Record, parse_number, scan
from resopt.deck.templater import interrupted, with_replaced_records
from resopt.deck.timeline import SAME_TIME_DAYS
from resopt.deck.wells import Well, match_wells
from resopt.development import Development, Place
from resopt.schedule import RATES

COLUMN_ITEM = {"WELSPECS": 2, "COMPDAT": 1, "WELOPEN": 2, "WPIMULT": 2, "COMPLUMP": 1, "CECON": 1}
"""Where I stands in each keyword that may name a well's cells. J follows it."""
FROM_THE_CELL = dict.fromkeys((7, 9, 13))
"""COMPDAT's connection factor, Kh and equivalent radius."""
# fmt: off
SETTING_UP = {
    *COLUMN_ITEM, *SEGMENT_KEYWORDS, "COMPORD", "WCONPROD", "WCONINJE", "WELTARG", "WEFAC", "WECON",
    "WTEST", "WGRUPCON", "WPOLYMER", "WSOLVENT", "WSALT", "WFOAM", "WTEMP", "WSEGVALV", "WSEGSICD",
    "WSEGAICD", "WVFPDP", "WVFPEXP", "WLIFTOPT", "WDFAC",
}
# fmt: on
"""The keywords that make a well ready to flow."""
STIRRING_RATE = 1e-6
Rewrite = Callable[[str, Record], Sequence[Sequence[Item]]]
"""Takes a keyword and one of its records, and gives the items of those that stand in its place."""


def with_wells_ready(deck: Deck, names: Sequence[str], start_day: float) -> Deck:
    """Give the deck with these wells set up and open on a day, however late it brings them in."""
    due = {name: _ready_day(deck.wells[name]) for name in names}
    moved: list[Entry] = []
    blocks, is_action, steps = [], False, deck.timeline.steps
    for number, block in enumerate(deck.schedule[1:], start=1):
        index = bisect_left(steps, number, key=lambda step: step.block)
        day = steps[index].start_day if index < len(steps) else None
        is_action = block.keyword == "ACTIONX" or (is_action and block.keyword != "ENDACTIO")
        late = [name for name in names if day is not None and start_day < day <= due[name]]
        blocks.append(_without(block, late, moved) if late and not is_action else [block])
    if moved:
        deck = _rebuilt(deck, blocks, {start_day: _text(moved)})
    opened: dict[float, list[Entry]] = defaultdict(list)
    for name in names:
        well = deck.wells[name]
        first_open = next((p.start_day for p in well.periods if p.state.is_open), float("inf"))
        for day in _mention_days(well, start_day, first_open):
            opened[day].append(("WELOPEN", (name, "OPEN")))
    unedited = [[block] for block in deck.schedule[1:]]
    texts = {day: _text(entries) for day, entries in opened.items()}
    return _rebuilt(deck, unedited, texts) if opened else deck


def developed(deck: Deck, development: Development, start_day: float, needs_motion: bool) -> Deck:
    """The wells that it drills must be ready from `start_day`.

    With `needs_motion`, the simulator aborts in a step in which no saturation changes.
    """
    added: dict[float, list[Entry]] = defaultdict(list)
    for name in (*development.undrilled, *(opening.well for opening in development.openings)):
        well, (open_day, _) = deck.wells[name], development.span_of(name)
        shut_on = _mention_days(well, start_day, open_day)
        for day in shut_on:
            added[day].append(("WELOPEN", (name, "SHUT")))
        if shut_on and open_day < deck.timeline.end_day and well.state_on(open_day).is_open:
            added[open_day].append(("WELOPEN", (name, "OPEN")))
    if needs_motion:
        _stir(deck, development, start_day, added)
    edits = Edits()
    for conversion in development.conversions:
        for mention in deck.wells[conversion.well].mentions:
            if mention.place and mention.day > conversion.day:
                edits.replaced[mention.place][conversion.well] = []
        limits = conversion.water_rate, None, conversion.bhp
        items = conversion.well, "WATER", "OPEN", "RATE", *limits
        added[conversion.day].append(("WCONINJE", items))
    blocks = with_replaced_records(deck, deck.schedule[1:], edits)
    for place in development.places:
        blocks = [[new for block in own for new in _moved(block, place)] for own in blocks]
    return _rebuilt(deck, blocks, {day: _text(entries) for day, entries in added.items()})


def _stir(
    deck: Deck, development: Development, start_day: float, added: dict[float, list[Entry]]
) -> None:
    """A flat field is exactly at rest until its first well opens, unless one trickles."""
    days = {name: development.span_of(name)[0] for name in deck.wells}
    flowing = [name for name, well in deck.wells.items() if well.state_on(start_day).is_open]
    end_day = min([deck.timeline.end_day, *(days[name] for name in flowing)])
    if deck.parsed.state.grid().nz > 1 or end_day <= start_day:
        return
    for name in sorted(flowing, key=lambda name: days[name]):
        state = (well := deck.wells[name]).state_on(start_day)
        is_steady = _mention_days(well, start_day, end_day + SAME_TIME_DAYS) == [start_day]
        if is_steady and state.control in RATES and (limit := state.limit(state.control)):
            added[start_day].remove(("WELOPEN", (name, "SHUT")))
            added[start_day].append(("WELTARG", (name, state.mode, STIRRING_RATE)))
            added[end_day].append(("WELTARG", (name, state.mode, limit)))
            added[end_day] += [("WELOPEN", (name, "SHUT"))] * (days[name] > end_day)
            return


def has_own_factors(deck: Deck, name: str) -> bool:
    """Whether COMPDAT gives any of the well's connection factors."""
    records = (r for block in deck.schedule if block.keyword == "COMPDAT" for r in block.records)
    return any(_names(r, name) and _gives_factor(r) for r in records)


def _gives_factor(record: Record) -> bool:
    return any((parse_number(record.word(item)) or 0) > 0 for item in FROM_THE_CELL)


def _ready_day(well: Well) -> float:
    """Give the day on which the deck first opens it, or else first gives it controls."""
    opened = [period.start_day for period in well.periods if period.state.is_open]
    return [*opened, *(period.start_day for period in well.periods if period.state.mode)][0]


def _mention_days(well: Well, start_day: float, end_day: float) -> list[float]:
    """Give the first day, and the others on which the deck may open or shut the well."""
    days = {start_day, *(m.day for m in well.mentions), *(p.start_day for p in well.periods)}
    return sorted(day for day in days if start_day <= day < end_day)


def _names(record: Record, well: str) -> bool:
    return bool(match_wells((record[0] or "*").removeprefix("\\"), [well]))


def _without(block: Block, wells: list[str], moved: list[Entry]) -> list[Block]:
    """Take out the records that set these wells up. One that has a pattern is only copied."""
    owner = ""

    def rest(keyword: str, record: Record) -> list[Sequence[Item]]:
        nonlocal owner
        if keyword in SEGMENT_KEYWORDS:
            is_first = parse_number(record.word(0)) is None or record[0] in wells
            owner = (record[0] or "") if is_first else owner
            moved.extend([(keyword, record.items)] * (owner in wells))
            return [record.items] * (owner not in wells)
        specified = {items[0] for own, items in moved if own == "WELSPECS"}
        for well in (well for well in wells if _names(record, well)):
            if record[0] == well or well in specified:
                moved.append((keyword, (well, *record.items[1:])))
        return [record.items] * (record[0] not in wells)

    return _rewritten(block, SETTING_UP, rest)


def _moved(block: Block, place: Place) -> list[Block]:
    def at_place(keyword: str, record: Record) -> list[Sequence[Item]]:
        first, changes = COLUMN_ITEM[keyword], dict[int, Item]()
        if record[0] == place.well and (parse_number(record.word(first)) or 0) > 0:
            changes = {first: place.i, first + 1: place.j}
        if keyword == "COMPDAT" and _names(record, place.well) and _gives_factor(record):
            changes |= {0: place.well, **FROM_THE_CELL}
        if not changes:
            return [record.items]
        return [*[record.items] * (record[0] != place.well), with_items(record.items, changes)]

    return _rewritten(block, set(COLUMN_ITEM), at_place)


def _rewritten(block: Block, keywords: set[str], rewrite: Rewrite) -> list[Block]:
    """Text that passes through unread may hold some of these keywords too."""
    parts = [block] if block.keyword else list(scan(block.text, Path(), keywords))
    new = [
        [tuple(items) for record in part.records for items in rewrite(part.keyword, record)]
        if part.keyword in keywords
        else [record.items for record in part.records]
        for part in parts
    ]
    blocks, is_changed = [], False
    for part, records in zip(parts, new, strict=True):
        if records == [record.items for record in part.records]:
            blocks.append(Block(part.text))
        else:
            text, is_changed = _text((part.keyword, items) for items in records), True
            blocks += [Block(part.commented_out().text), Block(text)]
    return blocks if is_changed else [block]


def _text(entries: Iterable[Entry]) -> str:
    """A well's segments need a keyword of their own."""
    runs: list[list[Entry]] = [[]]
    for keyword, items in entries:
        if keyword in SEGMENT_KEYWORDS and parse_number(str(items[0])) is None:
            runs.append([])
        runs[-1].append((keyword, items))
    return "".join(map(keyword_text, runs))


def _rebuilt(deck: Deck, blocks: list[list[Block]], texts: dict[float, str]) -> Deck:
    insertions = {day: f"\n-- resopt: wells on day {day:.12g}\n{t}" for day, t in texts.items()}
    schedule = [deck.schedule[0]]
    for block in interrupted(deck, blocks, insertions):
        is_ours = block.file is None and not block.keyword
        schedule += (
            [replace(b, file=None) for b in scan(block.text, Path())] if is_ours else [block]
        )
    return with_schedule(deck, schedule)
