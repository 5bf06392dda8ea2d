"""What a search tells its user."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from resopt.runs.setup import load_setup, setup_fact
from resopt.runs.store import Store
from resopt.runs.warnings import WarningMessage


@dataclass(frozen=True)
class Messages:
    say: Callable[[str], None]
    show_activity: Callable[[str, float], None]
    """It takes what goes on between simulations, and the seconds that this may still take."""
    store: Store

    def assume(self, assumption: str) -> None:
        """Tell the user now, and again in the report."""
        self.say(assumption)
        setup = load_setup(self.store)
        assumptions = tuple(dict.fromkeys((*setup.assumptions, assumption)))
        self.store.set_facts(setup=setup_fact(replace(setup, assumptions=assumptions)))

    def warn(self, warning: str) -> None:
        """Tell the user now, and again in the report."""
        self.say(WarningMessage(warning))
        setup = load_setup(self.store)
        warnings = tuple(dict.fromkeys((*setup.warnings, warning)))
        self.store.set_facts(setup=setup_fact(replace(setup, warnings=warnings)))
