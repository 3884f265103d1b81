"""Formulas multiplied out into terms that can be compared."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from nsfdcli.models.expr import DYNAMIC, ONE, Expr, apply, fold, nodes, number, total
from nsfdcli.spec import limits
from nsfdcli.spec.errors import SpecError

Factors = tuple[tuple[Expr, int], ...]  # factors and their powers, in order of first appearance
Polynomial = dict[Factors, float]


@dataclass(frozen=True)
class Term:
    """`size * coefficient * monomial`, where only the monomial depends on the state."""

    size: float
    coefficient: Factors
    monomial: Factors
    # The differences of states, such as N - I, that were multiplied out to give this term.
    differences: Factors = ()


def product(size: Expr | float, factors: Factors) -> Expr:
    result = number(size)
    for factor, power in factors:
        result = result * factor**power if power > 0 else result
    for factor, power in factors:
        if power < 0:
            shared = factor.kinds & DYNAMIC and result.kinds & DYNAMIC
            result = apply("share" if shared else "/", result, factor**-power)
    return result


def expression(polynomial: Polynomial) -> Expr:
    gains = total(product(size, factors) for factors, size in polynomial.items() if size > 0)
    return gains - total(
        product(-size, factors) for factors, size in polynomial.items() if size < 0
    )


def added(parts: Iterable[tuple[Factors, float]]) -> Polynomial:
    """The sum, less the terms that cancel to within rounding."""
    sizes: dict[Factors, list[float]] = {}
    for factors, size in parts:
        sizes.setdefault(factors, []).append(size)
    sums = {factors: math.fsum(each) for factors, each in sizes.items()}
    return {f: s for f, s in sums.items() if abs(s) > 1e-14 * max(map(abs, sizes[f]))}


class Expander:
    """Multiplies out. Factors that differ only in the order of a sum or product are one factor."""

    def __init__(self) -> None:
        self._shapes: dict[Any, int] = {}
        self._factors: dict[Expr, Expr] = {}
        self._by_shape: dict[int, Expr] = {}
        self._rank: dict[Expr, int] = {}

    def terms(self, formula: Expr) -> list[Term]:
        """Terms whose sign can be read off: a fraction such as `1 - p` stays one factor."""
        return self._expand(formula, whole=False)

    def polynomial(self, term: Term) -> Polynomial:
        """The term's coefficient, multiplied out completely."""
        parts = self._expand(product(term.size, term.coefficient), whole=True)
        return added((part.coefficient, part.size) for part in parts)

    def _shape(self, node: Expr, inner: list[tuple[str, list[int], int]]) -> tuple[str, Any, int]:
        parts = [shape for _, _, shape in inner]
        if node.op in ("+", "*"):
            parts = sorted(p for op, flat, s in inner for p in (flat if op == node.op else [s]))
        key = (node.op, tuple(parts)) if node.args else node
        return node.op, parts, self._shapes.setdefault(key, len(self._shapes))

    def _factor(self, node: Expr, power: int = 1) -> list[Term]:
        if node not in self._factors:
            shape = fold([node], self._shape)[0][2]
            self._factors[node] = self._by_shape.setdefault(shape, node)
            self._rank.setdefault(self._factors[node], len(self._rank))
        factors = ((self._factors[node], power),)
        return [Term(1, (), factors) if node.kinds & DYNAMIC else Term(1, factors, ())]

    def _join(self, a: Factors, b: Factors, power: int = 1) -> Factors:
        powers = Counter(dict(a))
        powers.update({factor: count * power for factor, count in b})
        return tuple(
            (f, powers[f]) for f in sorted(powers, key=self._rank.__getitem__) if powers[f]
        )

    def _times(self, left: list[Term], right: list[Term], power: int = 1) -> list[Term]:
        _check_count(len(left) * len(right))
        return [
            Term(
                a.size * b.size**power,
                self._join(a.coefficient, b.coefficient, power),
                self._join(a.monomial, b.monomial, power),
                self._join(a.differences, b.differences),
            )
            for a in left
            for b in right
        ]

    def _as_factor(self, node: Expr, terms: list[Term], other: list[Term]) -> list[Term]:
        """One side of a product, given the terms of the other side."""
        if len({term.size > 0 for term in terms}) < 2 or not any(t.monomial for t in other):
            return terms
        if node.kinds & DYNAMIC:
            mark = self._factor(node)[0].monomial
            return [Term(t.size, t.coefficient, t.monomial, mark) for t in terms]
        nonlinear = any(sum(abs(power) for _, power in t.monomial) > 1 for t in other)
        return self._factor(node) if nonlinear else terms

    def _expand(self, formula: Expr, whole: bool) -> list[Term]:
        def opens(node: Expr) -> bool:
            fraction = node.op == "-" and node.args[0] is ONE and not node.kinds & DYNAMIC
            return node.op in ("+", "-", "neg", "*", "/", "share", "^") and (whole or not fraction)

        found: dict[Expr, list[Term]] = {}
        for node in nodes([formula], opens):
            if node.op == "number":
                found[node] = [Term(node.value, (), ())] if node.value else []
            elif opens(node):
                found[node] = self._operation(node, found[node.args[0]], found[node.args[-1]])
            else:
                found[node] = self._factor(node)
            _check_count(len(found[node]))
        return found[formula]

    def _operation(self, node: Expr, left: list[Term], right: list[Term]) -> list[Term]:
        a, b = node.args[0], node.args[-1]
        if node.op == "+":
            return left + right
        if node.op in ("-", "neg"):
            return (left if node.op == "-" else []) + self._times([Term(-1, (), ())], right)
        if node.op == "*":
            return self._times(self._as_factor(a, left, right), self._as_factor(b, right, left))
        if node.op != "^":
            if len(right) == 1:
                return self._times(left, right, -1)
            return self._times(left, self._factor(b, -1))
        if len(left) == 1 and b.op == "number" and b.value in (2, 3, 4):
            return self._times([Term(1, (), ())], left, int(b.value))
        return self._factor(node)


def _check_count(count: int) -> None:
    if count > limits.TERMS:
        cause = f"multiplied out, a formula passes the limit of {limits.TERMS:,} terms"
        raise SpecError(("model",), cause, "Write the model as flows.")
