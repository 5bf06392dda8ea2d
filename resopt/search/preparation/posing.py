"""Chooses the variables, which depend on whether a model will take the deck, and describes them."""

from collections.abc import Sequence
from dataclasses import replace

from resopt.decisions.development.developments import Developments
from resopt.decisions.space import DecisionSpace
from resopt.decisions.targets.building import Controls, build_controls
from resopt.decisions.targets.coverage import coverage_warnings
from resopt.decisions.targets.description import describe_controls
from resopt.deck.parsing.bubble_point import bubble_points_of
from resopt.deck.wells.well_heads import well_heads
from resopt.domain.controls import Control
from resopt.domain.schedule import Target
from resopt.models.waterflood.support import why_unsupported
from resopt.problem.constraints.building import build_constraints
from resopt.problem.economics.description import describe_prices, price_warnings
from resopt.problem.economics.streams import priced_streams
from resopt.problem.ensemble import describe_realizations
from resopt.problem.field import Field
from resopt.problem.problem import Problem
from resopt.runs.constraint_status import describe_constraints
from resopt.runs.setup import Setup
from resopt.search.request import Request
from resopt.search.strategies import AUTO

SIMULATIONS_PER_VARIABLE = 3
"""With fewer, a search on the simulator cannot even estimate a gradient and follow it."""
MOST_VARIABLES = 1000
"""With a gradient they cost no simulations, but the projection onto constraints grows slow."""
BEGUN_WITHOUT = "this folder was begun without; give it as --start, with a new --out, to add them"


def choose_controls(
    field: Field, request: Request, black_box_budget: int | None, start: Sequence[Target]
) -> tuple[Controls, str | None]:
    """Give the variables, and why the fast model cannot take them if it is allowed to.

    `black_box_budget` is given if, without that model, the search would have no gradient.
    """
    deck, config = field.deck, field.config

    def model_obstacle(keys: Sequence[str], controls: Sequence[Control]) -> str | None:
        decks = field.decks[: field.objective.size] if request.allows_model else []
        reasons = (why_unsupported(each, field.start_day, keys, controls) for each in decks)
        return next(filter(None, reasons), None)

    def controls_for(uses_model: bool) -> Controls:
        most = MOST_VARIABLES
        if black_box_budget and not uses_model:
            most = black_box_budget // SIMULATIONS_PER_VARIABLE
        return build_controls(deck, config, field.start_day, most, start)

    obstacle = model_obstacle((), ())
    controls = controls_for(uses_model=request.allows_model and not obstacle)
    # What the model must predict is known only once the variables are.
    keys = [each.name for each in build_constraints(deck, controls.space, config).simulated]
    keys += [stream.vector for stream in priced_streams(deck, config)]
    space = controls.space
    varied = [variable.control for variable in space.variables]
    if request.algorithm == AUTO and not space.developments:
        # Only this search decides zones on the fast model.
        varied = [variable.control for variable in space.target_variables]
    if not obstacle:
        obstacle = model_obstacle(keys, varied)
        if obstacle:
            controls = controls_for(uses_model=False)
    return controls, obstacle


def with_stored_space(controls: Controls, space: DecisionSpace) -> Controls:
    """A folder keeps its own variables, although today's release might give it more."""
    kept = {variable.name for variable in space.variables}
    lost = [variable.name for variable in controls.space.variables if variable.name not in kept]
    left_out = controls.left_out | dict.fromkeys(lost, BEGUN_WITHOUT)
    return replace(controls, space=space, left_out=left_out)


def setup_of(request: Request, problem: Problem, more_warnings: Sequence[str] = ()) -> Setup:
    config = request.config
    first = problem.realizations[0]
    deck = problem.undeveloped[0].deck
    simulator = first.simulator
    assumptions = [f"{deck.path} with {config.name}, on {simulator}"]
    assumptions += describe_realizations(problem.names, problem.objective)
    if problem.space.target_variables and not config.values.controls:
        assumptions.append("Each well keeps its control and is only choked; see `resopt init`")
    assumptions += describe_controls(deck, problem.space)
    developments = problem.space.developments or Developments()
    assumptions += developments.describe_options(deck)
    assumptions += describe_constraints(problem.constraints)
    assumptions += describe_prices(first.valuation, deck.parsed.has("GAS"))
    warnings = [*config.warnings, *deck.warnings, *price_warnings(first.valuation)]
    warnings += coverage_warnings(deck, problem.controls)
    warnings += developments.warnings(deck)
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
