"""All that may be tried, with what the base case's adjoint says of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from resopt.common.arrays import Flags, Floats, Vectors
from resopt.decisions.development.locations import SLACK, without_aquifers
from resopt.deck.wells.designs import WellDesign
from resopt.domain.interventions import KINDS, Intervention, InterventionKind
from resopt.models.blackoil.adjoint.screening.setting import WORKOVER_GAINS, Layers, completions_in
from resopt.opportunity_search.posing import Posed, kind_of
from resopt.opportunity_search.workovers import WHY_NONE
from resopt.problem.economics.valuation import CAPITAL, Payment
from resopt.runs.store import state_name
from resopt.search.development.column_gains import Site
from resopt.search.development.field_columns import FieldColumns, Screened
from resopt.search.evaluator import Evaluator
from resopt.simulators.grid_output import active_numbers
from resopt.simulators.steps import FLOWS

APART = 0.5
"""Two new wells nearer than this share of the wells' spacing are one opportunity."""
DEVIATIONS_FOR_PART = 2.0
"""Leaving layers out must promise this many standard deviations of the map, times their share.

The slopes flatter a thin completion, which a real well drains or floods soonest.
"""
LONGEST_NAME = 8


@dataclass(frozen=True)
class NewWells:
    """The places of one kind of new well."""

    design: WellDesign
    day: float
    columns: FieldColumns
    completions: tuple[Layers, ...]
    screened: Screened
    is_usable: Flags
    """[k, j, i]: the cell is active on some realization, and is no aquifer."""
    is_free: Flags
    """[j, i]: the column is far enough from the deck's wells."""

    @cached_property
    def is_allowed(self) -> Flags:
        return self.screened.flows & self.is_free

    @cached_property
    def sites(self) -> list[Site]:
        """Each column has the layers that the screening likes best, and also all its layers."""
        gains = self.columns.at_finite_rate(self.screened, self.completions)
        whole = self.completions.index((1, len(self.is_usable)))
        left_out = 1 - np.diff(self.columns.depths_of(self.completions))[:, :, None]
        spread = gains[whole][self.screened.flows[whole]].std() if gains[whole].any() else 0.0
        gains = np.where(self.is_allowed, gains - DEVIATIONS_FOR_PART * spread * left_out, -np.inf)
        by_item: dict[Intervention, Site] = {}
        for row, column in np.argwhere(self.is_allowed.any(axis=0)).tolist():
            for completion in (whole, int(gains[:, row, column].argmax())):
                if self.is_allowed[completion, row, column]:
                    site = completion, row, column
                    by_item.setdefault(self.item_at(site), site)
        return list(by_item.values())

    def item_at(self, site: Site) -> Intervention:
        completion, row, column = site
        first, last = self.completions[completion]
        layers = (k for k in range(first, last + 1) if self.is_usable[k - 1, row, column])
        i, j = column + 1, row + 1
        prefix = f"N{self.design.role[0].upper()}"
        name = f"{prefix}{i}_{j}"
        if len(name) > LONGEST_NAME:
            name = f"{prefix}{i:03}{j:03}"
        cells = tuple((i, j, k) for k in layers)
        return Intervention(kind_of(self.design), name, self.day, cells, self.design.like)

    def site_of(self, item: Intervention) -> Site:
        """Of the completions that give its cells, it takes the widest."""
        i, j = item.column
        order = np.argsort([first - last for first, last in self.completions], kind="stable")
        sites = ((completion, j - 1, i - 1) for completion in order.tolist())
        return next(site for site in sites if self.item_at(site).cells == item.cells)


