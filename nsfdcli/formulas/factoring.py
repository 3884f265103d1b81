"""Puts terms back together with the factors and the names that the user typed."""

from collections.abc import Mapping, Sequence

from nsfdcli.formulas.expr import ONE, ZERO, Expr, apply, fold, number, total
from nsfdcli.formulas.intervals import Interval, bounds
from nsfdcli.formulas.terms import (
    Expander,
    Factors,
    Term,
    added,
    by_monomial,
    by_sign,
    expression,
    product,
)

_DEEPEST = 40  # products within sums within products; what lies deeper is written out plainly
_SAME = 1e-12  # sizes that differ by this share are equal


def summands(formula: Expr) -> list[tuple[int, Expr]]:
    """The parts of a sum, each with its sign."""
    found, waiting = [], [(1, formula)]
    while waiting:
        sign, node = waiting.pop()
        if node.op in ("+", "-"):
            waiting += [(sign if node.op == "+" else -sign, node.args[1]), (sign, node.args[0])]
        elif node.op == "neg":
            waiting.append((-sign, node.args[0]))
        elif node is not ZERO:
            found.append((sign, node))
    return found


def unsigned(formula: Expr) -> tuple[int, Expr]:
    """A formula with the minus signs of its factors taken out, as in (-a) b or (-a - b) / c."""

    def rule(node: Expr, inner: list[tuple[int, Expr]]) -> tuple[int, Expr]:
        if node.op == "number" and node.value < 0:
            return -1, number(-node.value)
        if node.op == "neg":
            return -inner[0][0], inner[0][1]
        if node.op in ("*", "/"):
            return inner[0][0] * inner[1][0], apply(node.op, inner[0][1], inner[1][1])
        if node.op == "share":
            return inner[0][0], apply(node.op, inner[0][1], node.args[1])
        if node.op in ("+", "-") and inner[0][0] < 0 and (inner[1][0] < 0) == (node.op == "+"):
            return -1, inner[0][1] + inner[1][1]
        return 1, node

    return fold([formula], rule, ("neg", "*", "/", "share", "+", "-"))[0]


def signed_sum(parts: Sequence[tuple[int, Expr]]) -> Expr:
    """The gains, and then the losses."""
    plain = [(sign * own, size) for sign, part in parts for own, size in [unsigned(part)]]
    result = total(size for sign, size in plain if sign > 0)
    for sign, size in plain:
        if sign < 0:
            result = result - size
    return result


def _common(each: list[Factors]) -> Factors:
    shared = []
    for factor, power in each[0]:
        powers = [dict(factors).get(factor, 0) for factors in each]
        if all(other * power > 0 for other in powers):
            shared.append((factor, min(powers, key=abs)))
    return tuple(shared)


def factored(expander: Expander, terms: Sequence[Term]) -> Expr:
    """The sum of terms, with the factors that they all have taken out."""
    if len(terms) < 2:
        return expression(terms)
    coefficient = _common([term.coefficient for term in terms])
    monomial = _common([term.monomial for term in terms])
    common = Term(1, coefficient, monomial)
    inside = expression([expander.multiple(term, common, -1) for term in terms])
    return product(inside, (*common.coefficient, *common.monomial))


