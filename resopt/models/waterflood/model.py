"""One deck's NPV on the fast model."""

import numpy as np

from resopt.common.arrays import Floats, Vectors
from resopt.decisions.space import DecisionSpace
from resopt.deck.model import Deck
from resopt.models.faces import read_faces
from resopt.models.linearization import binding_fractions
from resopt.models.waterflood.fluids import read_fluids
from resopt.models.waterflood.grid import read_cells
from resopt.models.waterflood.kernels.assembly import Faces, assemble
from resopt.models.waterflood.kernels.solver import Solver, Trace, group_steps
from resopt.models.waterflood.kernels.structures import BHP, Outcome
from resopt.models.waterflood.lifetime import Lifetime
from resopt.models.waterflood.wells import WellArrays, read_wells
from resopt.models.waterflood.zones import ZoneOpenings
from resopt.problem.economics.shut_down import steps_in_forecast
from resopt.problem.economics.valuation import Valuation
from resopt.simulators.grid_output import active_numbers

STREAM_VECTORS = ("FOPT", "FWPT", "FWIT")
"""These are in the order of the model's volumes."""
STREAMS = {"OP": (1, 0, 0), "WP": (0, 1, 0), "LP": (1, 1, 0), "WI": (0, 0, 1)}
PRESSURE_HEADROOM = 4
"""The tables reach this many times the highest initial pressure.

More leaves room for harder injection, but spreads their rows more thinly.
"""
CALIBRATION_NOISE = 1e-3
"""An effect below this share of the cash may be swamped by the model's other errors."""
SAME_TIME = 1e-6
"""Times within this share of the schedule are one, as summary files hold single precision."""
RELEASE_MARGIN = 0.02
"""This share of a target's range is enough to make it control its well, and costs little NPV."""


