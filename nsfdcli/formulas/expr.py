"""Formulas as a graph in which equal subformulas are one object.

Arithmetic on an `Expr` builds a larger one, so a scheme written as ordinary arithmetic yields its
own formulas. SymPy is not used here: importing it takes longer than a small run, and it reorders
sums, which would undo the forms that the schemes choose to avoid cancellation.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeVar

import numpy as np

from nsfdcli.formulas.operations import OPERATIONS

R = TypeVar("R")

# What a formula depends on, as bits of `Expr.kinds`.
# A SETTING is a parameter that an event sets, and has TIME too. A MODE is the side of a threshold.
PARAMETER, SPACE, STEP, TIME, STATE, PAST, MATRIX, SETTING, MODE = (1 << bit for bit in range(9))
DYNAMIC = STATE | PAST

# Operations along the axis of their first argument, a matrix: its product with the second; the
# same for a matrix of one row, which takes the axis away; and the largest value along the axis.
ALONG_AXIS = ("mix", "gather", "most")
SHORT_SUM = 8  # terms; a longer weighted sum is one operation, `dot`


@dataclass(frozen=True, eq=False)
class Axis:
    """One way to split a model into groups, such as by age."""

    position: int
    name: str
    labels: tuple[str, ...]


Axes = tuple[Axis, ...]  # in the order of their positions


def joined(a: Axes, b: Axes) -> Axes:
    return tuple(sorted({*a, *b}, key=lambda axis: axis.position))


class Expr:
    """A `number`, a `symbol`, or an operation on other formulas. Compare with `is`."""

    __slots__ = ("args", "axes", "kinds", "op", "value")
    __array_ufunc__ = None

    def __init__(self, op: str, args: tuple[Expr, ...], value: Any, kinds: int, axes: Axes) -> None:
        self.op, self.args, self.value, self.kinds = op, args, value, kinds
        self.axes = axes  # along which it differs from group to group

    def __repr__(self) -> str:
        return f"<{self.op}>" if self.args else str(self.value)

    def __add__(self, other: Operand) -> Expr:
        return apply("+", self, other)

    def __radd__(self, other: Operand) -> Expr:
        return apply("+", other, self)

    def __sub__(self, other: Operand) -> Expr:
        return apply("-", self, other)

    def __rsub__(self, other: Operand) -> Expr:
        return apply("-", other, self)

    def __mul__(self, other: Operand) -> Expr:
        return apply("*", self, other)

    def __rmul__(self, other: Operand) -> Expr:
        return apply("*", other, self)

    def __truediv__(self, other: Operand) -> Expr:
        return apply("/", self, other)

    def __rtruediv__(self, other: Operand) -> Expr:
        return apply("/", other, self)

    def __pow__(self, other: Operand) -> Expr:
        return apply("^", self, other)

    def __neg__(self) -> Expr:
        return apply("neg", self)

    def __lt__(self, other: Operand) -> Expr:
        return apply("<", self, other)

    def __le__(self, other: Operand) -> Expr:
        return apply("<=", self, other)

    def __gt__(self, other: Operand) -> Expr:
        return apply("<", other, self)

    def __ge__(self, other: Operand) -> Expr:
        return apply("<=", other, self)


Operand = Expr | float

_NODES: dict[Any, Expr] = {}


def _node(op: str, args: tuple[Expr, ...], value: Any, kinds: int, axes: Axes = ()) -> Expr:
    key = (op, args, value, kinds, axes)
    return _NODES.get(key) or _NODES.setdefault(key, Expr(op, args, value, kinds, axes))


def number(value: Operand) -> Expr:
    return value if isinstance(value, Expr) else _node("number", (), float(value) + 0.0, 0)


def symbol(name: Any, kind: int, axes: Axes = ()) -> Expr:
    return _node("symbol", (), name, kind, axes)


ZERO, ONE = number(0), number(1)
T = symbol("t", TIME)
H = symbol("h", STEP)


def _simplified(op: str, a: Expr, b: Expr) -> Expr | None:
    """The result of a binary operation where an identity such as a + 0 = a gives it."""
    if op == "+":
        if a is ZERO:
            return b
        if b is ZERO:
            return a
        if b.op == "neg":
            return a - b.args[0]
    elif op == "-":
        if b is ZERO:
            return a
        if a is b:
            return ZERO
        if a is ZERO:
            return -b
    elif op == "*":
        if ZERO in (a, b):
            return ZERO
        if a is ONE:
            return b
        if b is ONE:
            return a
    elif op in ("/", "share"):
        if b is ONE or a is ZERO:
            return a
    elif op == "^":
        if b is ONE:
            return a
        if b is ZERO:
            return ONE
    elif op in ("min", "max") and a is b:
        return a
    elif op in ALONG_AXIS and b is ZERO:
        return b
    return None


def apply(op: str, *operands: Operand) -> Expr:
    args = tuple(map(number, operands))
    if op == "dot":
        return dot(args[: len(args) // 2], args[len(args) // 2 :])
    if all(arg.op == "number" for arg in args):
        with np.errstate(all="ignore"):
            return number(OPERATIONS[op](*(np.float64(arg.value) for arg in args)))
    if len(args) == 2 and (simpler := _simplified(op, *args)):
        return simpler
    if op == "neg" and args[0].op == "neg":
        return args[0].args[0]
    if op == "where" and (args[0].op == "number" or args[1] is args[2]):
        return args[2] if args[0] is ZERO else args[1]
    return _operation(op, args)


def _operation(op: str, args: tuple[Expr, ...]) -> Expr:
    kinds = 0
    axes: Axes = ()
    for arg in args:
        kinds |= arg.kinds
        if arg.axes and arg.axes != axes:
            axes = joined(axes, arg.axes)
    if op in ("gather", "most"):
        axes = tuple(axis for axis in axes if axis not in args[0].axes)
    return _node(op, args, None, kinds, axes)


def dot(weights: Sequence[Expr], terms: Sequence[Expr]) -> Expr:
    """The sum of terms times numbers. A long one has the weights, then the terms, as arguments.

    So a graph grows with the groups of a model, and not with the entries of its contact matrix.
    """
    kept = [(w, term) for w, term in zip(weights, terms, strict=True) if term is not ZERO]
    if len(kept) <= SHORT_SUM or all(term.op == "number" for _, term in kept):
        return total(weight * term for weight, term in kept)
    return _operation("dot", (*(weight for weight, _ in kept), *(term for _, term in kept)))


def dot_terms(node: Expr) -> list[tuple[float, Expr]]:
    half = len(node.args) // 2
    return [(w.value, term) for w, term in zip(node.args[:half], node.args[half:], strict=True)]


def where(condition: Operand, then: Operand, otherwise: Operand) -> Expr:
    return apply("where", condition, then, otherwise)


def total(terms: Iterable[Operand]) -> Expr:
    return sum(terms, ZERO)  # type: ignore[return-value]


def combine(op: str, terms: Iterable[Expr]) -> Expr:
    """A binary operation folded over one or more terms."""
    return reduce(lambda a, b: apply(op, a, b), terms)


def nodes(roots: Iterable[Expr], within: Callable[[Expr], Any] | None = None) -> list[Expr]:
    """Every subformula once, each after its arguments. Opens only those `within` accepts."""
    order: dict[Expr, None] = {}
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, opened = stack.pop()
        if node in order:
            continue
        if opened or not node.args or (within and not within(node)):
            order[node] = None
        else:
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))
    return list(order)


def symbols(roots: Iterable[Expr], kinds: int) -> list[Expr]:
    found = nodes(roots, lambda node: node.kinds & kinds)
    return [node for node in found if node.op == "symbol" and node.kinds & kinds]


def fold(
    roots: Sequence[Expr], rule: Callable[[Expr, list[R]], R], ops: Collection[str] | None = None
) -> list[R]:
    """Compute `rule(node, its arguments' results)` from the leaves up, without recursion.

    With `ops`, any other operation is a leaf.
    """
    results: dict[Expr, R] = {}
    for node in nodes(roots, None if ops is None else lambda node: node.op in ops):
        args = node.args if ops is None or node.op in ops else ()
        results[node] = rule(node, [results[arg] for arg in args])
    return [results[root] for root in roots]


def substitute(roots: Sequence[Expr], replacements: Mapping[Expr, Expr]) -> list[Expr]:
    kinds = 0
    for old in replacements:
        kinds |= old.kinds
    new = dict(replacements)
    for node in nodes(roots, lambda node: node.kinds & kinds and node not in replacements):
        if node in new:
            continue
        if node.args and node.kinds & kinds:
            new[node] = apply(node.op, *(new[arg] for arg in node.args))
        else:
            new[node] = node
    return [new[root] for root in roots]
