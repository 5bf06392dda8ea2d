"""Writes the given plan into the decks, and poses the problem of what to do on top of it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from math import inf

from resopt.config.loading import LoadedConfig
from resopt.decisions.development.developments import Opportunities
from resopt.decisions.development.interventions import Interventions
from resopt.decisions.space import DecisionSpace
from resopt.decisions.targets.building import Controls
from resopt.deck.edits.new_wells import with_room_for_wells
from resopt.deck.edits.shut_in_limits import with_injector_limits, with_shut_in_limits
from resopt.deck.edits.templater import deck_with_targets
from resopt.deck.model import Deck
from resopt.deck.wells.designs import WellDesign, design_like, typical_designs
from resopt.domain.development import Development
from resopt.domain.interventions import KINDS, InterventionKind
from resopt.domain.schedule import Target
from resopt.domain.shut_in_limits import by_kind
from resopt.opportunity_search.workovers import WHY_NONE, workovers_of
from resopt.problem.agreement import with_every_well
from resopt.problem.field import Field
from resopt.problem.objective import Objective
from resopt.problem.problem import Problem
from resopt.problem.realization import Realization
from resopt.single_runs.given_plan import GivenPlan

MOST_TOGETHER = 3
"""So many of the best opportunities are also simulated together."""


@dataclass(frozen=True)
class Posed:
    problem: Problem
    interventions: Interventions
    without_targets: list[Deck]
    """Each realization's deck, before the plan's targets were written into it."""
    development: Development
    """The plan's, which is written into the decks."""
    left_out: dict[InterventionKind, str]
    """The reason for each kind that was asked for, and that the deck cannot take."""

    @property
    def deck(self) -> Deck:
        return self.problem.realizations[0].deck


def kind_of(design: WellDesign) -> InterventionKind:
    return "new_producer" if design.state.kind == "producer" else "new_injector"


def pose(plan: GivenPlan, kinds: Collection[InterventionKind]) -> Posed:
    field = plan.field
    day = _day_of(field)
    without_targets = [_developed(deck, plan) for deck in field.decks]
    decks = without_targets
    if plan.targets or plan.report_days:
        pairs = zip(decks, plan.kept_shut, strict=True)
        decks = [deck_with_targets(each, plan.targets, plan.report_days, k) for each, k in pairs]
    decks = [replace(with_room_for_wells(deck, MOST_TOGETHER), zones=()) for deck in decks]

    own = with_every_well(without_targets)
    designs = typical_designs(own, day)
    injector = next((each for each in designs if each.role == "water injector"), None)
    designs = _with_one_injector(designs, field.config)
    development = plan.development or Development()
    found = workovers_of(with_every_well(decks), day, field.deck.zones, injector, development)
    workovers = tuple(item for item in found if item.kind in kinds)
    days = sorted({day, *(item.day for item in workovers if item.kind == "convert")})
    like = own.wells[injector.like] if injector and "convert" in kinds else None
    settings = field.config.values.opportunities
    interventions = Interventions(
        day,
        tuple(design for design in designs if kind_of(design) in kinds),
        workovers,
        settings.well_cost,
        settings.workover_cost,
        tuple(design_like(own, like, each) for each in days) if like else (),
        tuple(plan.developments.expenses(development)) if plan.developments else (),
    )
    boundaries = field.start_day, field.deck.timeline.end_day
    space = DecisionSpace(boundaries, (), Opportunities(interventions=interventions))
    config = _without_decisions(field.config)
    planned = replace(
        field, decks=decks, config=config, objective=Objective(field.objective.weights)
    )
    last_controls = _last_controls(own, plan.targets)

    def on_terms_of_plan(realization: Realization) -> Realization:
        return replace(
            realization,
            tail_targets=last_controls,
            is_reactive=plan.shut_in_limits is not None,
            valuation=replace(realization.valuation, has_capital=True),
        )

    problem = planned.pose(Controls(space, {}, frozenset())).with_realizations(on_terms_of_plan)
    left_out = _left_out(interventions, kinds, field.deck.timeline.describe(day))
    return Posed(problem, interventions, without_targets, development, left_out)


def _day_of(field: Field) -> float:
    date, timeline = field.config.values.opportunities.date, field.deck.timeline
    day = field.start_day if date is None else timeline.day_of(date)
    if not field.start_day <= day < timeline.end_day:
        raise field.config.error(
            "opportunities, date",
            f"optimization runs from {timeline.describe(field.start_day)} to "
            f"{timeline.describe(timeline.end_day)}. Choose a date between them.",
        )
    return day


def _with_one_injector(designs: list[WellDesign], config: LoadedConfig) -> list[WellDesign]:
    """A second fluid would take half of a small budget. Water comes first among the designs."""
    fluid = config.values.opportunities.injected_fluid
    injectors = [each for each in designs if each.state.kind == "injector"]
    if fluid:
        injectors = [each for each in injectors if each.role == f"{fluid} injector"]
        if not injectors:
            raise config.error(
                "opportunities, injected_fluid",
                f"the deck has no {fluid} injector whose limits a new one could take. Remove it.",
            )
    return [each for each in designs if each.state.kind == "producer"] + injectors[:1]


def _developed(deck: Deck, plan: GivenPlan) -> Deck:
    field = plan.field
    if plan.developments and plan.development:
        needs_motion = field.pool.simulator.needs_motion
        deck = plan.developments.written_into(deck, plan.development, field.start_day, needs_motion)
    of_producers, of_injectors = by_kind(plan.shut_in_limits or ())
    return with_injector_limits(with_shut_in_limits(deck, of_producers), of_injectors, plan.targets)


def _last_controls(deck: Deck, targets: Sequence[Target]) -> tuple[Target, ...]:
    """Give the targets that undo a plan's after the deck's last day."""
    end_day = deck.timeline.end_day
    return tuple(
        replace(each, start_day=end_day, end_day=inf, value=state.limit_in_force(each.control))
        for each in targets
        if each.end_day >= end_day and not each.zone
        for state in [deck.controlled[each.well].state_on(end_day)]
    )


def _without_decisions(config: LoadedConfig) -> LoadedConfig:
    """Keep the prices, and the constraints on what the simulator reports."""
    values = config.values
    changes = {
        "constraints": tuple(entry for entry in values.constraints if entry.vector),
        "drilling": None,
        **dict.fromkeys(("controls", "locations", "conversions", "zones"), ()),
    }
    return replace(config, values=values.model_copy(update=changes))


def _left_out(
    interventions: Interventions, kinds: Collection[InterventionKind], date: str
) -> dict[InterventionKind, str]:
    def no_model(role: str) -> str:
        return f"the deck has no {role} on {date} whose limits another well could take"

    reasons = {
        **WHY_NONE,
        "new_producer": no_model("producer"),
        "new_injector": no_model("water or gas injector"),
    }
    if not interventions.injector:
        reasons["convert"] = no_model("water injector")
    found = {*map(kind_of, interventions.designs), *(item.kind for item in interventions.workovers)}
    return {kind: reasons[kind] for kind in KINDS if kind in kinds and kind not in found}
