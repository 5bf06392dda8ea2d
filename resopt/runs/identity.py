"""Refuses to resume a run with anything that would change its course."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from resopt.errors import InputError, ResoptError
from resopt.runs.store import Store, open_for_reading


def claim(store: Store, identity: dict[str, Any]) -> None:
    """`identity` maps each thing that shapes the search, in the user's words, to its value."""
    identity = json.loads(json.dumps(identity))
    stored = store.fact("identity") or {}
    command = stored.get("the command", identity["the command"])
    if command != identity["the command"]:
        raise InputError(f"{store.folder} belongs to `resopt {command}`. Choose another --out.")
    if not store.holds_work():
        store.set_facts(identity=identity)
        return
    changed = [name for name in {**stored, **identity} if stored.get(name) != identity.get(name)]
    if changed:
        details = [_describe(name, stored.get(name), identity.get(name)) for name in changed[:5]]
        raise InputError(
            f"{store.folder} holds a run made with other input: {'; '.join(details)}. "
            "Undo the change to resume it, or choose another --out. Nothing was overwritten."
        )


def command_of(folder: Path) -> str:
    """The one that made the folder."""
    with open_for_reading(folder) as store:
        return str((store.fact("identity") or {}).get("the command", "optimize"))


def was_embedded(folder: Path) -> bool:
    """Whether the folder holds work of the embedded Flow, which `auto` must then stay with."""
    with suppress(ResoptError), open_for_reading(folder) as store:
        simulator = (store.fact("identity") or {}).get("--simulator", "")
        return store.holds_work() and simulator.endswith("(embedded)")
    return False


def _describe(name: str, before: Any, now: Any) -> str:
    if name.startswith("--"):
        before, now = ("not given" if value is None else value for value in (before, now))
        return f"{name} was {before} and is now {now}"
    return f"{name} has changed"
