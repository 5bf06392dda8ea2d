"""Which control a well is choked by, and a control's range in one period."""

from itertools import chain

from resopt.config.models import ControlEntry
from resopt.decisions.targets.variable import Piece
from resopt.deck.model import Deck
from resopt.deck.wells.gas_lift import LIFT_AXIS
from resopt.deck.wells.groups import Group
from resopt.deck.wells.lift_tables import THP_AXIS, tabulated_range
from resopt.deck.wells.states import Controlled, Period, WellState
from resopt.domain.controls import CONTROL_OF_MNEMONIC, CONTROLS, MNEMONICS, RATES, Control
from resopt.domain.schedule import group_label

PROVISIONAL_LIQUID_RATE = 1e4
PROVISIONAL_GAS_RATE = 1e7
"""In m3/day: about what the largest wells do."""


class NoRangeError(Exception):
    """A control has no range in a period. The text is the reason, in words for the user."""

    def __init__(self, reason: str, is_minor: bool = False) -> None:
        """Being shut, or on another control, is a minor reason: it explains little."""
        super().__init__(reason)
        self.is_minor = is_minor


def choking_control(deck: Deck, period: Period) -> Control | None:
    """Give the well's own control, or a rate if that leaves no known range to choke it in."""
    state = period.state
    if state.control == "bhp":
        low, high = _default_range(deck, period, "bhp")
        if low is not None and high is not None and low < high:
            return "bhp"
    elif state.control in RATES:
        return state.control
    if state.kind == "injector":
        first = CONTROL_OF_MNEMONIC.get(state.injected_rate)
        rates = [first, "reservoir_rate"]
    else:
        target = _groups_rate(deck, period)
        first = target or ("liquid_rate" if deck.parsed.has("OIL") else None)
        rates = [target, *_stopping_rates(deck)]
    limited = (rate for rate in rates if rate and state.limit(rate) is not None)
    absent = (rate for rate in (first, *rates) if rate and MNEMONICS[rate] not in state.limits)
    return next(chain(limited, absent), None)


def choking_controls(deck: Deck, well: Controlled) -> set[Control | None]:
    """Give the choking controls of all the periods in which the well can be optimized."""
    return {choking_control(deck, p) for p in well.periods if not p.state.obstacle("bhp")}


def _stopping_rates(deck: Deck) -> list[Control]:
    """Give the rates that stop a producer when set to zero. That of an absent phase would not."""
    has = deck.parsed.has
    if not has("OIL"):
        return ["gas_rate" if has("GAS") else "water_rate", "reservoir_rate"]
    rates: list[Control] = ["oil_rate", "liquid_rate", "reservoir_rate"]
    return [*rates, "gas_rate"] if has("DISGAS") or has("VAPOIL") else rates


def _groups_rate(deck: Deck, period: Period) -> Control | None:
    """Give the rate that the nearest group with a target is on, unless that is its water."""
    groups = (deck.groups.get(group_label(name, "")) for name in period.state.groups)
    controls = (group.state_on(period.start_day).control for group in groups if group)
    return next((control for control in controls if control not in (None, "water_rate")), None)


def range_in(
    deck: Deck, owner: Controlled, period: Period, control: Control, entry: ControlEntry
) -> Piece:
    """Give the control's bounds in this period, or raise NoRangeError if it has none."""
    _check_optimized(deck, owner, period, control, entry)
    days = period.start_day, period.end_day
    step = entry.step or 0.0
    least = entry.min_flowing or 0.0
    default_low, default_high = _default_range(deck, period, control)
    low = default_low if entry.min is None else entry.min
    high = default_high if entry.max is None else entry.max
    if low is not None and high is None and control in RATES and not isinstance(owner, Group):
        high = max(_provisional_rate(deck, control), 2 * (low + step + least))
        piece = Piece(*days, low, high, base=None, is_provisional=True, step=step, least=least)
        return piece.on_steps()
    if low is None or high is None:
        raise NoRangeError(f"the deck gives no range for {control}; give min and max")
    base = period.state.limit(control)
    piece = Piece(*days, low, high, base, step=step, least=least).on_steps()
    if piece.low > piece.high:
        fixed = high if base is None else base
        return Piece(*days, fixed, fixed, base)
    return piece


def _check_optimized(
    deck: Deck, owner: Controlled, period: Period, control: Control, entry: ControlEntry
) -> None:
    state = period.state
    is_well = not isinstance(owner, Group)
    usual: Control | None = control
    if is_well and entry.min is None and entry.max is None:
        usual = choking_control(deck, period)
    needs_bounds = usual != control and not _needs_no_bounds(deck, owner, state, control)
    if obstacle := owner.obstacle(state, usual if needs_bounds else control):
        raise NoRangeError(obstacle, is_minor=is_well and not (owner.driven_by or state.can_flow))
    if needs_bounds:
        reason = f"choked by its {usual}, so another control needs min and max"
        raise NoRangeError(reason, is_minor=True)
    if entry.well_kind not in (None, state.kind):
        raise NoRangeError("not an injector" if entry.well_kind == "injector" else "not a producer")
    limits_produced_water = is_well and control == "water_rate" and state.kind == "producer"
    if limits_produced_water and not entry.kind and choking_control(deck, period) != control:
        raise NoRangeError('a producer; kind = "producer" would limit its water')


def _needs_no_bounds(deck: Deck, well: Controlled, state: WellState, control: Control) -> bool:
    """A table bounds THP and lift gas. A well that is on no target may be choked by any rate."""
    if CONTROLS[control].default_range in ("the table's THP", "the table's lift"):
        return True
    if control not in RATES or state.mode not in ("GRUP", "THP"):
        return False
    # An entry for one of the well's usual controls is meant only for the days on that control.
    return control not in choking_controls(deck, well)


def _default_range(
    deck: Deck, period: Period, control: Control
) -> tuple[float | None, float | None]:
    """Give the range between the value that stops the well and the deck's limit, lowest first."""
    state = period.state
    limit = state.limit(control)
    default_range = CONTROLS[control].default_range
    if default_range == "to the reservoir's pressure":
        pressure = deck.reservoir_pressure
        pressure = None if pressure is None else float(f"{pressure:.6g}")
        return (limit, pressure) if state.kind == "producer" else (pressure, limit)
    if default_range == "the table's THP":
        lowest, highest = tabulated_range(deck, period, THP_AXIS) or (None, None)
        if state.kind == "producer":
            return limit or lowest, highest
        return lowest, limit or highest
    if default_range == "the table's lift":
        return tabulated_range(deck, period, LIFT_AXIS) or (None, None)
    return 0.0, limit


def _provisional_rate(deck: Deck, control: Control) -> float:
    is_gas = CONTROLS[control].quantity == "gas"
    rate = PROVISIONAL_GAS_RATE if is_gas else PROVISIONAL_LIQUID_RATE
    return float(f"{rate / deck.units.rate_in_m3_per_day(control):.1g}")
