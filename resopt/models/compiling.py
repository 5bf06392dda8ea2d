"""How the kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numpy.typing import NDArray

from resopt.models.caching import SourceCache

Function = TypeVar("Function", bound=Callable[..., Any])
Array = NDArray[Any]

# No "nnan" or "ninf": an absent limit is infinite, and a diverged run must show as NaN.
OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "arcp", "nsz", "reassoc"},
}
NOT_CALLED_FROM_PYTHON = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def entry(function: Function) -> Function:
    """Compile a function that Python calls. The cache holds it with all that it calls."""
    compiled = numba.njit(**OPTIONS)(function)
    # With no folder to write to, or no source to read, it is compiled in each process.
    with suppress(RuntimeError, OSError):
        compiled._cache = SourceCache(function)
    return cast(Function, compiled)


def allocating(function: Function) -> Function:
    """Compile a function that makes arrays, and that only compiled code calls."""
    return cast(Function, numba.njit(**OPTIONS, **NOT_CALLED_FROM_PYTHON)(function))


def kernel(function: Function) -> Function:
    """Compile a function that makes no arrays, and that only compiled code calls.

    It goes without reference counts, which cost more than its arithmetic.
    """
    return cast(Function, numba.njit(_nrt=False, **OPTIONS, **NOT_CALLED_FROM_PYTHON)(function))


def inlined(function: Function) -> Function:
    """Compile a kernel that is so small that it is copied into its callers."""
    options = OPTIONS | NOT_CALLED_FROM_PYTHON
    return cast(Function, numba.njit(_nrt=False, forceinline=True, **options)(function))
