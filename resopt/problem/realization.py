"""One deck made ready to run on one simulator."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from math import inf, prod
from pathlib import Path

from resopt.common.wording import counted
from resopt.config.loading import LoadedConfig
from resopt.decisions.development.developments import Developments
from resopt.decisions.development.drilling import with_candidates_ready
from resopt.decisions.space import DecisionSpace
from resopt.deck.edits.shut_in_limits import with_injector_limits, with_shut_in_limits
from resopt.deck.edits.state_output import with_states_from
from resopt.deck.edits.tail import with_room_for_exit, with_tail
from resopt.deck.edits.templater import with_targets, without_targets
from resopt.deck.files.case import (
    FIELD_VECTORS,
    Case,
    Purpose,
    build_case,
    join,
    with_grid_output,
    with_last_state,
    with_state_output,
    with_summary,
    without_state_output,
)
from resopt.deck.files.gas_phase import lacks_only_gas, with_inert_gas
from resopt.deck.files.source import Source, Swap, SwapError
from resopt.deck.model import Deck, UnreadableDeckError, read_deck
from resopt.deck.summary_keys import is_cumulative, rate_of
from resopt.deck.wells.efficiency import efficiencies_on
from resopt.deck.wells.fuel import fuel_uses
from resopt.domain.development import Development
from resopt.domain.schedule import ShutIn, Target
from resopt.domain.shut_in_limits import ShutInLimits, by_kind
from resopt.domain.tail import Tail
from resopt.errors import InputError, RunError
from resopt.problem.audit.targets import Audit, audit_simulation, audited_vectors
from resopt.problem.constraints.kinds import Constraints
from resopt.problem.economics.field_life import has_stopped_paying
from resopt.problem.economics.shut_down import ShutDownRule, rows_until, shut_down_rule
from resopt.problem.economics.streams import (
    priced_streams,
    stores_co2,
    with_new_wells_priced,
    zero_stream_warnings,
)
from resopt.problem.economics.valuation import BRINE_INJECTED, Valuation
from resopt.problem.well_vectors import kept_vectors
from resopt.problem.zone_rates import connection_keys, unreported_zone, with_zone_rates
from resopt.simulators.analysis import Analysis
from resopt.simulators.log import gist_of, reason_in
from resopt.simulators.pool import Pool
from resopt.simulators.programs import INSTALL_FLOW, Simulator
from resopt.simulators.runner import SimulatorInput, SimulatorOutput
from resopt.simulators.summary import SummaryRequest
from resopt.simulators.unsupported import Unsupported, unsupported_warnings

DIAGNOSIS_SECONDS = 120
"""Flow refuses a deck while it reads it, which takes less than this even for a large one."""
SECOND_IN_DAYS = 1 / 86400


class FailedRunError(RunError):
    """`crash` is set if the installed Flow refused the deck or gave up, which another might not."""

    def __init__(self, message: str, crash: str | None = None) -> None:
        super().__init__(message)
        self.crash = crash


@dataclass(frozen=True)
class Realization:
    deck: Deck
    case: Case
    shared: Path
    simulator: Simulator
    valuation: Valuation
    vectors: tuple[str, ...]
    """The summary keys to read, besides the field's totals and rates."""
    report_days: frozenset[float]
    """Every simulation ends a report step on these, so that all have the same steps."""
    has_changed_head: bool = False
    """Its main file differs from the shared one."""
    developments: Developments | None = None
    development: Development | None = None
    """The development that is written into the deck."""
    is_reactive: bool = False
    """Shut-in limits are written into the deck, and the field is shut down once it stops paying."""
    injector_limits: tuple[ShutInLimits, ...] = ()
    """Those of reactive control. They are written with the targets, which may overrule them."""
    tail_targets: tuple[Target, ...] = ()
    """They bring the user's last controls back, if a plan has been written into the deck."""
    options: tuple[str, ...] = ()
    """Further arguments for Flow."""
    is_restarted: bool = False
    """Its simulations begin at the start of optimization, from the base case's state there."""

    def under(self, developments: Developments, development: Development) -> "Realization":
        deck = developments.written_into(
            self.deck, development, self.valuation.start_day, self.simulator.needs_motion
        )
        schedule = build_case(deck.source, Purpose.SEARCH).schedule
        case = replace(self.case, source=deck.source, schedule=schedule)
        steps = _report_steps(deck, self.valuation.start_day, self.report_days)
        if case.head[-1].keyword == "RPTRST":
            case = with_last_state(replace(case, head=case.head[:-1]), steps)
        keys, valuation = developments.summary_keys(deck), self.valuation
        if development.interventions:
            priced = with_new_wells_priced(valuation.priced, development.interventions)
            valuation = replace(valuation, priced=priced)
            further = [*developments.further_keys(development), *_priced_keys(valuation)]
            case = with_summary(case, further)
            keys += [*further, *audited_vectors(deck, ()), *kept_vectors(deck)]
        return replace(
            self,
            deck=deck,
            case=case,
            valuation=valuation,
            vectors=tuple(dict.fromkeys((*self.vectors, *keys))),
            has_changed_head=case.head != self.case.head,
            developments=developments,
            development=development,
        )

    def also_reading(self, keys: Collection[str]) -> "Realization":
        """A new or converted well may come under a constraint on many wells."""
        new = [key for key in keys if key not in self.vectors]
        if not new:
            return self
        case = with_summary(self.case, new)
        return replace(self, case=case, vectors=(*self.vectors, *new), has_changed_head=True)

    def reacting_at(self, limits: Sequence[ShutInLimits]) -> "Realization":
        of_producers, of_injectors = by_kind(limits)
        deck = with_shut_in_limits(self.deck, of_producers)
        schedule = build_case(deck.source, Purpose.SEARCH).schedule
        case = replace(self.case, source=deck.source, schedule=schedule)
        return replace(self, deck=deck, case=case, is_reactive=True, injector_limits=of_injectors)

    def with_tail(self, tail: Tail | None) -> "Realization":
        return replace(self, valuation=replace(self.valuation, tail=tail))

    @property
    def all_report_days(self) -> set[float]:
        """The deck's, the start of optimization, and those that the search adds."""
        return {self.valuation.start_day, *self.report_days, *self.deck.timeline.report_days}

    def shut_down_rule(self, space: DecisionSpace, constraints: Constraints) -> ShutDownRule | None:
        """Give None if the field runs to the deck's end whatever it earns, and no further."""
        if not (self.is_reactive or self.valuation.economics.economic_limit):
            tail = self.valuation.tail
            return ShutDownRule(self.valuation, tail.days[:-1]) if tail else None
        development = self.development or Development()
        busy_until = [opening.open_day for opening in development.openings]
        busy_until += [conversion.day for conversion in development.conversions]
        return shut_down_rule(self.valuation, self.all_report_days, space, constraints, busy_until)

    @property
    def has_history(self) -> bool:
        return self.valuation.start_day > self.deck.timeline.first_day

    @property
    def can_restart(self) -> bool:
        """A deck that is itself a restart lacks the earlier schedule, which Flow would need."""
        return self.has_history and not self.deck.source.restart_file

    @property
    def has_gravity(self) -> bool:
        is_restart = bool(self.deck.source.restart_file)
        return not self.deck.parsed.has("NOGRAV") or self.simulator.ignores_nograv(is_restart)

    def without_states(self) -> "Realization":
        """Ask for no restart file, for a deck on which the simulator cannot write one."""
        return replace(self, case=without_state_output(self.case), has_changed_head=True)

    def completed(self, output: SimulatorOutput) -> SimulatorOutput:
        """Add the zones' rates, and fail a simulation that left its tail while that still paid."""
        if output.early_end and not has_stopped_paying(self.valuation, output.tail):
            return replace(output, failure=output.early_end)
        if output.failure or not self.deck.zones:
            return output
        if zone := unreported_zone(self.deck, output.vectors):
            return replace(output, failure=f"did not report the rates of {zone.label}")
        return replace(output, vectors=with_zone_rates(self.deck, output.vectors, self.vectors))

    def audit(
        self,
        targets: Sequence[Target],
        output: SimulatorOutput,
        kept_shut: Sequence[ShutIn],
        shut_down_day: float | None = None,
    ) -> Audit:
        """Nothing after a shut-down is a fault. Its shut-ins stay, for schedules that go on."""
        deck = with_injector_limits(self.deck, self.injector_limits, targets)

        def audit_of(run: SimulatorOutput) -> Audit:
            return audit_simulation(
                deck, targets, run, kept_shut, self.developments, self.development
            )

        whole = audit_of(output)
        if shut_down_day is None or not (whole.breach or whole.passed_limit):
            return whole
        vectors = rows_until(shut_down_day, output.vectors)
        events = tuple(event for event in output.well_events if event.day < shut_down_day)
        alive = whole.to_repeat()
        if len(vectors["DAYS"]) > 1:
            alive = audit_of(replace(output, vectors=vectors, well_events=events))
        return replace(alive, shut_ins=whole.shut_ins, is_inactive=whole.is_inactive)

    def warnings_from(self, output: SimulatorOutput) -> list[str]:
        """Give the warnings about the deck and its prices that only a simulation shows."""
        # FBHPDEF has a warning of its own, which says what to write instead.
        found = [each for each in output.unsupported if each.keyword != "FBHPDEF"]

        def place_of(each: Unsupported) -> str:
            events = (event for event in self.deck.events if event.keyword == each.keyword)
            places = (event.where for event in events if each.is_about(event))
            return next(places, self.case.in_users_terms(each.place))

        warnings = unsupported_warnings(found, self.simulator, place_of)
        if self.deck.parsed.has("NOGRAV") and self.has_gravity:
            warnings.append(
                f"{self.simulator} ignores NOGRAV, so every NPV here is with gravity. The embedded "
                "Flow (`--simulator embedded`) obeys it."
            )
        for event in (e for e in self.deck.events if e.keyword == "GCONSUMP" and e.action):
            warnings.append(
                f"{event.where}: the fuel that an action sets is not taken from the gas that is "
                "sold. Give it in a GCONSUMP outside the action, with a UDQ if it varies."
            )
        return warnings + zero_stream_warnings(self.deck, self.valuation, output.vectors)

    def undeveloped_error(self, audit: Audit) -> RunError:
        return RunError(
            f"{self.deck.source}: in the base case, {audit.breach}. No development can be compared "
            "with that. Remove the action or keyword that does it, or take the well out of the "
            "configuration."
        )

    def unreported(self, key: str) -> InputError:
        section = "economics.streams" if key in self.valuation.priced_keys else "constraints"
        return InputError(
            f"{self.deck.source}: {self.simulator} did not report {key}, which is under "
            f"[[{section}]]. Check its name, or ask for it in the SUMMARY section."
        )

    @property
    def added_days(self) -> frozenset[float]:
        return self.new_report_days(self.report_days)

    def new_report_days(self, days: Collection[float]) -> frozenset[float]:
        """Give the days on which the deck as it is ends no report step."""
        return frozenset(days) - {self.valuation.start_day, *self.deck.timeline.report_days}

    @property
    def base_edits(self) -> list[str]:
        """How the base case differs from the deck as it is."""
        edits = []
        if steps := len(self.added_days):
            edits.append(f"the intervals add {counted(steps, 'report step')} to the deck's")
        if self.deck.restored_wells:
            edits.append("the wells' controls are stated again at the restart")
        return edits

    def written(
        self,
        case: Case,
        targets: Sequence[Target],
        kept_shut: Sequence[ShutIn] = (),
        shut_down_day: float | None = None,
    ) -> Case:
        """Give the case as it is delivered, which has no tail."""
        days = (self.valuation.start_day, *self.report_days)
        deck = with_injector_limits(self.deck, self.injector_limits, targets)
        return with_targets(deck, case, targets, days, kept_shut, shut_down_day)

    @property
    def tail(self) -> Tail | None:
        """The valuation's, in which a new well has the limits of the one that it is run like."""
        if not (tail := self.valuation.tail):
            return None
        items = self.development.interventions if self.development else ()
        likes = {item.well: item.like for item in items if item.like}
        limits = [each for each in tail.limits if each.well not in likes]
        for well, like in likes.items():
            limits += [replace(each, well=well) for each in tail.limits if each.well == like]
        return replace(tail, limits=tuple(limits))

    def running_on(self, deck: Deck) -> Deck:
        return with_tail(deck, tail) if (tail := self.tail) else deck

    def _to_simulate(
        self, case: Case, targets: Sequence[Target], kept_shut: Sequence[ShutIn] = ()
    ) -> Case:
        if not (tail := self.valuation.tail):
            return self.written(case, targets, kept_shut)
        deck = self.running_on(with_injector_limits(self.deck, self.injector_limits, targets))
        targets = tail.with_shut_offs(targets)
        targets += [replace(each, end_day=tail.end_day) for each in self.tail_targets]
        days = (self.valuation.start_day, *self.report_days)
        case = with_room_for_exit(self.deck, case)
        return with_targets(deck, case, targets, days, tail.with_lasting(kept_shut))

    def input_for(
        self,
        targets: Sequence[Target],
        timeout_seconds: float | None,
        kept_shut: Sequence[ShutIn] = (),
        analysis: Analysis | None = None,
    ) -> SimulatorInput:
        if not analysis:
            return self._input(self._to_simulate(self.case, targets, kept_shut), timeout_seconds)
        case = with_summary(with_grid_output(self.case), analysis.keywords)
        case = self._with_states(self._to_simulate(case, targets, kept_shut), at_every_step=True)
        return replace(self._input(case, timeout_seconds), analysis=analysis)

    def _with_states(self, case: Case, at_every_step: bool) -> Case:
        if self.is_restarted:
            return with_state_output(case, at_every_step)
        return with_states_from(self.deck, case, self.valuation.start_day, at_every_step)

    def unedited_input(self, timeout_seconds: float | None) -> SimulatorInput:
        case = without_targets(self.running_on(self.deck), self.case, self.valuation.start_day)
        if self.valuation.tail:
            case = with_room_for_exit(self.deck, case)
        return self._input(case, timeout_seconds)

    def inspecting_input(
        self,
        timeout_seconds: float | None,
        with_state: bool = True,
        analysis: Analysis | None = None,
    ) -> SimulatorInput:
        """The base case, also giving the grid, and its state at the start of optimization."""
        start_day = self.valuation.start_day
        if analysis:
            return replace(self.input_for([], timeout_seconds, (), analysis), state_day=start_day)
        case = self._to_simulate(with_grid_output(self.case), [])
        if with_state:
            case = self._with_states(case, at_every_step=False)
        return replace(self._input(case, timeout_seconds), state_day=start_day)

    def failure(
        self,
        output: SimulatorOutput,
        targets: Sequence[Target] = (),
        kept_shut: Sequence[ShutIn] = (),
    ) -> FailedRunError:
        case = self._to_simulate(self.case, targets, kept_shut)
        reason = case.in_users_terms(reason_in(output.log))
        what = f"it {output.failure}"
        exits = [event for event in self.deck.events if event.keyword == "EXIT"]
        if exits and output.status == 0:
            where = exits[0].where
            what += f", as EXIT asks ({where}). An NPV needs the whole schedule: remove EXIT"
        message = _describe_failure(self.deck.source, self.simulator, what, reason)
        if not (output.status and self.simulator.name == "flow"):
            return FailedRunError(message)
        crash = f"{self.simulator} failed on {self.deck.source} ({gist_of(reason)})"
        return FailedRunError(message, crash)

    def _input(self, case: Case, timeout_seconds: float | None) -> SimulatorInput:
        deck, timeline = self.deck, self.deck.timeline
        # Summaries hold single precision, and Flow may drop a step's fraction of a second.
        tolerance = 1e-6 * timeline.end_day + len(timeline.steps) * SECOND_IN_DAYS
        first_day = self.valuation.start_day if self.is_restarted else timeline.first_day
        request = SummaryRequest(
            (*FIELD_VECTORS, *self.vectors, *connection_keys(deck)),
            first_day,
            timeline.end_day,
            tolerance,
            deck.units.time_in_days,
            tuple(deck.wells),
            min(first_day, timeline.time_of_day(first_day)),
            tuple(self.valuation.priced_keys),
            efficiencies_on(deck, first_day) if first_day else {},
            fuel_uses(deck),
        )
        files = {case.schedule_file: join(case.schedule)}
        if self.has_changed_head or case.head is not self.case.head:
            files[case.deck_file] = case.deck_text()
        return SimulatorInput(
            self.shared,
            case.deck_file,
            files,
            request,
            timeout_seconds,
            has_oil=deck.parsed.has("OIL"),
            options=self.options,
            cells=prod(deck.parsed.shape),
            tail_end_day=self.valuation.tail.end_day if self.valuation.tail else None,
        )


