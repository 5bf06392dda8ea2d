"""`--start`: a schedule, or an earlier run whose simulations may be valued again."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from resopt.common.arrays import Floats
from resopt.decisions.space import DecisionSpace
from resopt.decisions.targets.fitting import misfits, nearest_point
from resopt.deck.model import Deck
from resopt.domain.schedule import Target
from resopt.domain.tail import Tail
from resopt.errors import InputError
from resopt.problem.economics.flowing import WELL_RATE
from resopt.problem.problem import Problem
from resopt.problem.tails import runs_on, tail_for
from resopt.problem.well_vectors import kept_vectors, with_derived
from resopt.runs.identity import Identity, command_of, differences, section_key, simulate_alike
from resopt.runs.record import Record, load_record
from resopt.runs.shortcuts import Shortcuts, confirmed_pairs, load_shortcuts
from resopt.runs.simulation import Simulated, Simulation
from resopt.runs.store import Store, oil_map_name, open_for_reading, restart_point_name, state_name
from resopt.schedule_files.formats.sheets import ScheduleSource, Sheet
from resopt.schedule_files.schedules import read_schedule
from resopt.search.evaluator import Evaluator
from resopt.search.preparation.warm_starts import stands_today
from resopt.simulators.grid_output import GEOMETRY
from resopt.simulators.runner import SimulatorOutput

Reused = list[Simulated]


@dataclass(frozen=True)
class Start:
    path: ScheduleSource
    targets: list[Target]
    """The schedule, or the earlier run's best. Empty if that was the deck's own."""
    warnings: list[str]
    is_reactive: bool
    earlier: "EarlierRun | None" = None

    def warnings_of_limits(self, space: DecisionSpace) -> list[str]:
        if not self.is_reactive or space.shut_in_limits is not None:
            return []
        return [
            f"{self.path} is under reactive control, which only the algorithm auto has. The search "
            "starts from its targets alone, which may earn less."
        ]

    def misfit_warnings(self, deck: Deck, space: DecisionSpace) -> list[str]:
        wells = misfits(deck, space, self.targets)
        if not wells:
            return []
        return [
            f"{self.path} does not fit the controls, bounds or intervals of {', '.join(wells)}. "
            "The search starts from the nearest schedule that does, which may earn less."
        ]


def start_label(path: ScheduleSource) -> str:
    """Give what must be the same for a run with this start to be resumed."""
    if isinstance(path, Sheet):
        return hashlib.sha256(repr(list(path.lines())).encode()).hexdigest()
    if not path.is_file():
        return str(path.resolve())
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@contextmanager
def open_start(
    path: ScheduleSource | None, deck: Deck, start_day: float, option: str = "--start"
) -> Iterator[Start | None]:
    if path is None:
        yield None
    elif isinstance(path, Sheet) or not path.is_dir():
        yield Start(path, *read_schedule(path, deck, start_day))
    elif (command := command_of(path)) != "optimize":
        raise InputError(f"{option} {path} is of `resopt {command}`. Give the folder of one run.")
    else:
        with open_for_reading(path) as store:
            record = load_record(store)
            valuation = record.setup.valuation
            if (valuation.units, valuation.deck_start) != (deck.units, deck.timeline.start):
                raise InputError(
                    f"{option} {path} is of a deck with other units or another START. Give its "
                    "schedule.csv instead, with dates in place of its days if START differs."
                )
            point = record.best.point
            targets = [] if point is None else record.setup.space.targets(point)
            yield Start(path, targets, [], record.best.is_reactive, EarlierRun(store, record))


@dataclass(frozen=True)
class EarlierRun:
    store: Store
    record: Record

    def space_for(self, identity: Identity, derived: DecisionSpace) -> DecisionSpace | None:
        """Give its variables, if the same input made them and they lack none of today's."""
        stored = self.store.fact("identity")
        space = self.record.setup.space
        shaping = {section_key("controls"), section_key("schedule"), section_key("zones")}
        if not simulate_alike(stored, identity):
            return None
        if shaping.intersection(differences(stored, identity)):
            return None
        days = space.boundaries, space.marked_days
        derived_days = derived.boundaries, derived.marked_days
        if (space.marked_days or derived.marked_days) and days != derived_days:
            return None
        if not _develop_alike(space, derived) or space.boundaries[0] != derived.boundaries[0]:
            return None
        if not space.covers(derived):
            return None
        return replace(space, developments=derived.developments)

    def is_reusable(self, identity: Identity, problem: Problem) -> bool:
        """Whether its schedules would be simulated in exactly the same way today."""
        space = self.record.setup.space
        first = problem.realizations[0]
        return (
            simulate_alike(self.store.fact("identity"), identity)
            and _develop_alike(space, problem.space)
            and space.boundaries[0] == first.valuation.start_day
            and first.new_report_days(space.days) == first.added_days
            and stands_today(self.store, problem, space)
        )

    @property
    def tail(self) -> Tail | None:
        return self.record.setup.valuation.tail

    def tail_to_keep(self, problem: Problem) -> Tail | None:
        """Give its tail, if today's would be near that, so that its simulations still serve."""
        deck, valuation = problem.undeveloped[0].deck, problem.realizations[0].valuation
        if not (self.tail and runs_on(deck, valuation)):
            return None
        forecasts = [self.store.vectors(0, index) for index in range(problem.objective.size)]
        return self.tail if self.tail.is_near(tail_for(deck, valuation, forecasts)) else None

    def reuse_base(self, evaluator: Evaluator, with_state: bool) -> None:
        """Copy the base cases that have all that is needed now."""
        size = evaluator.problem.objective.size
        for name in map(restart_point_name, range(size)):
            if restart_point := self.store.checkpoint(name):
                evaluator.store.set_checkpoint(name, restart_point)
        for simulated in self._valued(evaluator, lambda s: s.number == 0 and not s.takes_shortcuts):
            simulation = simulated.simulation
            index = simulation.realization
            state = self.store.checkpoint(state_name(index)) or {}
            needed = {"PRESSURE"} if with_state else set()
            if evaluator.problem.moves_wells:
                needed |= GEOMETRY
            lacks_state = index < size and bool(needed - state.keys())
            if simulation.key not in evaluator.done and not lacks_state:
                evaluator.store.add_with_checkpoints(simulated, {state_name(index): state})
        evaluator.reload()

    def reuse_shortcuts(self, evaluator: Evaluator) -> Shortcuts:
        """Copy the base cases that took shortcuts, and give those. If any is missing, give none."""
        shortcuts = load_shortcuts(self.store)
        checks = list(self._valued(evaluator, lambda s: s.number == 0 and s.takes_shortcuts))
        if not shortcuts or len(checks) != evaluator.problem.objective.size:
            return Shortcuts()
        missing = (each for each in checks if each.simulation.key not in evaluator.done)
        evaluator.store.add(missing)
        evaluator.reload()
        return shortcuts

    def copy_oil_maps(self, store: Store, numbers: Iterable[int]) -> None:
        for name in map(oil_map_name, numbers):
            if arrays := self.store.checkpoint(name):
                store.set_checkpoint(name, arrays)

    def other_simulations(self, evaluator: Evaluator) -> Reused:
        """A run with shortcuts is of use only if today's search takes the same."""
        has_same_shortcuts = load_shortcuts(self.store) == evaluator.inputs.shortcuts

        def is_wanted(stored: Simulation) -> bool:
            return stored.number > 0 and (has_same_shortcuts or not stored.takes_shortcuts)

        reused = list(self._valued(evaluator, is_wanted))
        keys = {each.simulation.key for each in reused}
        # A whole run that cannot be reused may have refuted its run with shortcuts.
        pairs = confirmed_pairs(self.record.simulations)
        refuted = {quick.key for quick, whole in pairs if whole.key not in keys}
        return [each for each in reused if each.simulation.key not in refuted]

    def _valued(
        self, evaluator: Evaluator, is_wanted: Callable[[Simulation], bool]
    ) -> Iterator[Simulated]:
        problem = evaluator.problem
        known = {variable.slot for variable in self.record.setup.space.variables}
        # A new variable's range may come from what the base case achieves.
        new = {v.achieved_key for v in problem.space.variables if v.slot not in known}
        priced = problem.realizations[0].valuation.priced_keys
        keys = (*problem.constraints.keys, *priced, *filter(None, new))
        if problem.realizations[0].valuation.economics.has_well_cost:
            keys += tuple(filter(WELL_RATE.fullmatch, kept_vectors(problem.undeveloped[0].deck)))
        # A zone's rates are stored under its label, which other layers may now have.
        if not set(problem.space.zones) <= set(self.record.setup.space.zones):
            return
        has_same_limits = self.record.setup.space.shut_in_limits == problem.space.shut_in_limits
        for stored in self.record.simulations:
            if stored.skips_tail or (stored.is_reactive and not has_same_limits):
                continue
            if not is_wanted(stored) or stored.failure or stored.audit.is_superseded:
                continue
            point = stored.point if stored.point is None else self._carried(stored.point, problem)
            vectors = self.store.vectors(*stored.key)
            complete = with_derived(vectors, keys)
            if complete is None or (point is None and stored.point is not None):
                continue
            if not problem.allows(stored.development) and stored.number > 0:
                continue
            # Shut-ins come from the log, which is not kept.
            developed = problem.under(stored.development, stored.is_reactive)
            tail = self.store.tail(*stored.key)
            output = SimulatorOutput(0, complete, tail=tail)
            audit = developed.audit(stored.realization, point, output, ())
            breach = stored.audit.breach or audit.breach
            simulation = replace(
                stored,
                stage="reused" if stored.number else stored.stage,
                point=point,
                model_npv=None,
                audit=replace(
                    stored.audit,
                    breach=breach,
                    is_inactive=audit.is_inactive,
                    fails_development=stored.audit.fails_development or audit.fails_development,
                ),
                is_reused=True,
            )
            yield evaluator.valued(
                Simulated(simulation, complete, with_derived(tail, priced) or {})
            )

    def _carried(self, point: Floats, problem: Problem) -> Floats | None:
        """Give the same schedule as a point of today's variables, if there is one."""
        space = self.record.setup.space
        if space.variables == problem.space.variables:
            return point
        targets = space.targets(point)
        is_misfit = misfits(problem.undeveloped[0].deck, problem.space, targets)
        return None if is_misfit else nearest_point(problem.space, targets)


def _develop_alike(*spaces: DecisionSpace) -> bool:
    one, other = (space.developments and space.developments.without_costs() for space in spaces)
    return one == other
