"""R0 as a formula of the parameters, where SymPy finds a readable one in time."""

import math
import operator
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np
import sympy

from nsfdcli.dynamics.disease_free import disease_free
from nsfdcli.dynamics.reproduction import next_generation
from nsfdcli.dynamics.steady import steady
from nsfdcli.models import expr
from nsfdcli.models.conditions import conditions
from nsfdcli.models.evaluate import Values, value_of
from nsfdcli.models.expr import ZERO, Expr, fold, substitute
from nsfdcli.models.integrals import Mass
from nsfdcli.models.model import Model
from nsfdcli.models.operations import COMPARISONS, ELEMENTARY

_SECONDS = 3.0
_LONGEST = 1500  # characters

_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "^": operator.pow},
    **{"/": operator.truediv, "share": operator.truediv, "neg": operator.neg},
    **{name: getattr(sympy, name, None) or sympy.Function(name) for name in (*ELEMENTARY, "floor")},
}


class _GiveUp(BaseException):
    """Not an Exception, which SymPy would catch."""


@contextmanager
def _deadline(seconds: float) -> Iterator[None]:
    end, earlier = time.monotonic() + seconds, sys.gettrace()

    def watch(*_: Any) -> None:
        if time.monotonic() > end:
            raise _GiveUp

    sys.settrace(watch)
    try:
        yield
    finally:
        sys.settrace(earlier)


def _symbolic(roots: Sequence[Expr], point: Values) -> list[Any]:
    """SymPy's form of each formula. Every choice is made as it falls at `point`."""

    def rule(node: Expr, args: list[Any]) -> Any:
        if node.op == "number":
            near = Fraction(node.value).limit_denominator(10**5)
            # Fractions that add up to 1 may do so only to round-off.
            same = math.isclose(near, node.value, rel_tol=1e-15)
            return sympy.Rational(near if same else repr(node.value))
        if isinstance(node.value, Mass):
            return _integral(node.value.kernel, point)
        if callable(node.value):
            return sympy.Float(value_of(node, point))
        if node.op == "symbol":
            return sympy.Symbol(str(node.value), positive=bool(node.kinds & expr.PARAMETER) or None)
        if node.op in COMPARISONS:
            return sympy.Integer(value_of(node, point))
        if node.op == "where":
            return args[1] if value_of(node.args[0], point) else args[2]
        if node.op in ("min", "max"):
            return args[value_of(node, point) != value_of(node.args[0], point)]
        return _OPERATIONS[node.op](*args)

    return fold(roots, rule)


def _integral(kernel: Expr, point: Values) -> Any:
    if conditions([kernel]):
        raise _GiveUp
    integrand, age = _symbolic([kernel, expr.T], point)
    result = sympy.integrate(sympy.powsimp(integrand), (age, 0, sympy.oo))
    if any(
        type(part).__name__ not in _OPERATIONS
        for part in result.atoms(sympy.Function, sympy.Integral)
    ):
        raise _GiveUp
    return result


def _healthy_state(model: Model, point: Values, needed: set[Any]) -> dict[Any, Any]:
    """The disease-free state in terms of the parameters."""
    free, system = disease_free(model), steady(model)
    names = _symbolic(model.states, point)
    start = dict(zip(names, _symbolic(model.disease_free or free.start, point), strict=True))
    empty = {x: ZERO for x in model.states if point[x] == 0}
    rates = _symbolic(substitute(system.rates, empty), point)
    if model.disease_free or not needed & {*names}:
        return start
    if all(sympy.cancel(rate.subs(start)) == 0 for rate in _symbolic(free.rates, point)):
        return start
    unknowns = [name for name, x in zip(names, model.states, strict=True) if x not in empty]
    kept = _symbolic(substitute(system.equations[model.size :], empty), point)
    numbers = dict(zip(_symbolic(list(point), point), map(float, point.values()), strict=True))
    for found in sympy.solve([*rates, *kept], unknowns, dict=True, simplify=False):
        close = (abs(complex((v / x).subs(numbers)) - 1) < 1e-8 for x, v in found.items())
        if len(found) == len(unknowns) and all(close):
            return found
    raise _GiveUp


def _radius(matrix: Any, numbers: Any) -> Any:
    """The spectral radius of one irreducible block."""
    singular = np.linalg.svd(numbers, compute_uv=False)
    rank, trace = (singular > 1e-12 * singular[0]).sum(), sympy.factor(matrix.trace())
    if rank <= 1:
        return trace
    if rank > 2:
        raise _GiveUp
    if len(numbers) == 2:
        (a, b), (c, d) = matrix.applyfunc(sympy.factor).tolist()
        return (
            sympy.sqrt(b * c) if trace == 0 else (a + d + sympy.sqrt((a - d) ** 2 + 4 * b * c)) / 2
        )
    square = sympy.factor((matrix * matrix).trace())
    return (trace + sympy.sqrt(2 * square - trace**2)) / 2


def _derive(model: Model, values: Values) -> tuple[Any, dict[Any, float]]:
    generation, size = next_generation(model), len(model.infected)
    point = steady(model).at(disease_free(model)(values), values)
    empty = {x: ZERO for x in model.states if point[x] == 0}
    entries = [entry for row in (*generation.new, *generation.removal) for entry in row]
    both = sympy.Matrix(2 * size, size, _symbolic(substitute(entries, empty), point))
    both = both.applyfunc(sympy.factor)
    both = both.subs(_healthy_state(model, point, both.free_symbols)).applyfunc(sympy.factor)
    # Sums such as gamma + mu stay whole, which keeps the formula short and the algebra quick.
    sums = {part: sympy.Dummy(positive=True) for part in sympy.ordered(both.atoms(sympy.Add))}
    both = both.xreplace(sums)
    matrix = both[:size, :] * both[size:, :].LUsolve(sympy.eye(size))
    written_out = {dummy: part for part, dummy in sums.items()}
    numbers = dict(zip(_symbolic(list(values), point), map(float, values.values()), strict=True))
    # Blocks and ranks are those of parameters in general position, not of their present values.
    random = np.random.default_rng(0)
    generic = {name: random.uniform(1, 2) for name in sympy.ordered(matrix.free_symbols)}
    radii = []
    for block in matrix.strongly_connected_components():
        part = matrix[block, block]
        if not part.is_zero_matrix:
            radius = _radius(part, np.array(part.xreplace(generic).evalf(), dtype=float))
            radii.append(radius.xreplace(written_out))
    return reduce(sympy.Function("max"), radii or [sympy.Integer(0)]), numbers


def r0_formula(model: Model, values: Values, r0: float) -> str | None:
    """In the language of specs. A formula is given only if it evaluates to `r0`."""
    try:
        with _deadline(_SECONDS):
            formula, numbers = _derive(model, values)
            value = formula.xreplace(numbers).replace(sympy.Function("max"), sympy.Max)
            agrees = abs(complex(value) - r0) <= 1e-8 * r0
            text = str(formula)
    except (_GiveUp, ArithmeticError, NotImplementedError, TypeError, ValueError, KeyError):
        return None
    return text if agrees and len(text) <= _LONGEST else None
