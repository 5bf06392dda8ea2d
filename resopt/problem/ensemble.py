"""Which realizations there are, from the decks and the configuration's [ensemble]."""

import glob
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from resopt.common.wording import counted
from resopt.config.loading import LoadedConfig
from resopt.deck.files.source import Swap
from resopt.errors import InputError, suggest
from resopt.problem.objective import Objective


@dataclass(frozen=True)
class RealizationFiles:
    name: str
    """Unique, and fit to be a folder's name."""
    deck: Path
    swap: Swap | None
    is_held_out: bool

    @property
    def file(self) -> Path:
        return self.swap.alternative if self.swap else self.deck


def list_realizations(
    decks: Sequence[Path], config: LoadedConfig, hold_out: Sequence[str]
) -> list[RealizationFiles]:
    """List the realizations to optimize, followed by those that are held out."""
    settings = config.values.ensemble
    folder = config.path.parent if config.path else Path()
    files = list(decks)
    given_twice = "{} is given twice. Remove one; weights can favour it."
    if settings.alternatives:
        if len(decks) > 1:
            raise config.error("ensemble, alternatives", "these need one deck. Remove the others.")
        where = f"{config.name}: ensemble, alternatives"
        files = []
        for pattern in settings.alternatives:
            files += _matching_files(pattern, folder, where, [])
        given_twice = f"{where}: {given_twice}"
    resolved = [file.resolve() for file in files]
    for index, file in enumerate(resolved):
        if file in resolved[:index]:
            first = files[resolved.index(file)]
            if not settings.alternatives and (first.is_symlink() or files[index].is_symlink()):
                raise InputError(
                    f"{first} and {files[index]} are links to one file. Flow reads the includes "
                    "beside that file, so they would be one realization. Copy the deck instead."
                )
            raise InputError(given_twice.replace("{}", str(files[index])))
    wanted = [(p, folder, f"{config.name}: ensemble, held_out") for p in settings.held_out]
    wanted += [(pattern, Path(), "--hold-out") for pattern in hold_out]
    held_out = {}
    for pattern, root, where in wanted:
        for file in _matching_files(pattern, root, where, files):
            held_out[file.resolve()] = file
    optimized = [file for file in files if file.resolve() not in held_out]
    if not optimized:
        _, _, where = wanted[-1]
        raise InputError(f"{where}: every realization is held out. Leave one to optimize.")
    files = [*optimized, *held_out.values()]
    return [
        RealizationFiles(
            name,
            file if settings.include is None else decks[0],
            None if settings.include is None else Swap(settings.include, file),
            is_held_out=index >= len(optimized),
        )
        for index, (name, file) in enumerate(zip(_names(files), files, strict=True))
    ]


def objective_of(realizations: list[RealizationFiles], config: LoadedConfig) -> Objective:
    settings = config.values.ensemble
    names = [files.name for files in realizations if not files.is_held_out]
    weights = settings.weights or (1.0,) * len(names)
    if len(weights) != len(names):
        raise config.error(
            "ensemble, weights",
            f"it has {counted(len(weights), 'weight')} for {counted(len(names), 'realization')}. "
            f"Give one for each, in this order: {', '.join(names)}.",
        )
    shares = tuple(weight / sum(weights) for weight in weights)
    return Objective(shares, settings.objective, settings.std_multiple, settings.cvar_share)


def describe_realizations(names: Sequence[str], objective: Objective) -> list[str]:
    optimized, held_out = list(names[: objective.size]), names[objective.size :]
    if len(set(objective.weights)) > 1:
        optimized = [f"{n} ({w:.1%})" for n, w in zip(optimized, objective.weights, strict=True)]
    lines = []
    if names:
        lines.append(f"Objective: {objective.label}, on {', '.join(optimized)}")
    if held_out:
        lines.append(f"Held out: {', '.join(held_out)}")
    return lines


def _matching_files(pattern: str, folder: Path, where: str, listed: list[Path]) -> list[Path]:
    """The listed files with this name, else the files that the path or pattern gives."""
    if named := [f for f in listed if fnmatchcase(f.name, pattern) or f.stem == pattern]:
        return named
    path = os.path.expanduser(pattern.replace("\\", "/"))  # noqa: PTH111 (never raises)
    paths = [path] if os.path.isfile(folder / path) else glob.glob(path, root_dir=folder)  # noqa: PTH113, PTH207
    if not paths:
        hint = suggest(pattern, (file.name for file in listed)) if listed else ""
        message = f"{where}: no file matches '{pattern}'. Paths count from {folder.absolute()}."
        raise InputError(f"{message} {hint}" if hint.endswith("?") else message)
    return [folder / path for path in sorted(paths, key=_natural_order)]


def _natural_order(text: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), text)


def _names(files: list[Path]) -> list[str]:
    """Name the files by stem, folder or relative path: the first that tells them all apart."""
    paths = [file.absolute() for file in files]
    for names in (
        [path.stem for path in paths],
        [path.parent.name for path in paths],
        [os.path.relpath(path, os.path.commonpath(paths)) for path in paths],
    ):
        names = [re.sub(r"[^\w.-]+", "_", name).strip("._")[-100:] for name in names]
        if all(names) and len({name.lower() for name in names}) == len(names):
            return names
    return [f"realization_{number}" for number in range(1, len(files) + 1)]
