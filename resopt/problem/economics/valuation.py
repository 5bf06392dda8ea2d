"""Summary vectors to cash flow."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from resopt.common.arrays import Floats, Vectors
from resopt.config.models import Economics
from resopt.deck.summary_keys import FUEL_TOTAL, LIFT_GAS_TOTAL, unit_of
from resopt.domain.tail import Tail
from resopt.domain.units import DAYS_PER_YEAR, PRICE_UNIT_IN_M3, Units
from resopt.problem.economics.flowing import field_flows, well_days

BRINE_INJECTED = "FOIT"


@dataclass(frozen=True)
class Stream:
    """Something that earns or costs money as its cumulative vector grows."""

    vector: str
    name: str
    price_key: str
    sign: int
    is_gas: bool = False
    price: float = 1.0
    """The price of one deck unit, for a stream that has no `price_key`."""

    def unit(self, units: Units) -> str:
        if not self.price_key:
            return unit_of(self.vector, units)
        return units.gas if self.is_gas else units.liquid


FLUID_STREAMS = (
    Stream("FOPT", "oil produced", "oil_price", +1),
    Stream("FWPT", "water produced", "water_production_cost", -1),
    Stream("FWIT", "water injected", "water_injection_cost", -1),
    Stream("FGPT", "gas produced", "gas_price", +1, is_gas=True),
    Stream("FGIT", "gas injected", "gas_injection_cost", -1, is_gas=True),
)
LIFT_GAS = Stream(LIFT_GAS_TOTAL, "lift gas", "lift_gas_cost", -1, is_gas=True)
FUEL = Stream(FUEL_TOTAL, "fuel gas", "gas_price", -1, is_gas=True)
CO2_PRODUCED = Stream("FGPT", "CO2 produced", "gas_injection_cost", +1, is_gas=True)
"""It pays back what a negative cost of injection has earned."""
OPERATION = Stream("DAYS", "operation", "fixed_cost_per_day", -1)
WELLS = Stream("WELL DAYS", "wells", "well_cost_per_day", -1)
"""Its vector is worked out from the wells' rates."""
STREAMS = (*FLUID_STREAMS, OPERATION)
CHANGES = Stream("", "target changes", "change_cost", -1)
CAPITAL = Stream("", "capital", "", -1)
ZONES = Stream("", "zones", "", -1)
ABANDONMENT = Stream("", "abandonment", "", -1)
"""These four have no vector. Each is paid on its day, in a period of no length."""


@dataclass(frozen=True)
class Payment:
    stream: Stream
    day: float
    amount: float


@dataclass(frozen=True)
class CashFlow:
    """Periods that each lie within one simulator step, one set of prices and one calendar year."""

    start_days: Floats
    end_days: Floats
    volumes: dict[Stream, Floats]
    cash: dict[Stream, Floats]
    discount: Floats

    @property
    def net(self) -> Floats:
        return np.asarray(np.sum(list(self.cash.values()), axis=0))

    @property
    def npv(self) -> float:
        return float(self.net @ self.discount)

    @property
    def running_npv(self) -> float:
        """The NPV without what is paid on single days."""
        return sum(self.value_of(stream) for stream in self.cash if stream.vector)

    def earned_by(self, days: Floats) -> Floats:
        """Give the discounted cash up to and including each day."""
        lengths = self.end_days - self.start_days
        elapsed = days[:, None] - self.start_days
        shares = np.divide(elapsed, lengths, out=(elapsed >= 0) * 1.0, where=lengths > 0)
        return np.asarray(shares.clip(0, 1) @ (self.net * self.discount))

    def value_of(self, stream: Stream) -> float:
        return float(self.cash[stream] @ self.discount)

    @property
    def turnover(self) -> float:
        """Income plus costs: a scale for money that does not vanish when the NPV does."""
        of_volumes = (s for s in self.cash if s.vector and s not in (OPERATION, WELLS))
        return sum(abs(self.value_of(stream)) for stream in of_volumes)


def weighted_mean(flows: Sequence[CashFlow], weights: Sequence[float]) -> CashFlow:
    """Join the weighted cash flows into one. It keeps the periods of all, so they overlap."""
    pairs = list(zip(flows, weights, strict=True))
    streams = list(flows[0].cash)
    return CashFlow(
        np.concatenate([flow.start_days for flow in flows]),
        np.concatenate([flow.end_days for flow in flows]),
        {s: np.concatenate([w * flow.volumes[s] for flow, w in pairs]) for s in streams},
        {s: np.concatenate([w * flow.cash[s] for flow, w in pairs]) for s in streams},
        np.concatenate([flow.discount for flow in flows]),
    )


