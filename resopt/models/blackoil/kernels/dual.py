"""Numbers that carry their derivatives in one cell's three unknowns."""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from numba import types
from numba.extending import overload

from resopt.common.arrays import Floats
from resopt.models.compiling import OPTIONS, inlined


class Dual(NamedTuple):
    value: float
    dp: float
    dsw: float
    dx: float
    """In the third unknown, which is Sg, Rs or Rv."""

    def __add__(self, b: "Dual") -> "Dual":  # type: ignore[override]
        return Dual(self.value + b.value, self.dp + b.dp, self.dsw + b.dsw, self.dx + b.dx)

    def __sub__(self, b: "Dual") -> "Dual":
        return Dual(self.value - b.value, self.dp - b.dp, self.dsw - b.dsw, self.dx - b.dx)

    def __mul__(self, b: "Dual") -> "Dual":  # type: ignore[override]
        return of_two(self.value * b.value, b.value, self, self.value, b)

    def __truediv__(self, b: "Dual") -> "Dual":
        ratio = self.value / b.value
        return of_two(ratio, 1 / b.value, self, -ratio / b.value, b)


def _compile_operator(operation: Callable[..., Any], method: Callable[..., Dual]) -> None:
    def choose(*operands: Any) -> Callable[..., Dual] | None:
        named = (operand for operand in operands if isinstance(operand, types.BaseNamedTuple))
        return method if sum(operand.instance_class is Dual for operand in named) == 2 else None

    overload(operation, jit_options=OPTIONS | {"forceinline": True}, strict=False)(choose)


_compile_operator(operator.add, Dual.__add__)
_compile_operator(operator.sub, Dual.__sub__)
_compile_operator(operator.mul, Dual.__mul__)
_compile_operator(operator.truediv, Dual.__truediv__)


@inlined
def constant(value: float) -> Dual:
    return Dual(value, 0.0, 0.0, 0.0)


@inlined
def of_one(value: float, slope: float, a: Dual) -> Dual:
    """The chain rule, for a function of `a` with this value and slope."""
    return Dual(value, slope * a.dp, slope * a.dsw, slope * a.dx)


@inlined
def of_two(value: float, by_a: float, a: Dual, by_b: float, b: Dual) -> Dual:
    return Dual(
        value, by_a * a.dp + by_b * b.dp, by_a * a.dsw + by_b * b.dsw, by_a * a.dx + by_b * b.dx
    )


@inlined
def times(factor: float, a: Dual) -> Dual:
    return of_one(factor * a.value, factor, a)


@inlined
def load(rows: Floats, row: int) -> Dual:
    return Dual(rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3])


@inlined
def store(rows: Floats, row: int, a: Dual) -> None:
    rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3] = a.value, a.dp, a.dsw, a.dx


@inlined
def add_derivatives(block: Floats, row: int, factor: float, a: Dual) -> None:
    block[row, 0] += factor * a.dp
    block[row, 1] += factor * a.dsw
    block[row, 2] += factor * a.dx
