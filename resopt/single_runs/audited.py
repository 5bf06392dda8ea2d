"""One simulation of a schedule, with its audit and its warnings."""

from collections.abc import Sequence

from resopt.config.loading import LoadedConfig
from resopt.deck.model import Deck
from resopt.domain.schedule import Target
from resopt.problem.audit.targets import Audit
from resopt.problem.economics.description import price_warnings
from resopt.problem.realization import Realization
from resopt.problem.tails import TailError
from resopt.runs.warnings import passed_limit_warnings, shut_in_warnings, switch_warnings
from resopt.simulators.analysis import Analysis
from resopt.simulators.pool import Pool
from resopt.simulators.runner import SimulatorOutput


def run_warnings(
    realization: Realization, config: LoadedConfig, output: SimulatorOutput, audit: Audit
) -> list[str]:
    deck, valuation = realization.deck, realization.valuation
    warnings = [*config.warnings, *deck.warnings, *price_warnings(valuation)]
    warnings += realization.warnings_from(output)
    warnings += shut_in_warnings(valuation, deck.timeline.end_day, {"": audit.shut_ins})
    if audit.breach:
        warnings.append(f"A well does not follow the schedule: {audit.breach}.")
    return warnings + passed_limit_warnings([audit]) + switch_warnings({"this schedule": [audit]})


def is_reopened(audit: Audit, targets: Sequence[Target], deck: Deck) -> bool:
    """Whether a well with a target flows again after Flow has shut it."""
    wells, end_day = {target.well for target in targets}, deck.timeline.end_day
    return any(each.well in wells and each.end_day < end_day for each in audit.shut_ins)


def run_audited(
    realization: Realization,
    targets: Sequence[Target],
    pool: Pool,
    config: LoadedConfig,
    analysis: Analysis | None = None,
) -> tuple[SimulatorOutput, Audit]:
    """Simulate the targets, and again if another way of running them may mend a breach.

    The base case may be run too, since only it shows which wells must stay shut.
    """
    timeout_seconds = config.values.simulator.timeout_seconds

    def run_once(run_targets: Sequence[Target], how: Audit) -> tuple[SimulatorOutput, Audit]:
        kept_shut = how.kept_shut
        if targets or analysis or realization.is_reactive:
            simulator_input = realization.input_for(
                run_targets, timeout_seconds, kept_shut, analysis
            )
        else:
            simulator_input = realization.unedited_input(timeout_seconds)
        simulator_input = simulator_input.with_more_switches(how.has_more_switches)
        output = realization.completed(pool.submit(simulator_input).result())
        if output.failure and realization.valuation.tail:
            raise TailError(output)
        if output.failure:
            raise realization.failure(output, run_targets, kept_shut)
        for key in realization.valuation.priced_keys:
            if key not in output.vectors:
                raise realization.unreported(key)
        return output, realization.audit(run_targets, output, kept_shut)

    output, audit = run_once(targets, Audit())
    end_day = realization.deck.timeline.end_day
    if is_reopened(audit, targets, realization.deck):
        _, base_audit = run_once((), Audit())
        if base_audit.shut_ins:
            output, audit = run_once(targets, Audit(base_audit.shut_ins))
    while how := audit.next_try(end_day):
        output, audit = run_once(targets, how)
    return output, audit
