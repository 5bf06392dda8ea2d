"""Algorithms that minimize a function on a box. Each is a generator: `values = yield points`."""

from importlib import import_module

from resopt.errors import InputError, suggest
from resopt.optimizers.search import Algorithm

NAMES = ("rdfoa", "foa", "stosag", "cmaes")


def known_name(name: str, also_known: tuple[str, ...] = ()) -> str:
    name, names = name.strip().lower(), also_known + NAMES
    if name not in names:
        raise InputError(f"There is no algorithm '{name}'. {suggest(name, names)}")
    return name


def find_algorithm(name: str) -> Algorithm:
    identifier = name.replace("-", "_")
    algorithm: Algorithm = getattr(import_module(f"{__name__}.{identifier}"), identifier)
    return algorithm
