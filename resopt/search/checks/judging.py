"""Decides what is delivered: the search's plan, if its gain holds at shorter time steps."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import ceil, isnan

from resopt.runs.baselines import Baseline, baselines_of, best_baseline, without_new_wells
from resopt.runs.candidates import Candidate, best_of
from resopt.runs.comparison import outcome_of
from resopt.runs.plan import UNDRILLED, promised_npv, searched_plan
from resopt.runs.setup import Setup
from resopt.runs.verdict import NOT_CHECKED, Verdict
from resopt.search.checks.checker import Checker
from resopt.search.checks.mending import breaks_limit, mended
from resopt.search.checks.tidying import tidied
from resopt.search.task.task import Task

SMALL_GAIN = 0.05
"""Of the baseline's turnover. Time steps move a gain by less than this on every deck tried."""
LEAST_GAIN = 1e-4
"""Of the same. The solver's tolerances alone can move an NPV by as much."""
MOST_FOR_TIDYING = 0.02
"""Of the gain. Most of the time steps' error is common to two plans that are nearly the same."""


def run_without_new_wells(checker: Checker, setup: Setup) -> None:
    """Run that baseline, unless the field has no other wells and so earns nothing."""
    evaluator, development = checker.evaluator, without_new_wells(setup)
    wells = evaluator.problem.undeveloped[0].deck.wells
    if development and wells.keys() - set(development.undrilled):
        checker.added(UNDRILLED, evaluator.candidates()[0], [(None, development)])


def gain_from_nothing(candidates: Sequence[Candidate]) -> float:
    """Give the most that targets gained which control no well. It is the simulator's error."""
    inactive = (c for c in candidates if all(each.audit.is_inactive for each in c.simulations))
    return max([0.0, *(each.npv - candidates[0].npv for each in inactive if each.is_whole)])


