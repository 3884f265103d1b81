"""Every operation that a formula can hold: how it is computed, and how it is written as code."""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

# Added to a denominator so that 0/0 is 0. It changes no value above 1e-284.
TINY = 1e-300
_ROUNDING = 1e-14  # the share by which a part may exceed its whole


class Operation(NamedTuple):
    compute: Callable[..., Any]  # on NumPy arrays and scalars
    code: str  # on scalars, in generated source


def _comparison(sign: str, test: Callable[[Any, Any], Any]) -> Operation:
    return Operation(lambda a, b: 1.0 * test(a, b), f"1.0 * ({{0}} {sign} {{1}})")


def _where(condition: np.ndarray, a: Any, b: Any) -> Any:
    return np.where(condition != 0, a, b)[()]


ELEMENTARY = ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "abs")
COMPARISONS = ("<", "<=", "==", "!=")

OPERATIONS: dict[str, Operation] = {
    "+": Operation(operator.add, "{0} + {1}"),
    "-": Operation(operator.sub, "{0} - {1}"),
    "*": Operation(operator.mul, "{0} * {1}"),
    "/": Operation(operator.truediv, "{0} / {1}"),
    "^": Operation(operator.pow, "{0} ** {1}"),
    "neg": Operation(operator.neg, "-{0}"),
    # A part of a population, such as I/N, which is zero when the population is empty.
    "share": Operation(lambda a, b: a / (b + TINY), f"{{0}} / ({{1}} + {TINY})"),
    # Two values of one compartment, whose ratio is one when both are empty.
    "ratio": Operation(
        lambda a, b: (a + TINY) / (b + TINY), f"({{0}} + {TINY}) / ({{1}} + {TINY})"
    ),
    # A whole less its part, which is zero where only rounding makes it negative.
    "remainder": Operation(
        lambda a, b: _where((a < b) & (b <= a * (1 + _ROUNDING)), 0.0, a - b),
        f"pick(({{0}} < {{1}}) & ({{1}} <= {{0}} * (1 + {_ROUNDING})), 0.0, {{0}} - {{1}})",
    ),
    "1-exp": Operation(lambda a: -np.expm1(a), "-np.expm1({0})"),
    "<": _comparison("<", operator.lt),
    "<=": _comparison("<=", operator.le),
    "==": _comparison("==", operator.eq),
    "!=": _comparison("!=", operator.ne),
    "all": Operation(lambda a, b: _where(a, b, 0.0), "pick({0} != 0.0, {1}, 0.0)"),  # of conditions
    "where": Operation(_where, "pick({0} != 0.0, {1}, {2})"),
    # Both pass on a NaN in their first argument, so that a guard never hides a failure.
    "min": Operation(np.minimum, "pick({1} < {0}, {1}, {0})"),
    "max": Operation(np.maximum, "pick({1} > {0}, {1}, {0})"),
    **{
        name: Operation(getattr(np, name), f"np.{name}({{0}})")
        for name in (*ELEMENTARY, "floor", "expm1", "log1p")
    },
}
