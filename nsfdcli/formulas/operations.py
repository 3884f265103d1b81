"""Every operation that a formula can hold, and how NumPy computes it."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

# Added to a denominator so that 0/0 is 0. It changes no value above 1e-284.
TINY = 1e-300
ROUNDED_UP = 1 + 1e-14  # times its whole: the most that rounding makes of a part


def _comparison(test: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda a, b: 1.0 * test(a, b)


def _where(condition: np.ndarray, a: Any, b: Any) -> Any:
    return np.where(condition != 0, a, b)[()]


def _dot(*args: Any) -> Any:
    half = len(args) // 2
    return sum(map(operator.mul, args[:half], args[half:]))


def _factorial(whole: Any) -> Any:
    from scipy.special import gamma

    return np.where(whole < 0, np.nan, gamma(whole + 1))[()]


ELEMENTARY = ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "abs")
INVERSES = ("asin", "acos", "atan", "asinh", "acosh", "atanh")
COMPARISONS = ("<", "<=", "==", "!=")

# On arrays and scalars. `engine/compiler/instructions.py` has each of them as machine code.
# `tables.py` adds some for each table.
OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "neg": operator.neg,
    # A part of a population, such as I/N, which is zero when the population is empty.
    "share": lambda a, b: a / (b + TINY),
    # Two values of one compartment, whose ratio is one when both are empty.
    "ratio": lambda a, b: (a + TINY) / (b + TINY),
    # A whole less its part, which is zero where only rounding makes it negative.
    "remainder": lambda a, b: _where((a < b) & (b <= a * ROUNDED_UP), 0.0, a - b),
    "1-exp": lambda a: -np.expm1(a),
    "<": _comparison(operator.lt),
    "<=": _comparison(operator.le),
    "==": _comparison(operator.eq),
    "!=": _comparison(operator.ne),
    "all": lambda a, b: _where(a, b, 0.0),  # of conditions
    "where": _where,
    "dot": _dot,
    # For values that are the same in every group; see `groups/arrays.py`.
    "mix": operator.mul,
    "gather": operator.mul,
    "most": lambda weights, a: a,
    # Both pass on a NaN in their first argument, so that a guard never hides a failure.
    "min": np.minimum,
    "max": np.maximum,
    **{name: getattr(np, name) for name in (*ELEMENTARY, "floor", "expm1", "log1p")},
    **{name: getattr(np, name) for name in INVERSES},
    "factorial": _factorial,
}
