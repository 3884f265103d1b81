"""Bounds on a formula's value, to prove that a rate is never negative."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from nsfdcli.formulas.expr import DYNAMIC, Expr, fold
from nsfdcli.formulas.operations import COMPARISONS, OPERATIONS
from nsfdcli.formulas.tables import lookup_of

Interval = tuple[float, float]
ANYTHING = (-math.inf, math.inf)

_INCREASING = (
    *("min", "max", "exp", "expm1", "log", "log1p", "log10", "sinh", "tanh", "floor"),
    *("asin", "atan", "asinh", "acosh", "atanh"),
)


def _product(a: Interval, b: Interval) -> Interval:
    """The extremes lie at the corners. Zero times infinity counts as zero."""
    corners = [x * y if x and y else 0.0 for x in a for y in b]
    return min(corners), max(corners)


def _operation(node: Expr, args: list[Interval]) -> Interval:
    """Interval arithmetic: bounds on one operation, from those on its arguments."""
    op, a, b = node.op, args[0], args[-1]
    if op == "dot":
        half = len(args) // 2
        low, high = zip(*map(_product, args[:half], args[half:]), strict=True)
        return sum(low), sum(high)
    if op in ("*", "mix", "gather"):
        return _product(a, b)
    if lookup := lookup_of(node):
        return lookup.span
    if op == "most":
        return b
    if op == "+":
        return a[0] + b[0], a[1] + b[1]
    compute = OPERATIONS[op]
    lows, highs = np.array(args).T
    if op in _INCREASING or (lows == highs).all():
        return compute(*lows), compute(*highs)
    if op == "-":
        return a[0] - b[1], a[1] - b[0]
    if op in ("neg", "1-exp"):
        return compute(a[1]), compute(a[0])
    if op in ("<", "<="):
        return compute(a[1], b[0]), compute(a[0], b[1])
    if op in ("/", "share") and b[0] >= 0:
        return _product(a, (1 / highs[1], 1 / abs(lows[1])))
    if op == "^" and a[0] >= 0:
        corners = [compute(x, y) for x in (lows[0], highs[0]) for y in b]
        return min(corners), max(corners)
    if op in ("sqrt", "abs", "cosh", "acos", "factorial") or (
        op == "^" and b[0] == b[1] and b[0] % 2 == 0
    ):
        return 0.0, math.inf
    if op == "where" and a[0] == a[1]:
        return args[1] if a[0] else args[2]
    if op == "where":
        return lows[1:].min(), highs[1:].max()
    if op in ("sin", "cos"):
        return -1.0, 1.0
    return (0.0, 1.0) if op in COMPARISONS else ANYTHING


def bounds(roots: Sequence[Expr], ranges: Mapping[Expr, Interval]) -> list[Interval]:
    """Bounds for all times, all states that are not negative, and parameters within `ranges`.

    `ranges` may also hold what is known of whole formulas.
    """

    def rule(node: Expr, args: list[Interval]) -> Interval:
        if node.op == "number":
            return node.value, node.value
        if not args and hasattr(node.value, "span"):  # data by group, or what events set
            return node.value.span
        if not args or node in ranges:
            return ranges.get(node, (0.0, math.inf) if node.kinds & DYNAMIC else ANYTHING)
        low, high = map(float, _operation(node, args))
        return -math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high

    with np.errstate(all="ignore"):
        return fold(roots, rule)
