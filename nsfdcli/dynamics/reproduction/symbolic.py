"""Our formulas as SymPy's, and a limit on the time that SymPy takes over them."""

import inspect
import math
import operator
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from types import FrameType
from typing import Any

import numpy as np
import sympy
from sympy.utilities.lambdify import implemented_function

from nsfdcli.formulas import expr
from nsfdcli.formulas.conditions import conditions
from nsfdcli.formulas.evaluate import Values, value_of
from nsfdcli.formulas.expr import Expr, nodes
from nsfdcli.formulas.operations import COMPARISONS, ELEMENTARY
from nsfdcli.models.integrals import Mass

# An exact power past this is one long multiplication, which no deadline can interrupt.
_HIGHEST_POWER = 50
_LARGEST_DENOMINATOR = 10**5
_ROUND_OFF = 1e-15


def _function(name: str) -> Any:
    """SymPy's own; or else one that it can only evaluate, and prints as a spec has it."""
    return getattr(sympy, name, None) or implemented_function(
        name, lambda a: float(getattr(np, name)(float(a)))
    )


_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "^": operator.pow},
    **{"/": operator.truediv, "share": operator.truediv, "neg": operator.neg},
    "1-exp": lambda a: 1 - sympy.exp(a),
    "expm1": lambda a: sympy.exp(a) - 1,
    "log1p": lambda a: sympy.log(1 + a),
    **{name: _function(name) for name in (*ELEMENTARY, "floor")},
}


class GiveUp(BaseException):
    """Not an Exception, which SymPy would catch."""


def _can_unwind(frame: FrameType) -> bool:
    """An exception is lost in what the garbage collector calls: callbacks, and generators."""
    is_sympy = frame.f_globals.get("__name__", "").startswith("sympy.")
    return is_sympy and not frame.f_code.co_flags & inspect.CO_GENERATOR


@contextmanager
def deadline(seconds: float) -> Iterator[None]:
    """In time of the processor, so that a busy machine gives the same formulas."""
    earliest, end = time.monotonic() + seconds, time.thread_time() + seconds
    earlier = sys.gettrace()

    def watch(frame: FrameType, *_: Any) -> None:
        if time.monotonic() > earliest and _can_unwind(frame) and time.thread_time() > end:
            raise GiveUp

    sys.settrace(watch)
    try:
        yield
    finally:
        sys.settrace(earlier)


def _number(value: float) -> Any:
    near = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    # Fractions that add up to 1 may do so only to round-off.
    return sympy.Rational(near if math.isclose(near, value, rel_tol=_ROUND_OFF) else repr(value))


def _is_high_power(exponent: Any) -> bool:
    return bool(exponent.is_Rational and max(abs(exponent.p), exponent.q) > _HIGHEST_POWER)


class Translator:
    """Every choice, as of `where` or `min`, is made as it falls at `point`.

    The formulas in `names` become symbols. `numbers` has the value of each symbol that was made.
    """

    def __init__(self, point: Values, names: Mapping[Expr, str]) -> None:
        self.point, self._names = point, names
        self.numbers: dict[Any, Any] = {}
        self._done: dict[Expr, Any] = {}

    def __call__(self, roots: Sequence[Expr]) -> list[Any]:
        for node in nodes(roots, lambda node: node not in self._names and node not in self._done):
            if node not in self._done:
                self._done[node] = self._translate(node)
        return [self._done[root] for root in roots]

    def value(self, formula: Any) -> complex:
        return complex(formula.xreplace(self.numbers))

    def _symbol(self, name: str, node: Expr) -> Any:
        if node is expr.T:
            return sympy.Symbol(name)
        value = value_of(node, self.point)
        made = sympy.Symbol(name, positive=True if value >= 0 else None)
        self.numbers[made] = sympy.Float(value)
        return made

    def _translate(self, node: Expr) -> Any:
        if node in self._names:
            return self._symbol(self._names[node], node)
        if node.op == "number":
            return _number(node.value)
        if isinstance(node.value, Mass):
            return self._integral(node.value.kernel)
        if callable(node.value):  # a mean over space or over the history
            if expr.symbols([node.value.formula], expr.PARAMETER):
                raise GiveUp
            return sympy.Float(value_of(node, self.point))
        if node.op == "symbol":
            return self._symbol(str(node.value), node)
        args = [self._done[arg] for arg in node.args]
        if node.op in COMPARISONS:
            return sympy.Integer(value_of(node, self.point))
        if node.op == "where":
            return args[1] if value_of(node.args[0], self.point) else args[2]
        if node.op in ("min", "max"):
            is_first = value_of(node, self.point) == value_of(node.args[0], self.point)
            return args[0] if is_first else args[1]
        if node.op == "^" and _is_high_power(args[1]):
            return args[0] ** sympy.Float(args[1])
        return _OPERATIONS[node.op](*args)

    def _integral(self, kernel: Expr) -> Any:
        if conditions([kernel]):
            raise GiveUp
        integrand, age = self([kernel, expr.T])
        result = sympy.integrate(sympy.powsimp(integrand), (age, 0, sympy.oo))
        parts = result.atoms(sympy.Function, sympy.Integral)
        if any(type(part).__name__ not in _OPERATIONS for part in parts):
            raise GiveUp
        return result