def read_or_explain(
    path: Path, swap: Swap | None, config: LoadedConfig, pool: Pool, shared: Path
) -> Deck:
    try:
        return with_candidates_ready(
            read_deck(path, shared, swap, pool.simulator.knows_fbhpdef), config
        )
    except SwapError as error:
        raise config.error("ensemble, include", str(error)) from error
    except UnreadableDeckError as error:
        raise _simulators_verdict(error, pool, shared) from error


def make_ready(
    deck: Deck,
    config: LoadedConfig,
    pool: Pool,
    shared: Path,
    vectors: tuple[str, ...],
    report_days: Collection[float],
    maps_oil: bool,
    start_day: float,
) -> Realization:
    has = deck.parsed.has
    valuation = Valuation(
        config.values.economics,
        deck.units,
        deck.timeline.start,
        start_day,
        oil_is_brine=has("OIL") and any(map(has, ("CO2STORE", "CO2STOR", "H2STORE"))),
        gas_is_co2=stores_co2(deck),
        priced=priced_streams(deck, config),
        has_capital=bool(config.values.drilling or config.values.conversions),
        has_zone_costs=any(zone.cost for zone in deck.zones),
    )
    vectors += _priced_keys(valuation)
    vectors += tuple(use.rate for use in fuel_uses(deck) if isinstance(use.rate, str))
    case = build_case(deck.source, Purpose.SEARCH, (*vectors, *connection_keys(deck)))
    if pool.simulator.is_embedded and lacks_only_gas(deck.parsed):
        if deck.source.restart_file:
            raise InputError(
                f"{deck.path}: the embedded Flow cannot restart oil-water. {INSTALL_FLOW}"
            )
        case = with_inert_gas(case, deck.parsed, deck.units)
    if maps_oil and has("OIL") and not valuation.oil_is_brine:
        case = with_last_state(case, _report_steps(deck, start_day, report_days))
    case.write(shared)
    return Realization(
        deck, case, shared, pool.simulator, valuation, vectors, frozenset(report_days)
    )


