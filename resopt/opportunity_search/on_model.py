"""Tries many interventions on the fast model, where it holds."""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from resopt.domain.development import Development
from resopt.domain.interventions import Intervention
from resopt.models.interface import ModelRejectedError
from resopt.opportunity_search.options import NewWells, Options
from resopt.search.development.column_gains import Site
from resopt.search.evaluator import Evaluator
from resopt.search.fast_model.development_models import DevelopmentModels
from resopt.search.fast_model.model_check import check_error

EFFORT = 0.5
"""Of the work that `optimize` gives to screening its developments."""
SHARE_FOR_WORKOVERS, SHARE_SPREAD_OUT = 1 / 3, 0.6
"""The rest of a new well's share goes to the neighbours of its best places."""


def modelled_gains(options: Options, evaluator: Evaluator) -> dict[Intervention, float]:
    """Give gains before their costs. Raises ModelRejectedError if it misses the base case."""
    problem = evaluator.problem
    evaluator.report_progress("building the fast model (its first use compiles it)", 0.0)
    models = DevelopmentModels(problem, evaluator.base_cases())
    errors = (
        models.base.error(index, None, evaluator.base(index).npv or 0.0, turnover)
        for index, turnover in evaluator.turnovers.items()
    )
    check_error(max(errors))
    base_npv = models.base.npv(None)
    gains: dict[Intervention, float] = {}

    def gain_of(item: Intervention) -> float:
        if item not in gains:
            npv, _ = models.predict(Development(interventions=(item,)), None)
            gains[item] = npv - base_npv + options.cost_of(item)
            evaluator.report_progress(f"{len(gains):,} tried on the fast model", 0.0)
        return gains[item]

    count = models.affordable(EFFORT)
    ranked = sorted(options.workovers, key=options.workovers.__getitem__, reverse=True)
    for item in ranked[: round(SHARE_FOR_WORKOVERS * count) if options.new_wells else count]:
        gain_of(item)
    share = (count - len(gains)) // max(len(options.new_wells), 1)
    for places in options.new_wells:
        _explore(places, gain_of, share)
    if not np.isfinite(list(gains.values())).all():
        raise ModelRejectedError("it fails with some of the interventions")
    return gains


def _explore(places: NewWells, gain_of: Callable[[Intervention], float], count: int) -> None:
    """Try places all over the field, and then the neighbours of the best."""
    values: dict[Site, float] = {}

    def visit(site: Site) -> None:
        if len(values) < count:
            values[site] = gain_of(places.item_at(site))

    for site in _spread_out(places, max(round(SHARE_SPREAD_OUT * count), 1)):
        visit(site)
    expanded: set[Site] = set()
    while len(values) < count and len(expanded) < len(values):
        best = max((site for site in values if site not in expanded), key=values.__getitem__)
        expanded.add(best)
        for site in _neighbours(places, best):
            visit(site)


def _spread_out(places: NewWells, count: int) -> Iterator[Site]:
    """Begin with the screening's best, and go on to the column furthest from all so far."""
    gains = places.columns.at_finite_rate(places.screened, places.completions)
    sites = sorted(places.sites, key=lambda site: gains[site], reverse=True)
    _, rows, columns = np.transpose(sites)
    centres = places.columns.centres[rows, columns]
    distances = np.full(len(sites), np.inf)
    for _ in range(count):
        furthest = int(distances.argmax())
        if not distances[furthest]:
            return
        yield sites[furthest]
        distances = np.minimum(distances, np.linalg.norm(centres - centres[furthest], axis=1))


def _neighbours(places: NewWells, site: Site) -> Iterator[Site]:
    """Move the well by one column, or one end of its completion by a block or two."""
    completion, row, column = site
    near = [
        (completion, row + down, column + across) for down, across in product((-1, 0, 1), repeat=2)
    ]
    edges = sorted({edge for first, last in places.completions for edge in (first - 1, last)})
    ends = np.searchsorted(edges, np.subtract(places.completions, (1, 0)))
    moves = np.abs(ends - ends[completion]).sum(axis=1)
    near += [(other, row, column) for other in np.flatnonzero(moves <= 2).tolist()]
    _, rows, columns = places.is_allowed.shape
    inside = (each for each in near if 0 <= each[1] < rows and 0 <= each[2] < columns)
    return (each for each in inside if places.is_allowed[each])
