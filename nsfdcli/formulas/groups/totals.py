"""Formulas of a run's results, in which a name by group stands for its total."""

from dataclasses import dataclass, field

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Values, evaluate
from nsfdcli.formulas.expr import MATRIX, Expr
from nsfdcli.formulas.groups import arrays
from nsfdcli.formulas.groups.scope import GroupScope
from nsfdcli.formulas.groups.writer import Writer
from nsfdcli.formulas.scope import Scope, match
from nsfdcli.spec.errors import Key, SpecError
from nsfdcli.spec.formula import Node

_SAME = 1e-9  # a relative difference


class NoTotalError(SpecError):
    """Adding this up over the groups would give a number without meaning."""


def _is_amount(formula: Expr, values: Values) -> bool:
    """Whether it changes when every compartment doubles, as a share or a rate per head does not."""
    states = expr.symbols([formula], expr.DYNAMIC)
    trials = {x: np.array([1.0, 2.0]) * (1 + at / 7) for at, x in enumerate(states)}
    anywhere = dict.fromkeys(expr.symbols([formula], expr.TIME | expr.SPACE), 0.37)
    once, twice = np.broadcast_to(evaluate([formula], {**values, **anywhere, **trials})[..., 0], 2)
    return bool(states) and not (once and abs(twice - once) <= _SAME * abs(once))


@dataclass
class TotalScope(Scope):
    """Its own formulas are plain. Inside `sum`, `[ ]` and `@` they hold group by group."""

    by_group: GroupScope = field(default_factory=GroupScope)
    writer: Writer = field(default_factory=Writer)
    values: Values = field(default_factory=dict)  # of the parameters

    def _build(self, key: Key, node: Node) -> Expr:
        inner = self.by_group
        is_named = node.kind in ("name", "call") and not match(node.text, self.names)
        joins_groups = node.kind == "pick" or "@" in node.operators or inner.is_function(node)
        if not (joins_groups or (is_named and match(node.text, inner.names))):
            return super()._build(key, node)
        formula = inner.compile(key, node)
        if formula.axes and not _is_amount(formula, self.values):
            name = next(part.text for part in node.walk() if part.kind == "name")
            axis = formula.axes[0]
            remedy = (
                f"Put the formula inside sum(...), or pick one, as in {name}[{axis.labels[0]}]."
            )
            cause = f"'{name}' differs by {axis.name}, and is no amount that has a total"
            raise NoTotalError(key, cause, remedy)
        assert not formula.kinds & MATRIX
        return self.writer.one(arrays.summed(formula, formula.axes))
