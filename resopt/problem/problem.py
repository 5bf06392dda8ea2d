"""What is to be optimized: the realizations, their variables, constraints and objective."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from resopt.config.loading import LoadedConfig
from resopt.decisions.building import Controls, build_controls
from resopt.decisions.intervals import optimization_start
from resopt.decisions.space import DecisionSpace
from resopt.deck.model import Deck
from resopt.models.waterflood.support import why_unsupported
from resopt.problem.agreement import check_agreement
from resopt.problem.audit import audited_vectors
from resopt.problem.constraints.building import build_constraints
from resopt.problem.constraints.kinds import Constraints
from resopt.problem.constraints.region import Region
from resopt.problem.ensemble import RealizationFiles, objective_of
from resopt.problem.objective import Objective
from resopt.problem.realization import Realization, make_ready, read_or_explain
from resopt.simulators.pool import Pool

RUNS_PER_VARIABLE = 3
MOST_MODEL_VARIABLES = 1000


@dataclass(frozen=True)
class Problem:
    realizations: list[Realization]
    """Those held out come last."""
    names: tuple[str, ...]
    """Empty for a lone deck."""
    controls: Controls
    constraints: Constraints
    objective: Objective
    model_obstacle: str | None

    @property
    def space(self) -> DecisionSpace:
        return self.controls.space

    @cached_property
    def region(self) -> Region:
        return Region(self.space, self.constraints.linear + self.constraints.implied)

    @property
    def held_out(self) -> range:
        return range(self.objective.size, len(self.realizations))

    def on_space(self, space: DecisionSpace, config: LoadedConfig, pool: Pool) -> "Problem":
        """The same problem with other variables."""
        if space == self.space:
            return self
        decks = [(realization.deck, realization.shared) for realization in self.realizations]
        constraints = build_constraints(decks[0][0], space, config)
        return replace(
            self,
            realizations=_made_ready(decks, space, constraints, config, pool),
            controls=replace(self.controls, space=space),
            constraints=constraints,
        )


def most_variables(budget: int, use_model: bool) -> int:
    """For derived intervals. On the fast model, variables cost no simulations."""
    return MOST_MODEL_VARIABLES if use_model else budget // RUNS_PER_VARIABLE


def build_problem(
    members: list[RealizationFiles],
    config: LoadedConfig,
    pool: Pool,
    scratch: Path,
    budget: int,
    fast_model: bool,
) -> Problem:
    objective = objective_of(members, config)
    folders = [scratch / f"shared{index}" for index in range(len(members))]
    decks = [
        read_or_explain(member.deck, member.swap, config, pool, folder)
        for member, folder in zip(members, folders, strict=True)
    ]
    first, start_day = decks[0], optimization_start(decks[0], config)
    for other in decks[1:]:
        check_agreement(first, other, start_day)

    def define(use_model: bool) -> tuple[Controls, Constraints]:
        controls = build_controls(first, config, start_day, most_variables(budget, use_model))
        return controls, build_constraints(first, controls.space, config)

    # The vectors that the model must predict are known only once the variables are.
    controls, constraints = define(fast_model)
    limited = [constraint.name for constraint in constraints.simulated]
    obstacles = (why_unsupported(deck, start_day, limited) for deck in decks[: objective.size])
    if obstacle := next(filter(None, obstacles), None) if fast_model else None:
        controls, constraints = define(use_model=False)
    shared = list(zip(decks, folders, strict=True))
    return Problem(
        _made_ready(shared, controls.space, constraints, config, pool),
        tuple(member.name for member in members) if len(members) > 1 else (),
        controls,
        constraints,
        objective,
        obstacle,
    )


def _made_ready(
    decks: list[tuple[Deck, Path]],
    space: DecisionSpace,
    constraints: Constraints,
    config: LoadedConfig,
    pool: Pool,
) -> list[Realization]:
    """Each deck comes with the folder of its shared files."""
    audited = audited_vectors(decks[0][0], (variable.slot for variable in space.variables))
    vectors = tuple(dict.fromkeys((*constraints.keys, *audited)))
    return [make_ready(deck, config, pool, folder, vectors, space.edges) for deck, folder in decks]
