"""What the checks after a search have decided about its plan."""

from dataclasses import dataclass

from pydantic import TypeAdapter

from resopt.runs.store import Store

NOT_CHECKED = "The gain was not checked at shorter time steps."


@dataclass(frozen=True)
class Verdict:
    plan: int
    """The number of the schedule that is delivered."""
    last_number: int
    """Of all schedules. A search that goes on beyond it needs a new verdict."""
    step_check: str
    """What the check at shorter time steps showed, or why there was none, in a sentence."""
    gain_at_short_steps: float | None = None
    noise: tuple[int, ...] = ()
    """The schedules whose gain was lost at shorter time steps."""
    warnings: tuple[str, ...] = ()


_VERDICT: TypeAdapter[Verdict | None] = TypeAdapter(Verdict | None)


def store_verdict(store: Store, verdict: Verdict) -> None:
    store.set_facts(verdict=_VERDICT.dump_python(verdict, mode="json"))


def load_verdict(store: Store) -> Verdict | None:
    verdict = _VERDICT.validate_python(store.fact("verdict"))
    return verdict if verdict and verdict.last_number == store.last_number() else None
