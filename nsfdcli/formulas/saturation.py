"""1 - exp(-x), exp(x) - 1 and log(1 + x) of the state, each as one function.

Taken apart they would lose every digit where x is small, as it is in the trough of an epidemic. And
c (1 - exp(-I / K)) would be read as two flows, of which neither stops when I is empty.
"""

from nsfdcli.formulas.expr import DYNAMIC, ONE, Expr, apply, nodes, substitute, total
from nsfdcli.formulas.factoring import as_typed, summands, unsigned
from nsfdcli.formulas.terms import Expander, Term, added

_LESS_ONE = ("1-exp", "expm1")


def _is_exponential(node: Expr) -> bool:
    return node.op == "exp" and bool(node.kinds & DYNAMIC)


def _less_one(exponential: Expr) -> Expr:
    """exp(x) - 1, by a function that is positive."""
    [exponent] = exponential.args
    if unsigned(exponent)[0] < 0:
        return -apply("1-exp", exponent)
    return apply("expm1", exponent)


def whole(node: Expr) -> Expr:
    """One operation as it was typed, or the function that it is."""
    if node.op == "-" and node.args[0] is ONE and _is_exponential(node.args[1]):
        return -_less_one(node.args[1])
    if node.op == "-" and node.args[1] is ONE and _is_exponential(node.args[0]):
        return _less_one(node.args[0])
    if node.op == "log" and node.kinds & DYNAMIC and (1, ONE) in (parts := summands(node.args[0])):
        parts.remove((1, ONE))
        return apply("log1p", total(part if sign > 0 else -part for sign, part in parts))
    return node


def _is_paired(expander: Expander, terms: list[Term], exponential: Expr) -> bool:
    """Whether each term with this factor has one of the other sign without it."""
    [factor] = expander.terms(exponential)
    having = [term for term in terms if factor.monomial[0][0] in dict(term.monomial)]
    wanted = (-expander.multiple(term, factor, -1) for term in having)
    return all(any(not added([term, -other]) for other in terms) for term in wanted)


def alike(expander: Expander, equations: list[Expr]) -> list[Expr]:
    """The equations with each exponential in one form, so that their terms can be compared.

    c - c exp(x) becomes one term. But where exp(x) also stands alone, it shares a flow with
    1 - exp(x), which is then taken apart.
    """
    for exponential in filter(_is_exponential, nodes(equations)):
        balances = [expander.balance(equation) for equation in equations]
        [(factor, _)] = expander.terms(exponential)[0].monomial
        if not any(factor in dict(term.monomial) for terms in balances for term in terms):
            continue
        if all(_is_paired(expander, terms, exponential) for terms in balances):
            opened = substitute(equations, {exponential: 1 + _less_one(exponential)})
            equations = [
                old if new is old else as_typed(expander, expander.balance(new), [(1, new)])
                for old, new in zip(equations, opened, strict=True)
            ]
        else:
            apart = zip(_LESS_ONE, (1 - exponential, exponential - 1), strict=True)
            equations = substitute(equations, {apply(f, *exponential.args): x for f, x in apart})
    return equations
