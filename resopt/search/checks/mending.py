"""Brings a plan back within a limit that it breaks only at shorter time steps."""

from collections.abc import Iterator

from resopt.common.arrays import Floats
from resopt.decisions.targets.roundness import FINE
from resopt.models.blackoil import NoGradientError
from resopt.models.blackoil.adjoint.linearizing import linearization_of
from resopt.runs.candidates import Candidate, best_of
from resopt.runs.constraint_status import BINDING_DISTANCE
from resopt.runs.plan import MEND
from resopt.search.adjoint.climb import SHARE_FOR_MENDING, Climb
from resopt.search.checks.checker import Checker
from resopt.search.confirming import room_of
from resopt.search.task.task import Task

MOST_STEPS = 3


def breaks_limit(short: Candidate) -> bool:
    """Time steps of any length leave about this much error in a vector."""
    return short.is_whole and short.violation > BINDING_DISTANCE


def mended(checker: Checker, task: Task, plan: Candidate) -> Candidate | None:
    """Give a schedule near the plan that meets the constraints at both lengths of step."""
    task = task.under(plan.development, plan.is_reactive).rounded_to(FINE)
    for candidate in _attempts(checker, task, plan):
        if candidate.is_deliverable:
            (short,) = checker.at_short_steps([candidate])
            if short.is_whole and not breaks_limit(short):
                return candidate
    return None


def _attempts(checker: Checker, task: Task, plan: Candidate) -> Iterator[Candidate]:
    """Step on the gradient at short steps, and else take a schedule that had room to spare."""
    candidate = plan
    for _ in range(MOST_STEPS):
        if (point := _step_from(checker, task, candidate)) is None:
            break
        (candidate,) = checker.added(MEND, plan, [(point, plan.development)])
        yield candidate
    evaluator = checker.evaluator
    (short,) = checker.at_short_steps([plan])
    needed = short.violation + room_of(evaluator, plan)
    searched = (c for c in evaluator.candidates() if c.is_deliverable and c.stage != MEND)
    if roomy := [each for each in searched if room_of(evaluator, each) >= needed]:
        best = best_of(roomy)
        yield from checker.added(MEND, best, [(best.point, best.development)])


def _step_from(checker: Checker, task: Task, candidate: Candidate) -> Floats | None:
    evaluator, problem = checker.evaluator, task.problem
    try:
        evaluator.check_gradient()
    except NoGradientError:
        return None
    if not (problem.space.variables and candidate.is_whole):
        return None
    (short,) = checker.at_short_steps([candidate], with_gradient=True)
    point, linearizations = task.point_of(candidate), {}
    for each, npv in zip(short.simulations, short.npvs, strict=True):
        gradient = evaluator.gradient_of(each)
        if "marginals" not in gradient:
            return None
        vectors = problem.constraints.vectors
        linearizations[each.realization] = linearization_of(
            gradient, problem.space, vectors, point, npv
        )
    if not any(each.violation for each in linearizations.values()):
        return None  # The gradient does not cover the vector.
    climb = Climb(problem.region, point, task.history.turnover)
    climb.advance(linearizations, problem.objective.slopes(short.npvs), SHARE_FOR_MENDING / 2)
    return task.nearest_allowed(climb.point, climb.cuts())
