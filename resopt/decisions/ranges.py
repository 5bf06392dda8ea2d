"""Which control a well is choked by, and a control's range in one period."""

from itertools import chain

from resopt.config.models import ControlEntry
from resopt.decisions.variable import Piece
from resopt.deck.groups import Group
from resopt.deck.lift_tables import tabulated_thp
from resopt.deck.model import Deck
from resopt.deck.wells import CONTROL_OF_MNEMONIC, Controlled, Period, WellState
from resopt.schedule import MNEMONICS, RATES, Control, group_label

NEEDS_BOUNDS = "so another control needs min and max"
PROVISIONAL_LIQUID_RATE = 1e4
PROVISIONAL_GAS_RATE = 1e7
"""In m3/day: about what the largest wells do."""


def choking_control(deck: Deck, period: Period) -> Control | None:
    """Give the well's own control, or a rate if that leaves no known range to choke it in."""
    state = period.state
    if state.control == "bhp":
        low, high = _own_range(deck, state, "bhp")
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
    """Give those of all the periods in which the well can be optimized."""
    return {choking_control(deck, p) for p in well.periods if not p.state.obstacle("bhp")}


def _stopping_rates(deck: Deck) -> list[Control]:
    """Give those that stop a producer at zero. A limit on a phase that it lacks would not."""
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
) -> Piece | str:
    """Give the bounds in this period, or the reason that there are none."""
    state = period.state
    if entry.min is None and entry.max is None and not isinstance(owner, Group):
        usual = choking_control(deck, period)
        if usual != control and not _needs_no_bounds(deck, owner, state, control):
            return owner.obstacle(state, usual) or f"choked by its {usual}, {NEEDS_BOUNDS}"
    if obstacle := owner.obstacle(state, control):
        return obstacle
    if entry.well_kind not in (None, state.kind):
        return f"not a {entry.well_kind}".replace("a i", "an i")
    if (control, state.kind) == ("water_rate", "producer") and not (
        entry.kind or isinstance(owner, Group) or choking_control(deck, period) == control
    ):
        return 'a producer; kind = "producer" would limit its water'
    step, least = entry.step or 0.0, entry.min_flowing or 0.0
    own_low, own_high = _own_range(deck, state, control)
    low = own_low if entry.min is None else entry.min
    high = own_high if entry.max is None else entry.max
    if low is not None and high is None and control in RATES and not isinstance(owner, Group):
        high = max(_provisional_rate(deck, control), 2 * (low + step + least))
        return Piece(
            period.start_day, period.end_day, low, high, None, True, step, least
        ).on_steps()
    if low is None or high is None:
        return f"the deck gives no range for {control}; give min and max"
    base = state.limit(control)
    piece = Piece(period.start_day, period.end_day, low, high, base, False, step, least).on_steps()
    if piece.low > piece.high:
        fixed = high if base is None else base
        return Piece(period.start_day, period.end_day, fixed, fixed, base)
    return piece


def _needs_no_bounds(deck: Deck, well: Controlled, state: WellState, control: Control) -> bool:
    """A THP is bounded by its table. A well that is on no target may be choked by any rate."""
    if control == "thp":
        return True
    if control not in RATES or state.mode not in ("GRUP", "THP"):
        return False
    # An entry for one of the well's usual controls is meant for the days on which it is that.
    return control not in choking_controls(deck, well)


def _own_range(deck: Deck, state: WellState, control: Control) -> tuple[float | None, float | None]:
    """From where the well is stopped to the deck's limit, in rising order."""
    own = state.limit(control)
    if control == "bhp":
        pressure = deck.reservoir_pressure
        pressure = None if pressure is None else float(f"{pressure:.6g}")
        return (own, pressure) if state.kind == "producer" else (pressure, own)
    if control == "thp":
        lowest, highest = tabulated_thp(deck, state) or (None, None)
        return (own or lowest, highest) if state.kind == "producer" else (lowest, own or highest)
    return 0.0, own


def _provisional_rate(deck: Deck, control: Control) -> float:
    units = deck.units
    if control == "gas_rate":
        rate = PROVISIONAL_GAS_RATE / units.gas_in_m3
    else:
        rate = PROVISIONAL_LIQUID_RATE / units.liquid_in_m3
    return float(f"{rate * units.time_in_days:.1g}")
