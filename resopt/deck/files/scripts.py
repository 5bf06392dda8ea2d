"""Finds the files that a PYACTION script needs, without running it."""

import ast
import os
from collections.abc import Iterator
from pathlib import Path


def files_needed_by(script: Path, deck_folder: Path) -> list[Path]:
    """Give the script, the modules beside it that it imports, and the files that those name.

    A name may be relative to the module's folder, or to the deck's, in which Flow is started.
    """
    found = [script]
    for module in found:  # The list grows as the loop runs.
        if module.suffix != ".py":
            continue
        for path in _named_in(module, script.parent, deck_folder):
            path = Path(os.path.normpath(path))
            is_near = path.is_relative_to(script.parent) or path.is_relative_to(deck_folder)
            # Unlike Path.is_file, this is False for a text that is too long to be a name.
            if is_near and path not in found and os.path.isfile(path):  # noqa: PTH113
                found.append(path)
    return found


def _named_in(module: Path, script_folder: Path, deck_folder: Path) -> Iterator[Path]:
    try:
        nodes = list(ast.walk(ast.parse(module.read_bytes())))
    except (SyntaxError, ValueError, OSError):  # The simulator will say what is wrong with it.
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from _module_files(script_folder, alias.name)
        elif isinstance(node, ast.ImportFrom):
            folder = module.joinpath(*[".."] * node.level) if node.level else script_folder
            for alias in node.names:
                yield from _module_files(folder, f"{node.module or ''}.{alias.name}")
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield from (folder / node.value for folder in (module.parent, deck_folder))


def _module_files(folder: Path, dotted_name: str) -> Iterator[Path]:
    for part in filter(None, dotted_name.split(".")):
        yield folder / f"{part}.py"
        folder /= part
        yield folder / "__init__.py"
