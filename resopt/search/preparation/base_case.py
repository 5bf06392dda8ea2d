"""Runs the deck's own schedule: without a tail to settle one, and then with it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from pydantic import TypeAdapter

from resopt.common.arrays import Vectors
from resopt.domain.tail import Tail
from resopt.problem.audit.targets import Audit
from resopt.problem.tails import TailError, runs_on, tail_for
from resopt.runs.simulation import SURVEY, UNEDITED, Key, Simulation
from resopt.runs.store import NO_TAIL, restart_point_name, state_name
from resopt.search.evaluator import LEAST_TIMEOUT_SECONDS, Evaluator
from resopt.search.simulator_inputs import NO_STATES
from resopt.simulators.log import blames_restart_output, gist_of, reason_in
from resopt.simulators.runner import SimulatorInput, SimulatorOutput

TAIL_TIMEOUT_IN_SURVEYS = 200
"""A tail may be many times as long as a short forecast, and harder to solve."""
TAIL = "tail"
_TAIL: TypeAdapter[Tail | None] = TypeAdapter(Tail | None)


def run_base_with_tail(
    evaluator: Evaluator, run: Callable[[Evaluator], None], known: Tail | None = None
) -> Evaluator:
    """Give an evaluator whose problem has the tail, unless there is none or it cannot be run.

    `known` is the tail, if an earlier run has settled it.
    """
    problem, store = evaluator.problem, evaluator.store
    deck, valuation = problem.undeveloped[0].deck, problem.realizations[0].valuation
    tail = _TAIL.validate_python(store.fact(TAIL))
    if not evaluator.done:
        tail = known
        if not tail and runs_on(deck, valuation):
            tail = tail_for(deck, valuation, _survey(evaluator))
        store.set_facts(**{TAIL: _TAIL.dump_python(tail, mode="json"), NO_TAIL: None})
    with_tail = evaluator.of(problem.with_tail(tail))
    try:
        run(with_tail)
    except TailError as error:
        evaluator.pool.abandon_simulations()
        store.forget_base(keeps_survey=True)
        store.set_facts(**{TAIL: None, NO_TAIL: f"{error} Its log is failures/tail.log."})
        with_tail = evaluator.of(problem)
        run(with_tail)
    return with_tail


def run_base(evaluator: Evaluator, with_state: bool, with_gradient: bool) -> None:
    """Run the deck's own schedule everywhere. This is allowed to outlast the time limit.

    Raises TailError if it fails after a survey that did not.
    """
    surveyed = evaluator.store.simulations(SURVEY) if evaluator.problem.tail else []
    slowest = max((each.seconds for each in surveyed), default=0.0)
    of_tail = slowest and max(LEAST_TIMEOUT_SECONDS, TAIL_TIMEOUT_IN_SURVEYS * slowest)
    base_input = partial(
        evaluator.inputs.of_base,
        timeout=evaluator.timeout_seconds or of_tail or None,
        with_state=with_state,
        with_gradient=with_gradient,
    )
    indices = [
        i for i in range(len(evaluator.problem.realizations)) if Key(0, i) not in evaluator.done
    ]
    batch = [evaluator.describe(0, "base", None, None, index) for index in indices]
    for pending, output in evaluator.perform(batch, base_input, deadline=None):
        output = _without_states(evaluator, pending, output)
        realization = evaluator.problem.realizations[pending.realization]
        if evaluator.problem.tail and (completed := realization.completed(output)).failure:
            evaluator.keep_log(pending, completed, "failures/tail.log")
            raise TailError(completed)
        _check_base(evaluator, pending, output)
        evaluator.store.set_checkpoint(state_name(pending.realization), output.state)
        evaluator.record(pending, output)
    evaluator.read_turnovers()


def run_unedited(evaluator: Evaluator) -> None:
    """Run the first deck as it is, to show how far the base case is from that."""
    first = evaluator.problem.realizations[0]
    if Key(0, 0, UNEDITED) in evaluator.done:
        return
    if evaluator.store.fact(NO_STATES):
        first = first.without_states()
    unedited = first.unedited_input(evaluator.timeout_seconds)
    batch = [replace(evaluator.describe(0, UNEDITED, None, None, 0), fidelity=UNEDITED)]
    for pending, output in evaluator.perform(batch, lambda _: unedited, evaluator.limits.deadline):
        evaluator.record(pending, output)


def _survey(evaluator: Evaluator) -> list[Vectors]:
    """Run the deck's own schedule without a tail, on each optimized realization."""
    indices = range(evaluator.problem.objective.size)

    def input_of(pending: Simulation) -> SimulatorInput:
        return evaluator.inputs.of_base(
            pending, evaluator.timeout_seconds, False, with_gradient=False
        )

    batch = [evaluator.describe(0, "base", None, None, index) for index in indices]
    evaluator.run_checks(SURVEY, batch, input_of, partial(_surveyed, evaluator))
    return [evaluator.store.vectors(0, index, SURVEY) for index in indices]


def _surveyed(
    evaluator: Evaluator, pending: Simulation, output: SimulatorOutput
) -> SimulatorOutput:
    output = _without_states(evaluator, pending, output)
    _check_base(evaluator, pending, output)
    if output.restart:
        name = restart_point_name(pending.realization)
        evaluator.store.set_checkpoint(name, output.restart.as_arrays())
    return output


def _without_states(
    evaluator: Evaluator, pending: Simulation, failed: SimulatorOutput
) -> SimulatorOutput:
    """Try a base case again without our restart output, if that may be what it failed on."""
    reason = reason_in(failed.log)
    if not (failed.failure and failed.status is not None and blames_restart_output(reason)):
        return failed
    realization = evaluator.problem.realizations[pending.realization].without_states()
    output = evaluator.pool.submit(realization.inspecting_input(evaluator.timeout_seconds, False))
    if output.result().failure:
        return failed
    evaluator.store.set_facts(**{NO_STATES: gist_of(reason)})
    return output.result()


def _check_base(evaluator: Evaluator, pending: Simulation, output: SimulatorOutput) -> None:
    realization = evaluator.problem.realizations[pending.realization]
    keys = (*evaluator.problem.constraints.keys, *realization.valuation.priced_keys)
    missing = [key for key in keys if key not in output.vectors]
    audit = Audit() if output.failure else realization.audit((), output, ())
    if not (output.failure or missing or audit.fails_development):
        evaluator.log_path(pending).unlink(missing_ok=True)
        return
    # The input has to change, and the folder should then accept it.
    evaluator.store.forget_base()
    if output.failure:
        evaluator.keep_log(pending, output)
        raise realization.failure(output)
    if missing:
        raise realization.unreported(missing[0])
    raise realization.undeveloped_error(audit)
