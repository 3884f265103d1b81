"""Conditions whose flips only a run can find, such as I > 100."""

from collections.abc import Sequence

from nsfdcli.formulas import expr
from nsfdcli.formulas.expr import ZERO, Expr, T, nodes, symbols

_UNFORESEEN = expr.DYNAMIC | expr.SETTING


def moves(formula: Expr) -> bool:
    """Whether it can change within a step. Held values and what events set change between two."""
    return any(
        x is T or x.kinds & expr.STATE or (x.kinds & expr.PAST and x.value.delay is not None)
        for x in symbols([formula], expr.DYNAMIC | expr.TIME)
    )


def tests_for_empty(condition: Expr) -> bool:
    return ZERO in condition.args and all(not side.args for side in condition.args)


def thresholds(roots: Sequence[Expr]) -> list[Expr]:
    """Inner ones first."""
    parts = nodes(roots, lambda node: node.kinds & _UNFORESEEN)
    return [n for n in parts if n.op in ("<", "<=") and n.kinds & _UNFORESEEN and moves(n)]


def of_rates(rates: Sequence[Expr], signed: bool) -> list[Expr]:
    """Without those such as I > 0, which a scheme that stays positive never crosses."""
    return [each for each in thresholds(rates) if signed or not tests_for_empty(each)]
