"""Finds and reads a deck's configuration."""

import os
import re
import shlex
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from resopt.common.files import read_text
from resopt.config.likely_slips import likely_slips
from resopt.config.models import Config
from resopt.errors import InputError, suggest

MAX_CONFIG_MEGABYTES = 10
NAMING_PROGRAMS = {
    "simulator": ("flow_path", "command"),
    "cluster": ("python", "prologue", "directives"),
}
DICTIONARY = "the config dictionary"
ADVICE = {
    "missing": "this key is required. Add it",
    "float_type": "expected a number such as 12.5, with no quotes or unit, but found {input!r}",
    "int_type": "expected a whole number, with no quotes or unit, but found {input!r}",
    "bool_type": "expected true or false, with no quotes, but found {input!r}",
    "string_type": "expected text in quotes, but found {input!r}",
    "tuple_type": "expected a list: [a, b] for values, or [[double brackets]] round a heading",
    "model_type": "expected a table under a heading in [single brackets]",
}
DICTIONARY_ADVICE = {"tuple_type": "expected a list", "model_type": "expected a dictionary"}


@dataclass(frozen=True)
class LoadedConfig:
    values: Config
    path: Path | None
    warnings: tuple[str, ...] = ()
    """Warnings about settings that are allowed, but probably not meant."""
    is_dictionary: bool = False

    @property
    def name(self) -> str:
        return DICTIONARY if self.is_dictionary else str(self.path or "no configuration")

    def error(self, key: str, problem: str) -> InputError:
        return InputError(f"{self.name}: {key}: {problem}")

    def with_economics(self, **changes: Any) -> "LoadedConfig":
        economics = self.values.economics.model_copy(update=changes)
        return replace(self, values=self.values.model_copy(update={"economics": economics}))


def load_config(deck: Path | Sequence[Path], path: Path | None) -> LoadedConfig:
    """Read `path`, or else the first TOML file that is named after a deck, or else the defaults."""
    if path is None:
        found = _config_beside([deck] if isinstance(deck, Path) else deck)
        return (
            _without_programs(load_config(deck, found)) if found else LoadedConfig(Config(), None)
        )
    text = read_text(path, MAX_CONFIG_MEGABYTES)
    try:
        return _validated(tomllib.loads(text), LoadedConfig(Config(), path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {_describe_syntax(error, text)}") from error
    except RecursionError as error:
        raise InputError(f"{path}: brackets are nested too deeply. Remove some.") from error


def _without_programs(found: LoadedConfig) -> LoadedConfig:
    """A deck's folder may come from anyone, so a file that was only found there runs nothing."""
    for section, keys in NAMING_PROGRAMS.items():
        for key in keys:
            if getattr(getattr(found.values, section), key, None):
                raise found.error(
                    f"{section}, {key}",
                    "this would run a program or shell lines, and the file was only found beside "
                    f"the deck. Read it, and then pass it with --config {shlex.quote(found.name)}.",
                )
    return found


def _config_beside(decks: Sequence[Path]) -> Path | None:
    for deck in decks:
        if not deck.name:
            continue
        for suffix in (".toml", ".TOML"):
            candidate = deck.with_suffix(suffix)
            if candidate.exists():
                return candidate
    return None


def config_from(dictionary: Mapping[str, Any]) -> LoadedConfig:
    """Read a dictionary with the TOML file's keys. Paths are relative to the working directory."""
    try:
        plain = _plain(dictionary)
    except RecursionError as error:
        raise InputError(f"{DICTIONARY} contains itself. Give plain values.") from error
    return _validated(plain, LoadedConfig(Config(), None, is_dictionary=True))


def _plain(value: Any) -> Any:
    """Convert NumPy values and paths to TOML's types, and drop keys whose value is None."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value


def _validated(tables: dict[str, Any], empty: LoadedConfig) -> LoadedConfig:
    name = empty.name
    try:
        values = Config.model_validate(tables)
    except ValidationError as error:
        # A list whose only entry is bad is also reported as too short.
        problems = [e for e in error.errors() if e["type"] != "too_short"] or error.errors()
        advice = ADVICE | (DICTIONARY_ADVICE if empty.is_dictionary else {})
        raise InputError("\n".join(f"{name}: {_describe(e, advice)}" for e in problems)) from error
    warnings = (f"{name}: {key}: {slip}" for key, slip in likely_slips(values.economics))
    return replace(empty, values=values, warnings=tuple(warnings))


def _describe_syntax(error: tomllib.TOMLDecodeError, text: str) -> str:
    found = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(found[1]) - 1] if found else text.rstrip().rpartition("\n")[2]
    return (
        f"{error}: {line.strip()[:100]}\nWrite each key once, text in straight quotes, numbers "
        "as 1234.5, dates as 2030-01-31, and / in paths."
    )


def _describe(error: ErrorDetails, advice: dict[str, str]) -> str:
    parts = [
        f" entry {part + 1}" if isinstance(part, int) else f", {part}"
        for part in error["loc"]
        if str(part).strip()
    ]
    problem = error["msg"].removeprefix("Value error, ")
    if error["type"] == "literal_error":
        choices = re.findall(r"'(\w+)'", error["ctx"]["expected"])
        problem = f"{error['input']!r} is not known. {suggest(str(error['input']), choices)}"
    elif error["type"] in advice:
        problem = advice[error["type"]].format(input=error["input"])
    key = "".join(parts).removeprefix(", ")
    if problem[-1] not in ".?":
        problem += "."
    return f"{key}: {problem}" if key else problem
