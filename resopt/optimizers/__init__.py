"""Algorithms that minimize a function on a box. Each is a generator: `values = yield points`."""

from importlib import import_module

from resopt.errors import InputError, suggest
from resopt.optimizers.search import Algorithm

NAMES = ("rdfoa", "foa", "stosag", "cmaes")


def find_algorithm(name: str, also_known: tuple[str, ...] = ()) -> Algorithm:
    if name not in NAMES:
        raise InputError(f"There is no algorithm '{name}'. {suggest(name, also_known + NAMES)}")
    identifier = name.replace("-", "_")
    algorithm: Algorithm = getattr(import_module(f"{__name__}.{identifier}"), identifier)
    return algorithm
