"""One simulation as the field's life: the forecast, and the tail for as long as that pays."""

from collections.abc import Sequence
from dataclasses import dataclass

from resopt.common.arrays import Vectors
from resopt.deck.edits.tail import NO_PRODUCTION
from resopt.problem.economics.shut_down import (
    ShutDownRule,
    payments_until,
    rows_until,
    shut_down_on,
)
from resopt.problem.economics.valuation import CashFlow, Payment, Valuation
from resopt.simulators.steps import joined


@dataclass(frozen=True)
class FieldLife:
    simulated: Vectors
    """Those of the deck's own days, before any shut-down is applied."""
    tail: Vectors
    shut_down_day: float | None = None
    """It lies before the deck's last day."""
    tail_end_day: float | None = None
    """It lies after the deck's last day. None if the field does not run on."""

    @classmethod
    def ended_by(cls, rule: ShutDownRule | None, vectors: Vectors, tail: Vectors) -> "FieldLife":
        """End the field on the day that leaves it the highest NPV, of those that are allowed."""
        day = rule.best_day(joined(vectors, tail)) if rule else None
        planned = rule.valuation.tail if rule else None
        if not planned or (day is not None and day < planned.start_day):
            return cls(vectors, tail, shut_down_day=day)
        if day == planned.start_day:
            return cls(vectors, tail)
        return cls(vectors, tail, tail_end_day=planned.end_day if day is None else day)

    @property
    def forecast(self) -> Vectors:
        return shut_down_on(self.shut_down_day, self.simulated)

    @property
    def with_tail(self) -> Vectors:
        if self.tail_end_day is None:
            return self.forecast
        return rows_until(self.tail_end_day, joined(self.simulated, self.tail))

    def cash_flows(
        self, valuation: Valuation, payments: Sequence[Payment]
    ) -> tuple[CashFlow, CashFlow]:
        """Give that of the forecast alone, and that of the forecast with its tail."""
        payments = payments_until(self.shut_down_day, payments)
        forecast = valuation.cash_flow(self.forecast, payments)
        if self.tail_end_day is None:
            return forecast, forecast
        return forecast, valuation.cash_flow(self.with_tail, payments)


def has_stopped_paying(valuation: Valuation, tail: Vectors) -> bool:
    """Whether the wells earned nothing in the last step of a tail that the simulator left early.

    It is told to leave once reactive control has shut all producers.
    """
    if len(tail["DAYS"]) < 2:
        return False
    last_step = {key: values[-2:] for key, values in tail.items()}
    is_shut = max(tail["FOPR"][-1], tail["FGPR"][-1]) < NO_PRODUCTION
    has_limits = bool(valuation.tail and valuation.tail.limits)
    return (is_shut and has_limits) or valuation.cash_flow(last_step).running_npv <= 0
