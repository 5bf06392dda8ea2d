"""Chooses the variables, which depend on whether a model will take the deck, and describes them."""

from collections.abc import Sequence

from resopt.decisions.building import build_controls
from resopt.decisions.coverage import coverage_warnings
from resopt.decisions.description import describe_controls, describe_developments
from resopt.decisions.development_building import development_warnings
from resopt.deck.bubble_point import bubble_points_of
from resopt.deck.well_heads import well_heads
from resopt.models.interface import Support
from resopt.problem.description import describe_prices, price_warnings
from resopt.problem.ensemble import describe_realizations
from resopt.problem.problem import Field, Problem
from resopt.runs.constraint_status import describe_constraints
from resopt.runs.record import Setup
from resopt.schedule import Target
from resopt.search.request import Request

SIMULATIONS_PER_VARIABLE = 3
"""With fewer, a search on the simulator cannot even estimate a gradient and follow it."""
MOST_VARIABLES = 1000
"""With a gradient they cost no simulations, but the projection onto constraints grows slow."""


def pose_problem(
    field: Field, black_box_budget: int | None, support: Support | None, start: Sequence[Target]
) -> tuple[Problem, str | None]:
    """Give the problem, and why the model that `support` speaks for cannot take it.

    `black_box_budget` is given if, without that model, the search would have no gradient.
    """

    def obstacle_with(constrained: list[str]) -> str | None:
        decks = field.decks[: field.objective.size]
        reasons = (support(deck, field.start_day, constrained) for deck in decks if support)
        return next(filter(None, reasons), None)

    def pose(uses_model: bool) -> Problem:
        most = MOST_VARIABLES
        if black_box_budget and not uses_model:
            most = black_box_budget // SIMULATIONS_PER_VARIABLE
        return field.pose(
            build_controls(field.decks[0], field.config, field.start_day, most, start)
        )

    obstacle = obstacle_with([])
    problem = pose(uses_model=bool(support) and not obstacle)
    # The vectors that a model must predict are known only once the variables are.
    constrained = [constraint.name for constraint in problem.constraints.simulated]
    constrained += problem.realizations[0].valuation.priced_keys
    constrained += [f"WTHP:{v.well}" for v in problem.space.variables if v.control == "thp"]
    if constrained and not obstacle and (obstacle := obstacle_with(constrained)):
        problem = pose(uses_model=False)
    return problem, obstacle


def setup_of(request: Request, problem: Problem, more_warnings: Sequence[str] = ()) -> Setup:
    first, config = problem.realizations[0], request.config
    deck, simulator = problem.undeveloped[0].deck, first.simulator
    assumptions = [f"{deck.path} with {config.name}, on {simulator}"]
    assumptions += describe_realizations(problem.names, problem.objective)
    if problem.space.variables and not config.values.controls:
        assumptions.append("Each well keeps its control and is only choked; see `resopt init`")
    assumptions += describe_controls(deck, problem.space)
    assumptions += describe_developments(deck, problem.space.developments)
    assumptions += describe_constraints(problem.constraints)
    assumptions += describe_prices(first.valuation, deck.parsed.has("GAS"))
    warnings = [*config.warnings, *deck.warnings, *price_warnings(first.valuation)]
    warnings += coverage_warnings(deck, problem.controls)
    warnings += development_warnings(deck, problem.space.developments)
    return Setup(
        deck.path.name,
        problem.space,
        first.valuation,
        request.algorithm,
        request.seed,
        simulator.name,
        simulator.version,
        tuple(assumptions),
        well_heads(deck),
        problem.constraints,
        problem.objective,
        problem.names,
        (*warnings, *more_warnings),
        tuple(first.base_edits),
        request.simplifies,
        bubble_points_of(deck),
    )
