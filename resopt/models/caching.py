"""Keeps compiled code for as long as all the source behind it stays the same."""

import ast
import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache


class _NamedBySource(CompileResultCacheImpl):  # type: ignore[misc]
    """The digest is in the files' names, as an old index may name classes that are gone."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.digest = _source_digest(function.__module__)
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return str(super().get_filename_base(f"{fullname}-{self.digest}", abiflags))


class SourceCache(FunctionCache):  # type: ignore[misc]
    """Replaces Numba's own cache, which watches one file and fails the call if the disk is full."""

    _impl_class = _NamedBySource

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(OSError):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)
            function_name = self._impl.filename_base.partition("-")[0]
            for path in Path(self.cache_path).glob(f"{function_name}-*.nb[ci]"):
                if self._impl.digest not in path.name:
                    path.unlink()


def _source_digest(module: str) -> str:
    """Return a digest of a module and all that it imports from its project, directly or not."""
    digests = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in digests:
            digests[name], imported = _read_module(name)
            waiting += imported
    return hashlib.sha256(repr(sorted(digests.items())).encode()).hexdigest()[:16]


@cache
def _read_module(name: str) -> tuple[str, list[str]]:
    """Return a module's digest, and the project's modules that it imports at its top level."""
    module = sys.modules[name]
    source = Path(module.__file__).read_bytes() if module.__file__ else b""
    names: list[str] = []
    for statement in ast.parse(source).body:
        if isinstance(statement, ast.Import):
            names += [alias.name for alias in statement.names]
        elif isinstance(statement, ast.ImportFrom):
            relative = "." * statement.level + (statement.module or "")
            origin = resolve_name(relative, module.__package__)
            names += [origin, *(f"{origin}.{alias.name}" for alias in statement.names)]
    project = name.partition(".")[0]
    imported = [n for n in names if n.partition(".")[0] == project and n in sys.modules]
    return hashlib.sha256(source).hexdigest(), imported