class FastModel:
    """Gives a deck's NPV and its gradient.

    A point is in the unit box, or None for the base case.
    """

    def __init__(
        self,
        deck: Deck,
        space: DecisionSpace,
        valuation: Valuation,
        base: Vectors,
        state: Vectors,
        capital: float = 0.0,
        look_ahead: float | None = None,
        shut_down_days: tuple[float, ...] = (),
    ) -> None:
        """`base` and `state` are the base case's summary vectors and grid arrays.

        If the valuation has a tail, `deck` and `base` run on through it.
        """
        cells = read_cells(state, deck.units)
        self.wells: WellArrays = read_wells(deck, space, active_numbers(state), valuation.tail)
        self._openings = ZoneOpenings(deck, space, self.wells, active_numbers(state))
        fluids = read_fluids(deck.parsed, PRESSURE_HEADROOM * cells.pressure.max())
        reservoir = assemble(
            cells, Faces(*read_faces(state, deck.units)), self.wells.connections, fluids
        )
        periods = self.wells.period_edges
        self.step_edges = _step_edges(base["DAYS"], periods)
        time_steps = group_steps(
            self.step_edges,
            periods,
            self.wells.direction,
            self.wells.connection_factor,
            self.wells.shut_in,
            cells.pore_volume.sum(),
            space.boundaries[-1] - space.boundaries[0],
        )
        self._forecast_steps = steps_in_forecast(valuation, self.step_edges)
        self.model = Solver(reservoir, time_steps)
        self.work = self.model.work
        self.dimension = space.dimension
        values = valuation.value_per_step(self.step_edges)
        per_unit = np.column_stack([values[vector] for vector in STREAM_VECTORS])
        self.prices = per_unit[:, None, :] / deck.units.liquid_in_m3
        """[transport step, well, stream]: the discounted value of a cubic metre."""
        self._fixed = float(values["DAYS"] @ time_steps.days) - capital
        self._capital = capital
        self._lifetime = Lifetime(valuation, self.step_edges, shut_down_days)
        if look_ahead is None:
            totals = [np.interp(self.step_edges, base["DAYS"], base[key]) for key in STREAM_VECTORS]
            simulated_cash = (np.diff(totals).T * per_unit).sum(axis=1).cumsum()
            look_ahead = self._fit_look_ahead(simulated_cash[: self._forecast_steps])
        self.look_ahead = look_ahead
        self.model.time_steps = time_steps._replace(look_ahead=look_ahead * time_steps.look_ahead)
        for key in valuation.priced_keys:
            if key not in STREAM_VECTORS:
                self.prices = self.prices + values[key][:, None, None] * selection_of(key, deck)

    def _fit_look_ahead(self, simulated_cash: Floats) -> float:
        """Fit the model's one free number to the base case's cumulative cash (Eq. 8).

        Old mobilities make water arrive late, and fully extrapolated ones make it arrive early.
        """
        time_steps = self.model.time_steps
        limits = self.limits(None)
        cash = []
        for share in (0.0, 1.0):
            self.model.time_steps = time_steps._replace(look_ahead=share * time_steps.look_ahead)
            in_steps = (self.model.run(limits).volumes * self.prices).sum(axis=(1, 2))
            cash.append(in_steps[: len(simulated_cash)].cumsum())
        effect = np.nan_to_num(cash[1] - cash[0])
        # Where the base case shows little effect, stay near the middle.
        noise = (CALIBRATION_NOISE * np.linalg.norm(simulated_cash)) ** 2 + np.finfo(float).tiny
        share = (effect @ (simulated_cash - cash[0]) + noise / 2) / (effect @ effect + noise)
        return float(np.clip(share, 0, 1))

    def limits(self, point: Floats | None) -> Floats:
        """Return the wells' limits [period, well, limit] at a point (Eq. 33)."""
        limits = self.wells.deck_limits.copy()
        slots = self.wells.slots
        if point is not None:
            limits[slots.index] = slots.low + point[slots.variable] * slots.span
        return limits

    def trace(self, point: Floats | None) -> Trace:
        """Run the model at a point, and keep what `gradient` needs."""
        return self.model.trace(self.limits(point), self._openings.at(point))

    def run(self, point: Floats | None) -> Outcome:
        return self.model.run(self.limits(point), self._openings.at(point))

    def npv(self, point: Floats | None) -> float:
        return self.npv_of(self.run(point))

    def npv_of(self, outcome: Outcome) -> float:
        """Return the NPV of a run (Eq. 36)."""
        if self._lifetime.matters:
            return self._lifetime.best_ending(outcome.volumes, self.prices)[1] - self._capital
        return float((outcome.volumes * self.prices).sum()) + self._fixed

    def paid_prices(self, outcome: Outcome) -> Floats:
        """Return `prices`, with zeros after the field has been shut down in this run."""
        if not self._lifetime.matters:
            return self.prices
        steps, _ = self._lifetime.best_ending(outcome.volumes, self.prices)
        return np.asarray(self.prices * (np.arange(len(self.prices)) < steps)[:, None, None])

    def npv_and_gradient(self, point: Floats) -> tuple[float, Floats]:
        trace = self.trace(point)
        return self.npv_of(trace.outcome), self.gradient(trace, self.paid_prices(trace.outcome))

    def gradient(
        self, trace: Trace, d_volumes: Floats, d_cell_pressures: Floats | None = None
    ) -> Floats:
        """Return the gradient of a weighted sum of the run's volumes and pressures (Eq. 52)."""
        return self._of_variables(trace, *self.model.gradient(trace, d_volumes, d_cell_pressures))

    def slopes(
        self, trace: Trace, d_volumes: Floats, d_cell_pressures: Floats | None = None
    ) -> Floats:
        """Return the gradient, followed by the shadow price of each of the deck's own limits."""
        by_limit, by_opening = self.model.gradient(trace, d_volumes, d_cell_pressures)
        gradient = self._of_variables(trace, by_limit, by_opening)
        by_limit[self.wells.slots.index] = 0
        by_limit[self.wells.period_edges[:-1] >= self.step_edges[self._forecast_steps]] = 0
        by_limit[:, :, BHP] *= -self.wells.direction
        scales = list(self.wells.limit_scales.values())
        return np.append(gradient, by_limit.sum(axis=0).ravel() * scales)

    def _of_variables(self, trace: Trace, by_limit: Floats, by_opening: Floats) -> Floats:
        slots = self.wells.slots
        per_slot = by_limit[slots.index] * slots.span
        of_targets = np.bincount(slots.variable, per_slot, self.dimension)
        return np.asarray(of_targets + self._openings.gradient(trace.openings, by_opening))

    def turnover(self, point: Floats | None) -> float:
        return self.turnover_of(self.run(point))

    def turnover_of(self, outcome: Outcome) -> float:
        """Return the income plus the costs of a run's volumes, which is the scale for errors."""
        end = self._forecast_steps
        of_tail = np.abs(outcome.volumes * self.paid_prices(outcome))[end:].sum()
        return float(np.abs(outcome.volumes * self.prices)[:end].sum() + of_tail)

    def released(self, point: Floats) -> Floats:
        """Return the point with each target that never controls its well moved until it does.

        Such a target has no gradient, so a search could not tell whether it ought to be tighter.
        """
        outcome = self.run(point)
        slots = self.wells.slots
        rows = [np.empty((3, 0))]
        for period, well, limit, variable, low, span in zip(
            *slots.index, slots.variable, slots.low, slots.span, strict=True
        ):
            during = self.model.time_steps.period == period
            binding = outcome.binding[during, well]
            binds = binding == limit
            if span > 0 and ((binding >= 0).any() or limit == BHP):
                fractions = (outcome.achieved[during, well, limit] - low) / span
                rows.append(np.array([np.full(len(binds), variable), fractions, binds]))
            elif binds.any():
                rows.append(np.array([[variable], [0.0], [1.0]]))
        variables, fractions, binds = np.hstack(rows)
        # A well that its BHP target has stopped stands on the far side of that target.
        upwards = np.ones(self.dimension)
        highest = binding_fractions(upwards, variables.astype(int), fractions, binds)
        lowest = binding_fractions(-upwards, variables.astype(int), fractions, binds)
        moved = np.where(point > highest, highest - RELEASE_MARGIN, point)
        moved = np.where(point < lowest, lowest + RELEASE_MARGIN, moved)
        return np.where(np.isfinite(lowest), np.clip(moved, 0, 1), point)


def selection_of(key: str, deck: Deck) -> Floats:
    """Return [well, stream]: how much a cubic metre adds to a total such as FLPT or WWIT:I1."""
    keyword, _, well = key.partition(":")
    wells = [not well or name == well for name in deck.wells]
    return np.asarray(np.outer(wells, STREAMS[keyword[1:3]]) / deck.units.liquid_in_m3)


def _step_edges(simulator_days: Floats, period_edges: Floats) -> Floats:
    """Return the simulator's own steps, so that fronts smear alike, cut where a well changes."""
    inside = simulator_days[
        (simulator_days > period_edges[0]) & (simulator_days < period_edges[-1])
    ]
    gaps = np.abs(inside[:, None] - period_edges).min(axis=1, initial=np.inf)
    return np.union1d(inside[gaps > SAME_TIME * period_edges[-1]], period_edges)