@dataclass
class Judge:
    checker: Checker
    task: Task
    setup: Setup
    noise: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def verdict(self, seconds_left: float | None) -> Verdict:
        """`seconds_left` is what the checks may take, if the time is limited."""
        store = self.checker.evaluator.store
        plan = searched_plan(store, self.setup, self._candidates())
        words, gain = self._why_unchecked(plan, seconds_left), None
        if not words:
            if plan.number:
                self.checker.at_short_steps([plan, self._rival(plan).candidate])
                plan = self._within_limits(plan)
                plan = self._tidy(plan) if seconds_left is None else plan
                plan = self._above_noise(plan)
            words, gain = self._described(plan)
        noise, warnings = tuple(self.noise), tuple(self.warnings)
        return Verdict(plan.number, store.last_number(), words, gain, noise, warnings)

    def _candidates(self) -> list[Candidate]:
        return [each for each in self.checker.candidates() if not each.takes_shortcuts]

    def _baselines(self) -> list[Baseline]:
        store = self.checker.evaluator.store
        return baselines_of(store, self.setup, self._candidates(), self.noise)

    def _rival(self, plan: Candidate) -> Baseline:
        """Give the best baseline but the plan itself. A simple plan has to earn its changes too."""
        others = [each for each in self._baselines() if each.candidate.number != plan.number]
        return best_baseline(others or self._baselines())

    def _turnover(self, candidate: Candidate) -> float:
        return outcome_of(self.checker.evaluator.store, self.setup, candidate).flow.turnover

    def _why_unchecked(self, plan: Candidate, seconds_left: float | None) -> str:
        checker, baseline = self.checker, best_baseline(self._baselines()).candidate
        not_checked = NOT_CHECKED.removesuffix(".")
        if not plan.is_feasible:
            return NOT_CHECKED
        if not plan.number:
            return ""
        rounds = ceil(2 * self.setup.objective.size / checker.evaluator.workers)
        if seconds_left is not None and rounds * checker.parts * checker.seconds / 2 > seconds_left:
            return f"{not_checked}, for lack of time. The same command with no limit does that."
        if checker.is_quick or plan.npv - baseline.npv < SMALL_GAIN * self._turnover(baseline):
            return ""
        return (
            f"{not_checked}, since this deck is slow, and the gain is over {SMALL_GAIN:.0%} of the "
            "baseline's income and costs, which is more than time steps move it."
        )

    def _within_limits(self, plan: Candidate) -> Candidate:
        (short,) = self.checker.at_short_steps([plan])
        if not breaks_limit(short):
            return plan
        fault = (
            f"At shorter time steps, the search's plan breaks a constraint by {short.violation:.1%}"
        )
        if found := mended(self.checker, self.task, plan):
            return found
        advice = "Tighten that limit by as much, and give this folder as --start."
        counting = (each for each in self._baselines() if each.state == "counts")
        for baseline in sorted(counting, key=lambda each: -each.candidate.npv):
            if not breaks_limit(*self.checker.at_short_steps([baseline.candidate])):
                outcome = f"could not be mended, so {baseline.label} is delivered"
                self.warnings.append(f"{fault}, and {outcome}. {advice}")
                return baseline.candidate
        self.warnings.append(f"{fault}, and nothing that was tried keeps to it there. {advice}")
        return plan

    def _gains(self, plan: Candidate, baseline: Candidate) -> tuple[float, float]:
        """Give the gain at the deck's steps, and at shorter ones. That is NaN if a run failed."""
        short_plan, short_baseline = self.checker.at_short_steps([plan, baseline])
        return plan.npv - baseline.npv, short_plan.npv - short_baseline.npv

    def _tidy(self, plan: Candidate) -> Candidate:
        baseline = best_baseline(self._baselines()).candidate
        gain, short_gain = self._gains(plan, baseline)
        if not (self.setup.simplifies and self.checker.is_quick and gain > 0 and short_gain > 0):
            return plan
        least = plan.npv - min(abs(gain - short_gain), MOST_FOR_TIDYING * gain)
        promised = promised_npv(self.checker.evaluator.store, self._candidates())
        tidy = tidied(self.checker, self.task, plan, max(least, promised))
        (short,) = self.checker.at_short_steps([tidy])
        return tidy if short.is_whole and not breaks_limit(short) else plan

    def _above_noise(self, plan: Candidate) -> Candidate:
        """Fall back from baseline to baseline, until one earns what it asks of an operator."""
        while plan.number and (rival := self._rival(plan)).state == "counts":
            gain, short_gain = self._gains(plan, rival.candidate)
            # The error falls with the steps' length, so this much of it is still left.
            least = max(gain / self.checker.parts, LEAST_GAIN * self._turnover(rival.candidate))
            if gain > gain_from_nothing(self._candidates()) and not short_gain <= least:
                break
            short_plan, short_rival = self.checker.at_short_steps([plan, rival.candidate])
            if breaks_limit(short_rival) and not breaks_limit(short_plan):
                break
            if (start := self._start_above(rival.candidate)) and start.number == plan.number:
                break
            self.noise.append(plan.number)
            if gain > 0:
                self.warnings.append(
                    f"A schedule gained {gain:,.0f} over {rival.label}, but {short_gain:,.0f} at "
                    "shorter time steps. That gain is the simulator's error, so it is not advised."
                )
            plan = start or rival.candidate
        return plan

    def _start_above(self, baseline: Candidate) -> Candidate | None:
        """Give the start or an earlier delivery, if one earns more than this baseline."""
        promised = self.checker.evaluator.store.fact("promised") or ()
        found = [c for c in self._candidates() if c.number in promised and c.rank > baseline.rank]
        return best_of(found) if found else None

    def _described(self, plan: Candidate) -> tuple[str, float | None]:
        baseline = best_baseline(self._baselines())
        if baseline.candidate.number == plan.number:
            return "The plan is the baseline, so time steps cannot move the gain.", 0.0
        steps = f"time steps of about {float(f'{self.checker.short_step_days:.2g}'):g} days"
        _, gain = self._gains(plan, baseline.candidate)
        if isnan(gain):
            return f"The gain could not be checked, as the simulator fails at {steps}.", None
        words = f"At {steps}, the gain is {gain:,.0f} {self.setup.valuation.economics.currency}."
        if baseline.state == "counts" and breaks_limit(
            *self.checker.at_short_steps([baseline.candidate])
        ):
            words += " There, the baseline breaks a constraint."
        return words, gain