class _Stock:
    """The terms that are still to be written."""

    def __init__(self, expander: Expander, terms: Sequence[Term]) -> None:
        self.expander = expander
        self.left = {(term.key, term.is_gain): term for term in by_sign(terms)}

    def _has(self, term: Term) -> bool:
        held = self.left.get((term.key, term.is_gain))
        return held is not None and abs(held.size) >= (1 - _SAME) * abs(term.size)

    def take(self, terms: Sequence[Term]) -> bool:
        wanted = by_sign(terms)
        if not all(map(self._has, wanted)):
            return False
        for term in wanted:
            held = self.left.pop((term.key, term.is_gain))
            if abs(held.size) > (1 + _SAME) * abs(term.size):
                [self.left[term.key, term.is_gain]] = added([held, -term])
        return True

    def parts(self, formula: Expr, scale: list[Term], depth: int = 0) -> list[tuple[int, Expr]]:
        """Takes out as much of `scale * formula` as is in stock, and gives that part of it."""
        if not self.left:
            return []
        terms, times = self.expander.terms, self.expander.times
        wanted = times(scale, terms(formula))
        if depth > _DEEPEST or not any(map(self._has, wanted)):
            return []
        if self.take(wanted):
            return [(1, formula)]
        if len(terms(formula)) == 1:
            return []
        if formula.op in ("+", "-", "neg"):
            return [
                (sign * inner, part)
                for sign, summand in summands(formula)
                for inner, part in self.parts(summand, times(scale, [Term(sign)]), depth + 1)
            ]
        a, b = formula.args
        if formula.op != "*":
            above = self.parts(a, times(scale, [self.expander.reciprocal(b)]), depth + 1)
            return [(1, apply(formula.op, signed_sum(above), b))] if above else []
        # Keep the left factor whole, or else the right one, or else split both.
        found = [(1, a * signed_sum(self.parts(b, times(scale, terms(a)), depth + 1)))]
        found.append((1, signed_sum(self.parts(a, times(scale, terms(b)), depth + 1)) * b))
        for sign, summand in summands(a) if len(terms(b)) > 1 else ():
            others = times(times(scale, [Term(sign)]), terms(summand))
            found.append((sign, summand * signed_sum(self.parts(b, others, depth + 1))))
        return [(sign, part) for sign, part in found if part is not ZERO]


def as_typed(
    expander: Expander, terms: Sequence[Term], sources: Sequence[tuple[int, Expr]]
) -> Expr:
    """The sum of terms, made of pieces of the signed `sources` as far as those hold them."""
    stock = _Stock(expander, terms)
    pieces = [(outer * sign, piece) for outer, whole in sources for sign, piece in summands(whole)]
    found = [(s, x) for s, x in pieces if stock.take(expander.times([Term(s)], expander.terms(x)))]
    for sign, piece in pieces:
        found += [(sign * inner, part) for inner, part in stock.parts(piece, [Term(sign)])]
    return signed_sum([*found, (1, factored(expander, list(stock.left.values())))])


def tidied(expander: Expander, formula: Expr) -> Expr:
    """For print: without a (1 / b), a - b (-1), or terms that cancel as in (a - b) X + b X."""

    def rule(node: Expr, args: list[Expr]) -> Expr:
        node = apply(node.op, *args) if args else node
        if node.op == "*" and node.args[1].op == "/" and node.args[1].args[0] is ONE:
            return node.args[0] / node.args[1].args[1]
        if node.op not in ("+", "-"):
            return node
        terms = expander.terms(node)
        if len(added(terms)) < len({term.key for term in terms}):
            return as_typed(expander, added(terms), [(1, node)])
        sign, last = unsigned(node.args[1])
        return node if sign > 0 else apply("-" if node.op == "+" else "+", node.args[0], last)

    return fold([formula], rule)[0]


def as_rate(
    expander: Expander,
    terms: Sequence[Term],
    sources: Sequence[tuple[int, Expr]],
    ranges: Mapping[Expr, Interval],
) -> Expr:
    """As typed, unless that hides that it is never negative: a X - b X becomes (a - b) X."""
    typed = as_typed(expander, terms, sources)
    if bounds([typed], ranges)[0][0] >= 0:
        return typed
    groups = by_monomial(terms).values()
    mixed = [each for each in groups if not all(term.is_gain for term in each)]
    plain = [term for each in groups if each not in mixed for term in each]
    gathered = total(factored(expander, each) for each in mixed)
    gathered += as_typed(expander, plain, sources)
    return gathered if bounds([gathered], ranges)[0][0] >= 0 else typed
