"""Finds the days of the shut-offs by moving a few at a time, with all other variables as they are.

Zones that share a well or a layer take over each other's flow, so the gains that the adjoint
predicts for them do not add up. A climb on all of them at once would sway between too many
shut-offs and too few.
"""

import numpy as np

from resopt.common.arrays import Floats
from resopt.runs.candidates import Candidate
from resopt.runs.results import ADJOINT
from resopt.search.adjoint.model import AdjointModel
from resopt.search.task.simulating import simulate
from resopt.search.task.task import Task

LEAST_GAIN = 1e-4
"""A move must be predicted to gain this share of the turnover."""
FIRST_SHARE = 0.25
"""The first trial moves this share of the zones."""


def search_shut_offs(task: Task) -> None:
    """Stop when no move is left, or if there is no gradient. The task must ask for gradients."""
    adjoint = AdjointModel(task)
    best = task.best()
    if task.budget.schedules_left > 1 and not adjoint.was_requested(best):
        (best,) = simulate(task, task.point_of(best)[None], ADJOINT)
    gains = _gains_at(task, best)
    reaches = {index: len(by_day) for index, by_day in gains.items()}
    count = max(1, round(FIRST_SHARE * len(gains)))
    while task.budget.schedules_left:
        levels = _levels_of(task, best)
        moves = _best_moves(task, gains, levels, reaches)[:count]
        if not moves:
            return
        point = task.point_of(best).copy()
        for index, level in moves:
            point[index] = level / (len(gains[index]) - 1)
        trial = task.already_simulated(point) or simulate(task, point[None], ADJOINT)[0]
        at_trial = _gains_at(task, trial)
        if at_trial and trial.rank > best.rank:
            best, gains, count = trial, at_trial, len(moves) + 1
            reaches = {index: 2 * reach or 1 for index, reach in reaches.items()}
            continue
        # The moves that the trial's own slopes regret most are shortened, and the others kept.
        regrets = {
            index: at_trial[index][levels[index]] / gains[index][level] if at_trial else 0.0
            for index, level in moves
        }
        moves.sort(key=lambda move: -regrets[move[0]])
        for index, level in moves[: (len(moves) + 1) // 2]:
            reaches[index] = abs(level - levels[index]) // 2
        count = max(1, len(moves) - 1)


def _gains_at(task: Task, candidate: Candidate) -> dict[int, Floats]:
    """Give the objective's gain from each day of each shut-off, or none without a gradient."""
    parts = list(AdjointModel(task).by_realization(candidate).values())
    if not (parts and candidate.is_whole):
        return {}
    weights = task.problem.objective.slopes(candidate.npvs)
    return {
        index: weights @ np.array([part.shut_off_gains[index] for part in parts])
        for index in parts[0].shut_off_gains
    }


def _levels_of(task: Task, candidate: Candidate) -> list[int]:
    pairs = zip(task.problem.space.variables, task.point_of(candidate).tolist(), strict=True)
    return [variable.widest.level_at(fraction) for variable, fraction in pairs]


def _best_moves(
    task: Task, gains: dict[int, Floats], levels: list[int], reaches: dict[int, int]
) -> list[tuple[int, int]]:
    """Give each shut-off that can gain, with its best day within reach. The best come first."""
    found = []
    for index, by_day in gains.items():
        is_near = np.abs(np.arange(len(by_day)) - levels[index]) <= reaches[index]
        level = int(np.argmax(np.where(is_near, by_day, -np.inf)))
        if by_day[level] > LEAST_GAIN * task.history.turnover:
            found.append((by_day[level], index, level))
    return [(index, level) for _, index, level in sorted(found, reverse=True)]
