"""Formulas multiplied out into terms, which are the same however a formula was typed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from nsfdcli.formulas.evaluate import Values, value_of
from nsfdcli.formulas.expr import (
    DYNAMIC,
    ONE,
    PARAMETER,
    Expr,
    apply,
    dot_terms,
    nodes,
    number,
    total,
)
from nsfdcli.spec import limits

Factors = tuple[tuple[Expr, int], ...]  # factors and their powers, in order of first appearance
Key = tuple[Factors, Factors]

ROUNDING = 1e-14  # sizes that differ by this share are equal
_HIGHEST_POWER = 8  # a higher one stays a factor of its own
# Between these, a size to any such power neither overflows nor vanishes.
_SMALLEST_BASE, _LARGEST_BASE = 1e-30, 1e30


@dataclass(frozen=True, slots=True)
class Term:
    """`size * coefficient * monomial`, where only the monomial depends on the state."""

    size: float
    coefficient: Factors = ()
    monomial: Factors = ()
    # Whether it was typed as the second part of a fraction such as 1 - p.
    in_fraction: bool = field(default=False, compare=False)

    @property
    def key(self) -> Key:
        return self.coefficient, self.monomial

    @property
    def is_gain(self) -> bool:
        return self.size > 0

    @property
    def degree(self) -> tuple[int, int]:
        """A multiple of a term has a higher one."""
        return _degree(self.monomial), _degree(self.coefficient)

    def __neg__(self) -> Term:
        return replace(self, size=-self.size)

    def formula(self) -> Expr:
        return product(self.size, (*self.coefficient, *self.monomial))


def _degree(factors: Factors) -> int:
    return sum(abs(power) for _, power in factors)


def divides(a: Factors, b: Factors) -> bool:
    """Whether b has each factor of a, on the same side of the fraction and at least as often."""
    powers = dict(b)
    return all(powers.get(factor, 0) / power >= 1 for factor, power in a)


def product(size: Expr | float, factors: Factors) -> Expr:
    result = number(size)
    for factor, power in factors:
        if power > 0:
            result = result * factor**power
    for factor, power in factors:
        if power < 0:
            op = "share" if factor.kinds & DYNAMIC and result.kinds & DYNAMIC else "/"
            result = apply(op, result, factor**-power)
    return result


def expression(terms: Sequence[Term]) -> Expr:
    gains = total(term.formula() for term in terms if term.is_gain)
    return gains - total((-term).formula() for term in terms if not term.is_gain)


def added(terms: Iterable[Term]) -> list[Term]:
    """Like terms added up, less those that cancel to within rounding."""
    alike: dict[Key, list[Term]] = {}
    for term in terms:
        alike.setdefault(term.key, []).append(term)
    found = []
    for each in alike.values():
        size = math.fsum(term.size for term in each)
        if abs(size) > ROUNDING * max(abs(term.size) for term in each):
            found.append(each[0] if len(each) == 1 else replace(each[0], size=size))
    return found


def by_sign(terms: Sequence[Term]) -> list[Term]:
    """Like gains added up, and like losses."""
    return added(t for t in terms if t.is_gain) + added(t for t in terms if not t.is_gain)


def by_monomial(terms: Iterable[Term]) -> dict[Factors, list[Term]]:
    groups: dict[Factors, list[Term]] = {}
    for term in terms:
        groups.setdefault(term.monomial, []).append(term)
    return groups


def gains_and_losses(terms: Iterable[Term]) -> list[Term]:
    """As `added`, but a gain and a loss cancel only if they are equal.

    Where rates are bare numbers, 0.5 I - 0.2 I is still an infection and a recovery, and
    0.5 I + 0.2 I is two gains: nothing else would tell them apart.
    """
    kept: dict[Key, list[Term]] = {}
    for term in terms:
        alike = kept.setdefault(term.key, [])
        opposite = [other for other in alike if not added([other, term])]
        if opposite:
            alike.remove(opposite[0])
        else:
            alike.append(term)
    found = []
    for (coefficient, _), alike in kept.items():
        if added(alike):
            found += by_sign(alike) if coefficient else alike
    return found


class Expander:
    """Multiplies out. What cannot be opened, such as exp(-a I) or a denominator, is a factor.

    Two factors are one if their insides have the same terms. Those made of parameters are turned so
    that they are positive at `values`, and a term's sign is then that of its size.
    """

    def __init__(self, values: Values | None = None) -> None:
        self._values = values
        self._terms: dict[Expr, list[Term]] = {}
        self._factors: dict[Any, Expr] = {}
        self._rank: dict[Expr, int] = {}
        self._wholes: dict[Any, Term] = {}
        self._oversized: set[Expr] = set()
        self._sums: dict[Expr, list[Term]] = {}  # the inside of each denominator

    def terms(self, formula: Expr) -> list[Term]:
        """Nothing is added up or cancelled."""
        for node in nodes([formula], lambda node: node not in self._terms):
            if node not in self._terms:
                self._terms[node] = self._expand(node, [self._terms[arg] for arg in node.args])
        return self._terms[formula]

    def opens(self, formula: Expr) -> bool:
        """Whether it is within the limit on terms. A part that is not stays one factor."""
        terms = self.terms(formula)
        factors = (factor for term in terms for factor, _ in (*term.coefficient, *term.monomial))
        return self._oversized.isdisjoint(factors)

    def balance(self, formula: Expr) -> list[Term]:
        """The gains and losses of a rate."""
        return gains_and_losses(self._cancelled(gains_and_losses(self.opened(formula))))

    def opened(self, formula: Expr) -> list[Term]:
        """Its terms. A long sum stays one factor only where it meets another, as in a contact."""
        terms = self.terms(formula)
        while True:
            sums = [term.monomial for term in terms if any(f.op == "dot" for f, _ in term.monomial)]
            met = {f for factors in sums for f, power in factors if len(factors) > 1 or power != 1}
            if not (alone := {factors for factors in sums if factors[0][0] not in met}):
                return terms
            whole, terms = terms, []
            for term in whole:
                if term.monomial not in alone:
                    terms.append(term)
                    continue
                for weight, part in dot_terms(term.monomial[0][0]):
                    scale = replace(term, size=weight * term.size, monomial=())
                    terms += self.times([scale], self.terms(part))

    def join(self, a: Factors, b: Factors, power: int = 1) -> Factors:
        """a times b to this power."""
        if not b:
            return a
        powers = dict(a)
        for factor, count in b:
            powers[factor] = powers.get(factor, 0) + count * power
        ranked = sorted(powers, key=self._rank.__getitem__)
        return tuple((factor, powers[factor]) for factor in ranked if powers[factor])

    def multiple(self, a: Term, b: Term, power: int = 1) -> Term:
        return Term(
            size=a.size * b.size**power,
            coefficient=self.join(a.coefficient, b.coefficient, power),
            monomial=self.join(a.monomial, b.monomial, power),
            in_fraction=a.in_fraction or b.in_fraction,
        )

    def times(self, left: Sequence[Term], right: Sequence[Term]) -> list[Term]:
        return [self.multiple(a, b) for a in left for b in right]

    def reciprocal(self, formula: Expr) -> Term:
        inside = added(self.terms(formula))
        return self.multiple(Term(1), inside[0] if len(inside) == 1 else self._whole(formula), -1)

    def _factor(self, key: Any, node: Expr) -> Term:
        factor = self._factors.setdefault(key, node)
        self._rank.setdefault(factor, len(self._rank))
        if factor.kinds & DYNAMIC:
            return Term(1, monomial=((factor, 1),))
        return Term(1, coefficient=((factor, 1),))

    def _is_negative(self, node: Expr, inside: list[Term]) -> bool:
        """By its value; or for a sum of states, by its terms where the states are small."""
        if node.kinds == PARAMETER and self._values is not None:
            return value_of(node, self._values) < 0
        constant = [term for term in inside if not term.monomial]
        return bool(inside) and not any(term.is_gain for term in constant or inside)

    def _content(self, terms: list[Term]) -> Term:
        """What a sum is divided by so that K + B, 1 + B / K and 2 K + 2 B become the same."""

        def lowest(each: list[Factors]) -> Factors:
            powers = [dict(factors) for factors in each]
            present = {factor for factors in powers for factor in factors}
            return self.join((), tuple((f, min(p.get(f, 0) for p in powers)) for f in present))

        def place(term: Term) -> list[tuple[int, int]]:
            own = self.multiple(term, common, -1)
            return [(self._rank[f], power) for f, power in (*own.monomial, *own.coefficient)]

        coefficient = lowest([term.coefficient for term in terms])
        monomial = lowest([term.monomial for term in terms])
        common = Term(1, coefficient, monomial)
        return replace(common, size=min(terms, key=place).size)

    def _whole(self, node: Expr) -> Term:
        """A sum as a multiple of one factor: the first sum like it that was seen."""
        inside = added(self.terms(node))
        content = self._content(inside) if inside else Term(1)
        plain = (self.multiple(term, content, -1) for term in inside)
        # Sizes are compared to 13 digits, so that rounding does not tell two sums apart.
        key = frozenset((f"{term.size:.13g}", term.key) for term in plain)
        if key not in self._wholes:
            sign = Term(-1 if self._is_negative(node, inside) else 1)
            factor = node if sign.is_gain else -node
            self._sums[factor] = self.times([sign], inside)
            unit = self.multiple(self._factor(factor, factor), sign)
            self._wholes[key] = self.multiple(unit, content, -1)
        return self.multiple(self._wholes[key], content)

    def _function(self, node: Expr, args: list[list[Term]]) -> Term:
        key = node if node.op == "dot" else (node.op, *(frozenset(added(terms)) for terms in args))
        if self._is_negative(node, []):
            return -self._factor(key, -node)
        return self._factor(key, node)

    def _expand(self, node: Expr, args: list[list[Term]]) -> list[Term]:
        if node.op == "number":
            return [Term(node.value)] if node.value else []
        if not args:
            return [self._factor(node, node)]
        left, right = args[0], args[-1]
        a, b = node.args[0], node.args[-1]
        if node.op == "neg":
            return [-term for term in left]
        if node.op in ("+", "-") and len(left) + len(right) <= limits.TERMS:
            if node.op == "+":
                return left + right
            fraction = a is ONE and not b.kinds & DYNAMIC
            return left + [replace(-t, in_fraction=t.in_fraction or fraction) for t in right]
        if node.op == "*" and len(left) * len(right) <= limits.TERMS:
            return self.times(left, right)
        if node.op in ("/", "share"):
            return self.times(left, [self.reciprocal(b)])
        whole_power = b.op == "number" and b.value % 1 == 0 and abs(b.value) <= _HIGHEST_POWER
        single = len(left) == 1 and _SMALLEST_BASE < abs(left[0].size) < _LARGEST_BASE
        if node.op == "^" and whole_power and single:
            return [self.multiple(Term(1), left[0], int(b.value))]
        if node.op == "^" and b.value == -1:
            return [self.reciprocal(a)]
        if node.op in ("+", "-", "*"):
            self._oversized.add(node)
            return [self._factor(node, node)]
        return [self._function(node, args)]

    def _cancelled(self, terms: list[Term]) -> list[Term]:
        """Undoes a common denominator: (g I S + g I I) / (S + I) is g I."""
        waiting = by_sign(terms)
        left, before_any = {(term.key, term.is_gain): term for term in waiting}, len(waiting)
        for term in waiting:
            if left.get((term.key, term.is_gain)) is None:
                continue
            for whole, parts in self._quotients(term):
                present = [left.get((part.key, part.is_gain)) for part in parts]
                if None in present:
                    continue
                sizes = zip(present, parts, strict=True)
                share = min(have.size / part.size for have, part in sizes if have)
                changes = [replace(part, size=-share * part.size) for part in parts]
                changes.append(replace(whole, size=share * whole.size))
                for change, like in zip(changes, [*parts, whole], strict=True):
                    before = left.pop((like.key, like.is_gain), None)
                    for after in added([before, change] if before else [change]):
                        left[like.key, like.is_gain] = after
                waiting.append(whole)
                break
        return list(left.values()) if len(waiting) > before_any else terms

    def _quotients(self, term: Term) -> Iterable[tuple[Term, list[Term]]]:
        """Each m for which this term is the first of those of m D / D, with all of those."""
        for factor, power in (*term.coefficient, *term.monomial):
            inside = self._sums.get(factor, []) if power < 0 else []
            if len(inside) < 2:
                continue
            first = inside[0]
            if not divides(first.coefficient, term.coefficient):
                continue
            if divides(first.monomial, term.monomial):
                over = self.multiple(term, first, -1)
                denominator = self._factor(factor, factor)
                yield self.multiple(over, denominator), self.times([over], inside)
