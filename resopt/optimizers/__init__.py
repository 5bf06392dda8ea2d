"""Algorithms that minimize a function on a box. Each is a generator: `values = yield points`."""

from collections.abc import Sequence
from importlib import import_module

from resopt.errors import InputError, suggest
from resopt.optimizers.search import Algorithm

ABLATIONS = ("rdfoa", "rfoa", "dfoa", "foa")
# fmt: off
COMPETITORS = (
    "hgwo", "wemfo", "msca", "scade", "ccmwoa", "qcsca", "bwoa", "ccmscsa", "claco", "blpso",
    "gchho",
)
# fmt: on
FROM_THE_PAPER = (*ABLATIONS, "foa-classic", *COMPETITORS)
NAMES = (*FROM_THE_PAPER, "de", "pso", "stosag", "cmaes")


def known_name(name: str, also_known: tuple[str, ...] = ()) -> str:
    name = name.strip().lower()
    names = also_known + NAMES
    if name not in names:
        raise InputError(f"There is no algorithm '{name}'. {suggest(name, names)}")
    return name


def known_names(names: str | Sequence[str], also_known: tuple[str, ...] = ()) -> tuple[str, ...]:
    """Return the distinct names in a list, or in text with commas. An unknown one is an error."""
    listed = names.split(",") if isinstance(names, str) else names
    known = tuple(dict.fromkeys(known_name(name, also_known) for name in listed if name.strip()))
    if not known:
        raise InputError("No algorithm is named. Give a list such as rdfoa,foa.")
    return known


def find_algorithm(name: str) -> Algorithm:
    identifier = name.replace("-", "_")
    package = f"{__name__}.paper" if name in FROM_THE_PAPER else __name__
    algorithm: Algorithm = getattr(import_module(f"{package}.{identifier}"), identifier)
    return algorithm
