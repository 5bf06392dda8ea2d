"""Takes a rate's range from what is achieved, where the deck's rate is a placeholder or absent."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import ceil, floor, log10

from resopt.common.arrays import Floats, Vectors
from resopt.decisions.space import DecisionSpace
from resopt.decisions.targets.building import Controls
from resopt.decisions.targets.variable import Piece, Slot, Variable
from resopt.deck.summary_keys import CONTROL_MODE
from resopt.domain.controls import RATES, is_floor
from resopt.domain.schedule import Target

FAR = 2.0
"""A rate of more than this many times the well's highest is one that it never nears."""
FAR_FOR_GIVEN_MAX = 10.0
"""A `max` under [[controls]] is the user's choice, unless it repeats a rate as far off as this."""
HEADROOM = 1.5
"""Choking its neighbours lets a well do more than in the base case."""


def achievable_space(
    controls: Controls, base_cases: Sequence[Vectors], start: Sequence[Target]
) -> DecisionSpace:
    """End the rates' ranges near what the wells achieve in the base cases.

    A `max` that only repeats a placeholder, as `resopt init` writes it, is narrowed too.
    """
    space = controls.space
    peaks, in_groups = _achievements(space, base_cases)
    reaches = _reaches(peaks, in_groups)
    only_chokes = all(_only_chokes(v, piece) for v in space.variables for piece in v.pieces)

    def narrowed(variable: Variable) -> Variable:
        if variable.control not in RATES:
            return variable
        peak = peaks.get(variable.slot, 0.0)
        reach = reaches.get(variable.slot, 0.0)
        start_targets = [t for t in start if (t.well, t.control) == variable.slot[:2]]
        # The start must stay within reach, also where it leaves the placeholder in force.
        deck_values = {piece.base for piece in variable.pieces}
        wanted = [target.value for target in start_targets if target.value not in deck_values]
        starts_at_max = bool(start) and variable.fraction_of(start_targets) == 1
        is_open_ended = variable.slot in controls.open_ended
        may_narrow = (only_chokes or is_open_ended) and not starts_at_max
        far = FAR if is_open_ended else FAR_FOR_GIVEN_MAX

        def settled(piece: Piece) -> Piece:
            lowest = max(piece.low, piece.least) + piece.step
            if piece.is_provisional:
                high = max(reach or piece.high, HEADROOM * lowest, *wanted)
                return replace(piece, high=high, is_provisional=False).on_steps()
            is_placeholder = piece.high == piece.base and far * peak < piece.high
            if may_narrow and is_placeholder and piece.low < peak:
                high = min(max([reach, lowest, *wanted]), piece.high)
                return replace(piece, high=high).on_steps()
            return piece

        return replace(variable, pieces=tuple(map(settled, variable.pieces)))

    return replace(space, variables=tuple(map(narrowed, space.variables)))


def describe_narrowing(before: DecisionSpace, after: DecisionSpace) -> list[str]:
    names = dict.fromkeys(
        old.name
        for old, new in zip(before.variables, after.variables, strict=True)
        for was, now in zip(old.pieces, new.pieces, strict=True)
        if was != now and not was.is_provisional
    )
    if not names:
        return []
    return [
        f"In the base case these wells never near the deck's rate, so their ranges end at "
        f"{HEADROOM:g} times the most that they achieve, or more under group control: "
        f"{', '.join(names)}. To choose the range yourself, give a max under [[controls]] that "
        "is not the deck's rate."
    ]


def _achievements(
    space: DecisionSpace, runs: Sequence[Vectors]
) -> tuple[dict[Slot, float], set[Slot]]:
    """Give the peak rates over all realizations, and the slots that a group ever controlled."""
    peaks: dict[Slot, float] = defaultdict(float)
    in_groups = set()
    for vectors in runs:
        for variable in space.variables:
            if variable.control not in RATES:
                continue
            rates = _while_decided(variable, vectors, variable.achieved_key)
            peaks[variable.slot] = max(peaks[variable.slot], float(rates.max(initial=0)))
            modes = _while_decided(variable, vectors, f"{CONTROL_MODE}:{variable.name}")
            if (modes < 0).any():  # A negative mode is group control.
                in_groups.add(variable.slot)
    return dict(peaks), in_groups


def _while_decided(variable: Variable, vectors: Vectors, key: str | None) -> Floats:
    """Give the vector's values in the steps that the variable decides."""
    days = vectors["DAYS"]
    if key not in vectors:
        return days[:0]
    middles = (days[:-1] + days[1:]) / 2
    during = sum((middles > p.start_day) & (middles < p.end_day) for p in variable.pieces)
    return vectors[key][1:][during > 0]


def _reaches(peaks: dict[Slot, float], in_groups: set[Slot]) -> dict[Slot, float]:
    """Estimate the highest rate that each well or group may reach under other targets."""
    reaches = {}
    for slot, peak in peaks.items():
        alike = [other for other in peaks if other != slot and other[1:] == slot[1:]]
        if not peak:  # The base case says nothing of it, so it is taken to be like the best.
            reach = HEADROOM * max((peaks[other] for other in alike), default=0.0)
        elif slot in in_groups:  # It takes over the share of a neighbour that is choked.
            shares = (peaks[other] for other in alike if other in in_groups)
            reach = max(HEADROOM * peak, peak + max(shares, default=0.0))
        else:
            reach = HEADROOM * peak
        reaches[slot] = _rounded_up(reach) if reach else reach
    return reaches


def _only_chokes(variable: Variable, piece: Piece) -> bool:
    if piece.base is None:
        return True
    has_floor = is_floor(variable.kind, variable.control)
    return piece.low >= piece.base if has_floor else piece.high <= piece.base


def _rounded_up(value: float) -> float:
    """Round up to two significant digits."""
    exponent = floor(log10(value)) - 1
    return float(f"{ceil(value / 10**exponent)}e{exponent}")
