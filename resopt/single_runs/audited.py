"""One simulation of a schedule, with its audit and its warnings."""

from collections.abc import Sequence

from resopt.config.loading import LoadedConfig
from resopt.problem.audit import Audit, audit_simulation
from resopt.problem.description import price_warnings
from resopt.problem.realization import Realization
from resopt.runs.warnings import closure_warnings
from resopt.schedule import Closure, Target
from resopt.simulators.analysis import Analysis
from resopt.simulators.pool import Pool
from resopt.simulators.runner import SimulatorOutput


def run_warnings(realization: Realization, config: LoadedConfig, audit: Audit) -> list[str]:
    deck, valuation = realization.deck, realization.valuation
    warnings = [*config.warnings, *deck.warnings, *price_warnings(valuation)]
    warnings += closure_warnings(valuation, deck.timeline.end_day, {"": audit.closures})
    if audit.breach:
        warnings.append(f"A well does not follow the schedule: {audit.breach}.")
    return warnings


def run_audited(
    realization: Realization,
    targets: Sequence[Target],
    pool: Pool,
    config: LoadedConfig,
    analysis: Analysis | None = None,
) -> tuple[SimulatorOutput, Audit]:
    """One run, unless a well that Flow shut flows again. Only the base case can judge that."""
    timeout_seconds = config.values.simulator.timeout_seconds

    def run_once(
        own: Sequence[Target], kept_shut: Sequence[Closure]
    ) -> tuple[SimulatorOutput, Audit]:
        if targets or analysis:
            simulator_input = realization.input_for(own, timeout_seconds, kept_shut, analysis)
        else:
            simulator_input = realization.unedited_input(timeout_seconds)
        output = pool.submit(simulator_input).result()
        if output.failure:
            raise realization.failure(output, own, kept_shut)
        for key in (key for key in realization.valuation.priced_keys if key not in output.vectors):
            raise realization.unreported(key)
        return output, audit_simulation(realization.deck, own, output, kept_shut)

    output, audit = run_once(targets, ())
    end_day, wells = realization.deck.timeline.end_day, {target.well for target in targets}
    is_reopened = any(c.well in wells and c.end_day < end_day for c in audit.closures)
    if is_reopened and (in_base := run_once((), ())[1].closures):
        output, audit = run_once(targets, in_base)
    while kept_shut := audit.next_try(end_day):
        output, audit = run_once(targets, kept_shut)
    return output, audit
