"""Makes a deck ready for a plan that the user gives, as a schedule or as a run's folder."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

from resopt.decisions.development.developments import Developments, configured_developments
from resopt.decisions.targets.intervals import MAX_INTERVALS, interval_boundaries
from resopt.decisions.targets.variable import parts_within
from resopt.domain.development import Development
from resopt.domain.schedule import ShutIn, Target
from resopt.domain.shut_in_limits import ShutInLimits
from resopt.domain.tail import Tail
from resopt.errors import InputError
from resopt.problem.economics.break_even import break_even_limits
from resopt.problem.field import Field
from resopt.problem.realization import Realization
from resopt.problem.tails import TailError, runs_on, tail_for
from resopt.schedule_files.formats.sheets import ScheduleSource
from resopt.search.preparation.start import Start, open_start
from resopt.single_runs.audited import run_audited

Answer = TypeVar("Answer")

SCHEDULE_ALONE = (
    "{} holds only targets, so the wells are drilled, placed and converted as in the base case. "
    "For what a run decided of its wells too, give its folder: --schedule DIR."
)
ZONES_OPEN = (
    "{} holds only targets, so all zones are open. For a run's openings too, give its folder: "
    "--schedule DIR."
)


@dataclass(frozen=True)
class GivenPlan:
    field: Field
    """Its deck has the zones that the plan decides."""
    targets: list[Target]
    developments: Developments | None
    development: Development | None
    shut_in_limits: tuple[ShutInLimits, ...] | None
    """None unless the plan is under reactive control."""
    report_days: set[float]
    """Those that the run added to all its simulations."""
    warnings: list[str]
    kept_shut: list[tuple[ShutIn, ...]]
    """For each realization, the shut-ins that the run wrote its targets to leave in force."""
    earlier_tail: Tail | None
    """That of the run, if the plan is a run's."""

    def on_tail(
        self, attempt: Callable[[Tail | None], Answer], surveyed: Realization
    ) -> tuple[Answer, list[str]]:
        """Make the attempt with the tail, or else without it and with a warning that says why.

        `surveyed` is the base case, whose run without a tail settles the tail's limits.
        """
        field = self.field
        if not runs_on(field.deck, surveyed.valuation):
            return attempt(None), []
        output, _ = run_audited(surveyed.without_states(), (), field.pool, field.config)
        tail = tail_for(field.deck, surveyed.valuation, [output.vectors])
        if self.earlier_tail and self.earlier_tail.is_near(tail):
            tail = self.earlier_tail
        try:
            return attempt(tail), []
        except TailError as error:
            return attempt(None), [str(error)]


def read_plan(field: Field, schedule: ScheduleSource | None) -> GivenPlan:
    """Without a schedule, give the base case."""
    deck, config, start_day = field.deck, field.config, field.start_day
    developments = None
    if config.values.decides_wells:
        boundaries = interval_boundaries(deck, config, start_day, MAX_INTERVALS)
        developments = configured_developments(deck, config, boundaries)
    with open_start(schedule, deck, start_day, "--schedule") as given:
        development = _development_of(given, developments)
    targets, warnings = (given.targets, list(given.warnings)) if given else ([], [])
    if developments and development:
        targets = [part for target in targets for part in _while_there(target, development)]
        warnings += developments.warnings(deck)
    limits, report_days = None, set()
    kept_shut: list[tuple[ShutIn, ...]] = [()] * len(field.decks)
    if given and given.earlier:
        space, best = given.earlier.record.setup.space, given.earlier.record.best
        if best.is_reactive or space.zones:
            report_days = space.days
        limits = space.shut_in_limits if best.is_reactive else None
        if len(best.simulations) == len(field.decks):
            kept_shut = [each.audit.kept_shut for each in best.simulations]
        field, targets = _with_zones(field, given, targets)
    elif given:
        if given.is_reactive:
            limits = _limits_from_base_case(field, developments)
        if developments:
            warnings.append(SCHEDULE_ALONE.format(given.path))
        if deck.zones:
            warnings.append(ZONES_OPEN.format(given.path))
    tail = given.earlier.tail if given and given.earlier else None
    return GivenPlan(
        field, targets, developments, development, limits, report_days, warnings, kept_shut, tail
    )


def _limits_from_base_case(
    field: Field, developments: Developments | None
) -> tuple[ShutInLimits, ...]:
    """A file does not hold the limits, so they are worked out as a run does."""
    days = developments.days if developments else set()
    realizations = field.realizations_for((), developments, days, field.start_day, maps_oil=False)
    if developments:
        realizations = [each.under(developments, developments.base) for each in realizations]
    runs = [run_audited(each, (), field.pool, field.config)[0].vectors for each in realizations]
    return break_even_limits(field.deck, realizations[0].valuation, runs)


def _while_there(target: Target, development: Development) -> tuple[Target, ...]:
    return parts_within([target], *development.span_of_control(target.well, target.zone))


def _with_zones(field: Field, given: Start, targets: list[Target]) -> tuple[Field, list[Target]]:
    """The configuration's costs apply. If it has no zones, those of the run do."""
    used = tuple(dict.fromkeys(target.zone for target in targets if target.zone))
    configured = {zone: zone for zone in field.deck.zones or used}
    for zone in used:
        if zone not in configured or zone.well not in field.deck.wells:
            raise InputError(
                f"{given.path} decided {zone.label} ({zone.extent}), which this deck and "
                "configuration do not have. Give the run's [[zones]], in which costs may differ."
            )
    decks = [replace(deck, zones=tuple(configured)) for deck in field.decks]
    targets = [replace(t, zone=configured[t.zone]) if t.zone else t for t in targets]
    return replace(field, decks=decks), targets


def _development_of(given: Start | None, developments: Developments | None) -> Development | None:
    """Give the development that a run's folder delivered, or else the base case's."""
    decided = given.earlier.record.setup.space.developments if given and given.earlier else None
    if not (given and given.earlier and decided):
        return developments.base if developments else None
    if not developments or _as_configured(decided) != _as_configured(developments):
        raise InputError(
            f"{given.path} decided its wells under another [drilling], [[locations]] or "
            "[[conversions]]. Give its configuration, in which prices and costs may differ."
        )
    return given.earlier.record.development


def _as_configured(developments: Developments) -> Developments:
    """Leave out the costs, and each conversion's limits, which an earlier release may lack."""
    costless = developments.without_costs()
    convertibles = tuple(replace(each, bhp=None, like="") for each in costless.convertibles)
    return replace(costless, convertibles=convertibles)