@dataclass(frozen=True)
class Options:
    posed: Posed
    columns: FieldColumns
    new_wells: list[NewWells]
    workovers: dict[Intervention, float]
    """Each with its screened gain, before its cost."""
    separation: float
    """The least distance between two new wells on the list."""

    @property
    def kinds(self) -> set[InterventionKind]:
        drilled = {kind_of(each.design) for each in self.new_wells}
        return drilled | {item.kind for item in self.workovers}

    def left_out_in_words(self) -> list[str]:
        """Give the reason for each kind that was asked for, and has nothing to try."""
        weighed = self.posed.interventions
        reasons = dict(self.posed.left_out)
        for design in weighed.designs:
            reasons[kind_of(design)] = (
                "it would flow in no column that is free, and min_spacing from the deck's wells"
            )
        for item in weighed.workovers:
            reasons[item.kind] = WHY_NONE[item.kind]
        missing = (kind for kind in KINDS if kind in reasons and kind not in self.kinds)
        return [f"{kind} is left out, because {reasons[kind]}" for kind in missing]

    def cost_of(self, item: Intervention) -> float:
        """Give it discounted."""
        payment = Payment(CAPITAL, item.day, self.posed.interventions.cost_of(item))
        return self.posed.problem.realizations[0].valuation.cost_of([payment])

    def overlap(self, items: Sequence[Intervention], other: Intervention) -> Flags:
        """For each item: whether it and the other exclude each other, or are much the same."""
        if not other.is_new_well:
            return np.array([item.well == other.well for item in items], dtype=bool)
        is_new = np.array([item.is_new_well for item in items], dtype=bool)
        i, j = np.reshape([item.column for item in (*items, other)], (-1, 2)).T
        places = self.columns.centres[j - 1, i - 1]
        distances = np.linalg.norm(places[:-1] - places[-1], axis=1)
        return np.asarray(is_new & (distances < (1 - SLACK) * self.separation))


def options_of(posed: Posed, evaluator: Evaluator, min_spacing: float) -> Options:
    """The base case must have run, with its gradient."""
    deck, interventions = posed.deck, posed.interventions
    weights = posed.problem.objective.weights
    indices = range(len(weights))
    grids = [evaluator.store.checkpoint(state_name(index)) or {} for index in indices]
    gradients = [evaluator.gradient_of(each) for each in evaluator.optimized_bases]
    is_active = np.any([active_numbers(grid) >= 0 for grid in grids], axis=0)
    is_usable = without_aquifers(is_active, deck)
    columns = FieldColumns.from_grid(grids[0], len(deck.wells))
    is_free = _free_columns(posed, columns.centres, min_spacing)
    completions = completions_in(deck.parsed.shape[2])
    new_wells = []
    for design in interventions.designs:
        screened = Screened.from_gradients(gradients, weights, design.like)
        assert screened
        places = NewWells(
            design, interventions.day, columns, completions, screened, is_usable, is_free
        )
        if places.sites:
            new_wells.append(places)
    base = [evaluator.store.vectors(0, index) for index in indices]
    workovers = {}
    if interventions.workovers:
        gains = np.average([gradient[WORKOVER_GAINS] for gradient in gradients], 0, weights)
        for item, gain in zip(interventions.workovers, gains.tolist(), strict=True):
            if completed := _completed(item, is_usable, base):
                saved = [Payment(CAPITAL, e.day, e.cost) for e in interventions.saved_by(item)]
                workovers[completed] = gain + posed.problem.realizations[0].valuation.cost_of(saved)
    separation = max(min_spacing, APART * columns.spacing)
    return Options(posed, columns, new_wells, workovers, separation)


def _free_columns(posed: Posed, centres: Floats, min_spacing: float) -> Flags:
    """A well that the deck defines later counts too."""
    is_free = np.ones(centres.shape[:2], dtype=bool)
    wells = (
        well
        for each in posed.problem.realizations
        for well in each.deck.resolved_on(each.deck.timeline.end_day).values()
    )
    for i, j in {(each.i, each.j) for well in wells for each in well.connections}:
        distances = np.linalg.norm(centres - centres[j - 1, i - 1], axis=2)
        is_free &= distances > (1 - SLACK) * min_spacing
    return is_free


def _completed(item: Intervention, is_usable: Flags, base: list[Vectors]) -> Intervention | None:
    """Fill in what only the base case shows. Give None if it shows that there is nothing to do."""

    def highest_rate(keyword: str, well: str) -> float:
        series = ((run["DAYS"], run.get(f"{keyword}:{well}")) for run in base)
        found = (
            rates[days > item.day].max(initial=0) for days, rates in series if rates is not None
        )
        return float(max(found, default=0.0))

    cells = tuple((i, j, k) for i, j, k in item.cells if is_usable[k - 1, j - 1, i - 1])
    flows = any(highest_rate(f"W{flow}R", item.well) for flow in FLOWS)
    if not cells or (item.kind != "convert" and not flows):
        return None
    if item.kind == "convert":
        rate = float(f"{highest_rate('WWIR', item.like):.3g}")
        return replace(item, cells=cells, water_rate=rate) if rate else None
    return replace(item, cells=cells)
