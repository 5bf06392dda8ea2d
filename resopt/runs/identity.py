"""What a run was made with. It cannot be resumed with anything that would change its course."""

import json
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from resopt.config.loading import LoadedConfig
from resopt.errors import InputError, ResoptError
from resopt.problem.field import Field
from resopt.runs.store import Store, open_for_reading

Identity = dict[str, Any]
"""Maps each thing that shapes the search, in the user's words, to its value."""
DECK_FILE = "the file"
REALIZATIONS = "the list of realizations"
TAIL_YEARS = "tail_years"
MOST_LISTED_CHANGES = 5


def section_key(section: str) -> str:
    return f"the configuration's [{section}]"


def identity_of(field: Field, ignored_sections: Collection[str] = ()) -> Identity:
    """Give the part that the decks, the configuration and the simulator make up."""
    config = field.config.values
    owners = [f" of {name}" for name in field.names] or [""]
    files = {
        f"{DECK_FILE} {name}{owner}": digest
        for owner, deck in zip(owners, field.decks, strict=True)
        for name, digest in deck.source.digests.items()
    }
    held_out = len(field.decks) - field.objective.size
    # Without defaults, so that a key added by a later release changes nothing.
    settings = config.model_dump(
        mode="json", exclude={"simulator", "cluster", *ignored_sections}, exclude_defaults=True
    )
    if "economics" in settings:
        settings["economics"].pop("tail_years", None)
        if not settings["economics"]:
            del settings["economics"]
    if not config.simulator.shortcuts:
        settings["simulator"] = {"shortcuts": False}
    return {
        REALIZATIONS: [field.names, held_out] if field.names else None,
        **files,
        **{section_key(section): values for section, values in settings.items()},
        TAIL_YEARS: config.economics.tail_years or None,
        "--simulator": str(field.pool.simulator),
    }


def claim(
    store: Store, identity: Identity, build_on: str = "", may_change: Collection[str] = ()
) -> None:
    """Give a new store this identity, or check it against a used one's.

    Raises InputError for a difference, and offers the command `build_on` if there is one.
    """
    stored = store.fact("identity") or {}
    command = stored.get("the command", identity["the command"])
    if command != identity["the command"]:
        raise InputError(f"{store.folder} belongs to `resopt {command}`. Choose another --out.")
    if not store.holds_work():
        store.set_facts(identity=identity)
        return
    changed = [name for name in differences(stored, identity) if name not in may_change]
    if changed:
        details = [_describe(name, stored, identity) for name in changed[:MOST_LISTED_CHANGES]]
        advice = f" To build on it in a new folder, run:\n  {build_on}" if build_on else ""
        raise InputError(
            f"{store.folder} holds a run made with other input: {'; '.join(details)}. "
            f"Undo the change to resume it, or choose another --out. Nothing was overwritten."
            f"{advice}"
        )


def differences(stored: Identity, identity: Identity) -> list[str]:
    identity = json.loads(json.dumps(identity))
    return [name for name in {**stored, **identity} if stored.get(name) != identity.get(name)]


def simulate_alike(stored: Identity, identity: Identity) -> bool:
    """Whether the decks and the simulator are the same."""
    subjects = (DECK_FILE, REALIZATIONS, "--simulator")
    return not any(name.startswith(subjects) for name in differences(stored, identity))


def command_of(folder: Path) -> str:
    """Name the command that made the folder."""
    with open_for_reading(folder) as store:
        return str((store.fact("identity") or {}).get("the command", "optimize"))


def was_embedded(folder: Path) -> bool:
    """Whether the folder holds work of the embedded Flow, which `auto` must then stay with."""
    with suppress(ResoptError), open_for_reading(folder) as store:
        simulator = (store.fact("identity") or {}).get("--simulator", "")
        return store.holds_work() and "(embedded)" in simulator
    return False


def as_begun(config: LoadedConfig, folder: Path) -> LoadedConfig:
    """A folder that was begun without a tail goes on without one, unless one is asked for."""
    if "tail_years" not in config.values.economics.model_fields_set:
        with suppress(ResoptError), open_for_reading(folder) as store:
            if store.holds_work() and not (store.fact("identity") or {}).get(TAIL_YEARS):
                return config.with_economics(tail_years=0)
    return config


def _describe(name: str, stored: Identity, identity: Identity) -> str:
    if name.startswith("--"):
        values = (stored.get(name), identity.get(name))
        before, now = ("not given" if value is None else value for value in values)
        return f"{name} was {before} and is now {now}"
    return f"{name} has changed"
