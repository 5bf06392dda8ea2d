"""Takes a rate's range from what the well achieves, where the deck's rate is a placeholder."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import ceil, floor, log10

from resopt.arrays import Vectors
from resopt.decisions.building import Controls
from resopt.decisions.space import DecisionSpace
from resopt.decisions.variable import Piece, Slot, Variable
from resopt.deck.summary_keys import WELL_KEYWORDS
from resopt.schedule import Target, is_floor

FAR = 2.0
"""A rate of more than this many times the well's highest is one that it never nears."""
HEADROOM = 1.5
"""Choking its neighbours lets a well do more than in the base case."""


def achievable_space(
    controls: Controls, base_cases: Sequence[Vectors], start: Sequence[Target]
) -> DecisionSpace:
    """A `max` that only repeats the deck's rate, as `resopt init` writes it, is narrowed too."""
    space, peaks = controls.space, _peak_rates(controls.space, base_cases)
    only_chokes = all(_only_chokes(v, piece) for v in space.variables for piece in v.pieces)

    def narrowed(variable: Variable) -> Variable:
        peak = peaks.get(variable.slot)
        if not peak or not (only_chokes or variable.slot in controls.open_ended):
            return variable
        # The start must stay within reach, also where it leaves the placeholder in force.
        own = [target for target in start if (target.well, target.control) == variable.slot[:2]]
        if start and variable.fraction_of(own) == 1:
            return variable
        wanted = (t.value for t in own if t.value not in {piece.base for piece in variable.pieces})
        high = max([_rounded_up(HEADROOM * peak), *wanted])
        pieces = tuple(
            replace(p, high=min(high, p.high))
            if p.low < peak and FAR * peak < p.high == p.base
            else p
            for p in variable.pieces
        )
        return replace(variable, pieces=pieces)

    return replace(space, variables=tuple(map(narrowed, space.variables)))


def describe_narrowing(before: DecisionSpace, after: DecisionSpace) -> list[str]:
    pairs = zip(before.variables, after.variables, strict=True)
    if not (wells := dict.fromkeys(old.well for old, new in pairs if old != new)):
        return []
    return [
        f"In the base case these wells never near the deck's rate, so their ranges end at "
        f"{HEADROOM:g} times the most that they achieve: {', '.join(wells)}. Give another max "
        "under [[controls]] to choose the range yourself."
    ]


def _peak_rates(space: DecisionSpace, runs: Sequence[Vectors]) -> dict[Slot, float]:
    """While they have variables, and over all realizations."""
    peaks: dict[Slot, float] = defaultdict(float)
    for vectors in runs:
        middles = (vectors["DAYS"][:-1] + vectors["DAYS"][1:]) / 2
        for variable in space.variables:
            key = f"{WELL_KEYWORDS[variable.kind, variable.control]}:{variable.well}"
            for piece in variable.pieces if variable.control != "bhp" and key in vectors else ():
                during = vectors[key][1:][(middles > piece.start_day) & (middles < piece.end_day)]
                peaks[variable.slot] = max(peaks[variable.slot], float(during.max(initial=0)))
    return dict(peaks)


def _only_chokes(variable: Variable, piece: Piece) -> bool:
    if piece.base is None:
        return True
    has_floor = is_floor(variable.kind, variable.control)
    return piece.low >= piece.base if has_floor else piece.high <= piece.base


def _rounded_up(value: float) -> float:
    """To two digits."""
    exponent = floor(log10(value)) - 1
    return float(f"{ceil(value / 10**exponent)}e{exponent}")