@dataclass(frozen=True)
class Valuation:
    """Prices applied to one deck. Money counts, and is discounted, from `start_day`."""

    economics: Economics
    units: Units
    deck_start: datetime
    start_day: float
    oil_is_brine: bool = False
    """CO2STORE and H2STORE may put the brine in the oil phase's place."""
    gas_is_co2: bool = False
    priced: tuple[Stream, ...] = ()
    """Those of [[economics.streams]], and any lift gas, fuel or produced CO2 that has a cost."""
    has_capital: bool = False
    has_zone_costs: bool = False
    tail: Tail | None = None
    """None if the field is valued to the deck's last day, and no further."""

    @property
    def priced_keys(self) -> list[str]:
        return [stream.vector for stream in self.priced]

    def cash_flow(self, vectors: Vectors, payments: Sequence[Payment] = ()) -> CashFlow:
        economics = self.economics
        last_day = self.last_day(vectors)
        flow = self._of_vectors(vectors, last_day if economics.economic_limit else np.inf)
        streams = []
        if economics.abandonment_cost:
            streams.append(ABANDONMENT)
            payments = [*payments, Payment(ABANDONMENT, last_day, economics.abandonment_cost)]
        if self.has_zone_costs:
            streams.append(ZONES)
        if economics.change_cost:
            streams.append(CHANGES)
        if self.has_capital:
            streams.append(CAPITAL)
        payments = [payment for payment in payments if payment.stream in streams]
        # Each payment adds a period of no length, after the periods of the vectors.
        days = np.array([payment.day for payment in payments])
        earlier = len(flow.discount)
        zeros = np.zeros(len(days))
        volumes = {stream: np.append(values, zeros) for stream, values in flow.volumes.items()}
        cash = {stream: np.append(values, zeros) for stream, values in flow.cash.items()}
        for stream in streams:
            amounts = np.array([each.amount if each.stream == stream else 0.0 for each in payments])
            volumes[stream] = np.append(np.zeros(earlier), amounts)
            cash[stream] = np.append(np.zeros(earlier), amounts * self._price(stream, days))
        starts, ends = np.append(flow.start_days, days), np.append(flow.end_days, days)
        return CashFlow(starts, ends, volumes, cash, np.append(flow.discount, self.discount(days)))

    def last_day(self, vectors: Vectors) -> float:
        """Give the end of the last step in which a well flows, or the start if none ever does."""
        return float(vectors["DAYS"][1:][field_flows(vectors)].max(initial=self.start_day))

    def price_on(self, stream: Stream, day: float) -> float:
        """Give the signed value of one deck unit of the stream."""
        return float(self._price(stream, np.array([day]))[0])

    @property
    def price_change_days(self) -> list[float]:
        return sorted(self._day_of(change.date) for change in self.economics.changes)

    def cost_of(self, payments: Sequence[Payment]) -> float:
        """Give the discounted cost of the payments."""
        days = (np.array([payment.day]) for payment in payments)
        return -sum(
            float(payment.amount * self._price(payment.stream, day) @ self.discount(day))
            for payment, day in zip(payments, days, strict=True)
        )

    def discount(self, days: Floats) -> Floats:
        years_ahead = (days - self.start_day) / DAYS_PER_YEAR
        return np.asarray((1 + self.economics.discount_rate) ** -years_ahead)

    def _of_vectors(self, vectors: Vectors, last_paid_day: float = np.inf) -> CashFlow:
        """Fixed costs are paid until `last_paid_day`."""
        priced = {stream: vectors[stream.vector] for stream in self.priced}
        if self.economics.has_well_cost:
            priced[WELLS] = vectors[WELLS.vector] if WELLS.vector in vectors else well_days(vectors)
        if self.oil_is_brine:
            vectors = vectors | {
                "FOPT": np.zeros_like(vectors["FOPT"]),
                "FWPT": vectors["FWPT"] + vectors["FOPT"],
                "FWIT": vectors["FWIT"] + vectors.get(BRINE_INJECTED, 0.0),
            }
        step_ends = vectors["DAYS"]
        years = range(self.deck_start.year, self.year_of(step_ends[-1]) + 1)
        dates = [change.date for change in self.economics.changes]
        dates += [datetime(year, 1, 1) for year in years]
        edges = np.union1d(step_ends, [self.start_day, *map(self._day_of, dates)])
        edges = edges[(edges >= self.start_day) & (edges <= step_ends[-1])]
        starts, ends = edges[:-1], edges[1:]
        totals = {stream: vectors[stream.vector] for stream in STREAMS} | priced
        totals[OPERATION] = np.minimum(step_ends, last_paid_day)
        volumes = {s: np.diff(np.interp(edges, step_ends, total)) for s, total in totals.items()}
        cash = {stream: volumes[stream] * self._price(stream, starts) for stream in totals}
        paid_on = self.days_paid(step_ends)[np.searchsorted(step_ends, ends)]
        return CashFlow(starts, ends, volumes, cash, self.discount(paid_on))

    def days_paid(self, step_edges: Floats) -> Floats:
        """For each edge: the day from which the cash of the step that it ends is discounted.

        A tail's steps are long only to save time, so their cash counts as paid by the quarter.
        """
        if not self.tail:
            return step_edges
        lengths = np.diff(step_edges, prepend=step_edges[0])
        is_in_tail = step_edges - lengths / 2 > self.tail.start_day
        return np.asarray(step_edges - is_in_tail * (lengths - DAYS_PER_YEAR / 4).clip(0) / 2)

    def value_per_step(self, step_edges: Floats) -> Vectors:
        """For each stream's vector, the discounted value of one deck unit in each step."""
        one_a_step = np.arange(len(step_edges), dtype=float)
        keys = (*(stream.vector for stream in FLUID_STREAMS), *self.priced_keys, WELLS.vector)
        flow = self._of_vectors(dict.fromkeys(keys, one_a_step) | {"DAYS": step_edges})
        steps = np.searchsorted(step_edges, flow.end_days) - 1
        step_count = len(step_edges) - 1
        values: Vectors = {}
        for stream, cash in flow.cash.items():
            money = np.bincount(steps, cash * flow.discount, step_count)
            volumes = np.bincount(steps, flow.volumes[stream], step_count)
            # A step may be too short for the summary's single precision, and then has no length.
            per_unit = np.divide(money, volumes, out=np.zeros_like(money), where=volumes != 0)
            values[stream.vector] = values.get(stream.vector, 0.0) + per_unit
        return values

    def year_of(self, day: float) -> int:
        return (self.deck_start + timedelta(days=float(day))).year

    def dates_of(self, days: Floats) -> NDArray[np.datetime64]:
        seconds = np.round(days * 86400).astype("timedelta64[s]")
        return np.asarray(np.datetime64(self.deck_start, "s") + seconds)

    def dates_in_words(self, days: Iterable[float]) -> list[str]:
        """As 2030-01-31, and with the time of day if any of them has one."""
        dates = self.dates_of(np.fromiter(days, float))
        is_timed = (dates != dates.astype("datetime64[D]")).any()
        texts = np.datetime_as_string(dates, "s" if is_timed else "D")
        return [text.replace("T", " ") for text in texts.tolist()]

    def _day_of(self, date: datetime) -> float:
        return (date - self.deck_start) / timedelta(days=1)

    def _price(self, stream: Stream, days: Floats) -> Floats:
        """The signed value of one deck unit of the stream on each day."""
        if not stream.price_key:
            return np.full(len(days), stream.sign * stream.price)
        if stream is CHANGES:
            return np.full(len(days), stream.sign * self.economics.change_cost)
        prices = np.full(len(days), float(getattr(self.economics, stream.price_key)))
        for change in sorted(self.economics.changes, key=lambda change: change.date):
            if (price := getattr(change, stream.price_key)) is not None:
                prices[days >= self._day_of(change.date)] = price
        if self.gas_is_co2 and stream.price_key == "gas_price":
            prices[:] = 0
        if stream == CO2_PRODUCED:
            prices = prices.clip(max=0)
        if stream.is_gas:
            prices *= self.units.gas_in_m3 / PRICE_UNIT_IN_M3[self.economics.gas_unit]
        elif stream not in (OPERATION, WELLS):
            prices *= self.units.liquid_in_m3 / PRICE_UNIT_IN_M3[self.economics.liquid_unit]
        prices *= stream.sign
        return prices
