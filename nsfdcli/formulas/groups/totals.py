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

_DIGITS = 9


class NoTotalError(SpecError):
    """Adding this up over the groups would give a number without meaning."""


def _growth(formula: Expr, values: Values) -> float:
    """The factor on it when every compartment doubles: 1 for a share, and 2 or more for a flow."""
    states = expr.symbols([formula], expr.DYNAMIC)
    trials = {x: np.array([1.0, 2.0]) * (1 + at / 7) for at, x in enumerate(states)}
    anywhere = dict.fromkeys(expr.symbols([formula], expr.TIME | expr.SPACE), 0.37)
    once, twice = np.broadcast_to(evaluate([formula], {**values, **anywhere, **trials})[..., 0], 2)
    return round(twice / once, _DIGITS) if once else 2.0 if states else 1.0


@dataclass
class TotalScope(Scope):
    """Its own formulas are plain. Inside `sum`, `[ ]` and `@` they hold group by group.

    A name or a product that is an amount is added up. Anything else is computed from such totals.
    """

    by_group: GroupScope = field(default_factory=GroupScope)
    writer: Writer = field(default_factory=Writer)
    values: Values = field(default_factory=dict)  # of the parameters
    sizes: frozenset[Expr] = frozenset()  # the plain parameters that are about each group's size

    def _is_by_group(self, node: Node) -> bool:
        """Whether it has only names that the model's own formulas may have."""
        inner = self.by_group
        return all(
            part.text in ("t", "pi", *inner.functions)
            or match(part.text, inner.names)
            or inner.is_function(part)
            for part in node.walk()
            if part.kind in ("name", "call")
        )

    def _refuse_sizes(self, key: Key, formula: Expr) -> None:
        sizes = [x.value for x in expr.symbols([formula], expr.PARAMETER) if x in self.sizes]
        if sizes and formula.axes and _growth(formula, self.values) <= 2:
            cause = f"'{sizes[0]}' may be the size of each group, and here it meets a total"
            remedy = f"Write each total with sum(...), as in sum(I) / sum({sizes[0]})."
            raise NoTotalError(key, cause, remedy)

    def _build(self, key: Key, node: Node) -> Expr:
        inner = self.by_group
        is_named = node.kind in ("name", "call") and not match(node.text, self.names)
        joins_groups = node.kind == "pick" or "@" in node.operators or inner.is_function(node)
        is_whole = joins_groups or (is_named and match(node.text, inner.names))
        if not (is_whole or self._is_by_group(node)):
            return super()._build(key, node)
        formula = inner.compile(key, node)
        assert not formula.kinds & MATRIX
        self._refuse_sizes(key, formula)
        growth = _growth(formula, self.values) if formula.axes else 2
        if not is_whole and not (formula.axes and growth >= 2 and {*node.operators} & {*"*/"}):
            return super()._build(key, node)
        if growth == 1:
            name = next(part.text for part in node.walk() if part.kind == "name")
            axis = formula.axes[0]
            remedy = (
                f"Put the formula inside sum(...), or pick one, as in {name}[{axis.labels[0]}]."
            )
            cause = f"'{name}' differs by {axis.name}, and is no amount that has a total"
            raise NoTotalError(key, cause, remedy)
        return self.writer.one(arrays.summed(formula, formula.axes))