def _priced_keys(valuation: Valuation) -> tuple[str, ...]:
    keys = tuple(valuation.priced_keys)
    if valuation.oil_is_brine:
        keys += (BRINE_INJECTED, "FOIR")
    if valuation.start_day:
        # After a restart, a total's growth in the first step is known from its rate.
        keys += tuple(rate_of(key) for key in valuation.priced_keys if is_cumulative(key))
    return keys


def _report_steps(deck: Deck, start_day: float, report_days: Collection[float]) -> int:
    added = {start_day, *report_days}.difference(deck.timeline.report_days)
    return len(deck.timeline.steps) + len(added)


def _simulators_verdict(error: UnreadableDeckError, pool: Pool, shared: Path) -> Exception:
    """Flow's own reason if it also refuses the deck, and otherwise opm's."""
    if pool.simulator.name != "flow":
        return InputError(str(error))
    any_summary = SummaryRequest(FIELD_VECTORS, 0, 0, inf, 1)
    output = pool.submit(
        SimulatorInput(shared, error.case.deck_file, {}, any_summary, DIAGNOSIS_SECONDS)
    ).result()
    if not output.failure or output.status is None:
        return InputError(str(error))
    reason = error.case.in_users_terms(reason_in(output.log))
    return RunError(
        _describe_failure(error.case.source, pool.simulator, "it refused the deck", reason)
    )


def _describe_failure(deck: Source, simulator: Simulator, what: str, reason: str) -> str:
    message = f"{deck} failed in {simulator}: {what}. It said:\n{reason}"
    if simulator.is_embedded and "EXIT" not in what:
        message += f"\nThe full Flow runs more decks. {INSTALL_FLOW}"
    return message
