"""What a run decided for each well that it could drill, move or convert."""

from resopt.runs.record import Record
from resopt.runs.results import DecidedWell


def decided_wells(record: Record) -> tuple[DecidedWell, ...]:
    """The wells that a rig drills come first, in the order of drilling."""
    development = record.development
    developments = record.setup.space.developments
    if not (development and developments):
        return ()
    openings = {opening.well: opening for opening in development.openings}
    columns = {head.name: (head.i, head.j) for head in record.setup.well_heads}
    columns |= {place.well: (place.i, place.j) for place in development.places}
    conversions = {conversion.well: conversion.day for conversion in development.conversions}
    others = [place.well for place in development.places]
    others += [each.well for each in developments.convertibles]
    return tuple(
        DecidedWell(
            name,
            name not in development.undrilled,
            openings[name].start_day if name in openings else None,
            openings[name].open_day if name in openings else None,
            *columns[name],
            conversions.get(name),
        )
        for name in dict.fromkeys([*openings, *development.undrilled, *others])
    )
