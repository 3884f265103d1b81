"""Derivatives of formulas."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from operator import or_

from nsfdcli.formulas import special
from nsfdcli.formulas.expr import ONE, ZERO, Expr, apply, dot, dot_terms, nodes, where
from nsfdcli.formulas.operations import COMPARISONS
from nsfdcli.formulas.tables import lookup_of

# The derivative of f(a), given a and f itself.
_SLOPES: dict[str, Callable[[Expr, Expr], Expr]] = {
    "exp": lambda a, f: f,
    "expm1": lambda a, f: f + 1,
    "1-exp": lambda a, f: -apply("exp", a),
    "log1p": lambda a, f: 1 / (1 + a),
    "log": lambda a, f: 1 / a,
    "log10": lambda a, f: 1 / (math.log(10) * a),
    "sqrt": lambda a, f: 0.5 / f,
    "sin": lambda a, f: apply("cos", a),
    "cos": lambda a, f: -apply("sin", a),
    "tan": lambda a, f: 1 + f * f,
    "sinh": lambda a, f: apply("cosh", a),
    "cosh": lambda a, f: apply("sinh", a),
    "tanh": lambda a, f: 1 - f * f,
    "asin": lambda a, f: 1 / apply("sqrt", 1 - a * a),
    "acos": lambda a, f: -1 / apply("sqrt", 1 - a * a),
    "atan": lambda a, f: 1 / (1 + a * a),
    "asinh": lambda a, f: 1 / apply("cosh", f),
    "acosh": lambda a, f: 1 / apply("sinh", f),
    "atanh": lambda a, f: 1 / (1 - a * a),
    "abs": lambda a, f: where(a < 0, -1, 1),
}

_STEPWISE = (*COMPARISONS, "all", "floor", "factorial")


def _chain(node: Expr, d: list[Expr]) -> Expr:
    """The chain rule: the derivative of a node, given those of its arguments in `d`."""
    op, a, b = node.op, node.args[0], node.args[-1]
    if op in ("+", "-", "neg"):
        return apply(op, *d)
    if op == "*":
        return d[0] * b + a * d[1]
    if op == "dot":
        return dot(node.args[: len(d) // 2], d[len(d) // 2 :])
    if op in ("mix", "gather"):
        return apply(op, a, d[1])
    if op == "remainder":
        return d[0] - d[1]
    if op in ("/", "share", "ratio"):
        return apply("/" if op == "/" else "share", d[0] - node * d[1], b)
    if op == "^":
        return b * a ** (b - 1) * d[0] + where(a > 0, node * apply("log", a) * d[1], 0)
    if op == "where":
        return where(a, d[1], d[2])
    if op in ("min", "max"):
        # At a tie, as in max(I, 0) at I = 0, the side that holds for a slightly larger variable.
        tie = apply(op, d[0], d[1])
        return where(apply("==", a, b), tie, where(apply("==", node, a), d[0], d[1]))
    if lookup := lookup_of(node):
        return apply(lookup.slope, a) * d[1] if lookup.slope else ZERO
    if op in special.SLOPES:
        return apply(special.SLOPES[op](), *node.args) * d[0]
    return ZERO if op in _STEPWISE else _SLOPES[op](a, node) * d[0]


def along(roots: Sequence[Expr], direction: Mapping[Expr, Expr]) -> list[Expr]:
    """The derivative of each root in a direction. Conditions and `floor` count as constant."""
    slope, kinds = dict(direction), reduce(or_, (variable.kinds for variable in direction), 0)
    for node in nodes(roots, lambda node: node.kinds & kinds):
        inner = [slope.get(arg, ZERO) for arg in node.args]
        if any(part is not ZERO for part in inner):
            slope[node] = _chain(node, inner)
    return [slope.get(root, ZERO) for root in roots]


def derivatives(roots: Sequence[Expr], variable: Expr) -> list[Expr]:
    return along(roots, {variable: ONE})


def _gradient(node: Expr, inner: list[dict[int, Expr]]) -> dict[int, Expr]:
    """From its arguments' gradients. Each holds only the variables that it depends on."""
    if node.op == "+":  # most of a long sum passes on unchanged
        a, b = inner
        return a | b | {at: a[at] + b[at] for at in a.keys() & b.keys()}
    if node.op == "dot":
        found: dict[int, Expr] = {}
        for (weight, _), each in zip(dot_terms(node), inner[len(inner) // 2 :], strict=True):
            found |= {at: found.get(at, ZERO) + weight * slope for at, slope in each.items()}
        return found
    columns = {at for each in inner for at in each}
    slopes = ((at, _chain(node, [each.get(at, ZERO) for each in inner])) for at in columns)
    return {at: slope for at, slope in slopes if slope is not ZERO}


def gradients(roots: Sequence[Expr], variables: Sequence[Expr]) -> list[dict[int, Expr]]:
    """Each by the places of the variables that it depends on. A variable may be a whole formula.

    It takes one pass, whose work grows with the entries that are not zero.
    """
    found = {variable: {at: ONE} for at, variable in enumerate(variables)}
    kinds, given = reduce(or_, (variable.kinds for variable in variables), 0), {*variables}
    for node in nodes(roots, lambda node: node.kinds & kinds and node not in given):
        if node not in given and any(inner := [found.get(arg, {}) for arg in node.args]):
            found[node] = _gradient(node, inner)
    return [found.get(root, {}) for root in roots]


def jacobian(roots: Sequence[Expr], variables: Sequence[Expr]) -> list[list[Expr]]:
    rows = gradients(roots, variables)
    return [[row.get(at, ZERO) for at in range(len(variables))] for row in rows]


def pullback(
    roots: Sequence[Expr], weights: Sequence[Expr], variables: Sequence[Expr]
) -> list[Expr]:
    """The gradient of the roots' weighted sum, in one pass from them back to the variables."""
    kinds, adjoints = reduce(or_, (x.kinds for x in variables), 0), dict[Expr, Expr]()

    def add(node: Expr, part: Expr) -> None:
        adjoints[node] = adjoints.get(node, ZERO) + part

    for root, weight in zip(roots, weights, strict=True):
        add(root, weight)
    for node in reversed(nodes(roots, lambda node: node.kinds & kinds)):
        if (own := adjoints.get(node, ZERO)) is ZERO or not node.kinds & kinds:
            continue
        if node.op == "dot":
            for size, term in dot_terms(node):
                add(term, size * own)
            continue
        for at, arg in enumerate(node.args):
            if arg.kinds & kinds:
                seeds = [ONE if k == at else ZERO for k in range(len(node.args))]
                add(arg, _chain(node, seeds) * own)
    return [adjoints.get(x, ZERO) for x in variables]
