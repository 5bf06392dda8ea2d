"""Adds the wells of [[drilling.new_wells]] to a deck, so that they can be drilled like its own."""

from resopt.config.development import NewWellEntry
from resopt.config.loading import LoadedConfig
from resopt.decisions.naming import configured_well
from resopt.deck.edits.new_wells import add_well, keep_patterns_off, with_room_for_wells
from resopt.deck.edits.splicing import Edits
from resopt.deck.model import Deck, with_edits
from resopt.deck.wells.designs import design_like, why_no_model
from resopt.deck.wells.zones import connections_on


def with_new_wells(deck: Deck, config: LoadedConfig, start_day: float) -> Deck:
    entries = config.values.drilling.new_wells if config.values.drilling else ()
    if not entries:
        return deck
    edits = Edits()
    names = [entry.name for entry in entries]
    keep_patterns_off(deck, edits, names, start_day)
    keys = [f"drilling, new_wells entry {number + 1}" for number in range(len(entries))]
    for entry, key in zip(entries, keys, strict=True):
        if entry.name in deck.wells or names.count(entry.name) > 1:
            raise config.error(f"{key}, name", f"another well is named {entry.name}. Rename it.")
        _check_place(deck, entry, config, key)
        model = configured_well(entry.like, deck, config, f"{key}, like")
        if reason := why_no_model(deck, model, start_day):
            raise config.error(f"{key}, like", f"{model.name} {reason}. Name another well.")
        first, last = entry.layers
        cells = [(entry.i, entry.j, k) for k in range(first, last + 1)]
        add_well(edits, design_like(deck, model, start_day), entry.name, cells)
    edited = with_edits(with_room_for_wells(deck, len(entries)), edits, "new wells from")
    for entry, key in zip(entries, keys, strict=True):
        if not connections_on(edited, entry.name, start_day):
            raise config.error(key, "none of these cells is active. Change i, j or layers.")
    return edited


def _check_place(deck: Deck, entry: NewWellEntry, config: LoadedConfig, key: str) -> None:
    places = {"i": entry.i, "j": entry.j, "layers": entry.layers[1]}
    for (axis, place), size in zip(places.items(), deck.parsed.shape, strict=True):
        if place > size:
            raise config.error(f"{key}, {axis}", f"the grid ends at {size}. Lower it.")
