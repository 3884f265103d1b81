"""Parameters that events set. A run holds each as one more variable, whose rate is zero."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Array, Values, evaluate
from nsfdcli.formulas.expr import Axes, Expr, substitute, symbol


@dataclass(eq=False)
class Setting:
    """The value of such a parameter's symbol. Outside a run it stands for its `start`."""

    name: str
    start: Expr
    span: tuple[float, float] = (-math.inf, math.inf)  # narrowed once the events are known

    def __str__(self) -> str:
        return self.name

    def __call__(self, values: Values) -> Array:
        return evaluate([self.start], values)[..., 0]

    def symbol(self, axes: Axes = ()) -> Expr:
        return symbol(self, expr.SETTING | expr.TIME, axes)


def at_start(formulas: Sequence[Expr]) -> list[Expr]:
    return substitute(formulas, {x: x.value.start for x in expr.symbols(formulas, expr.SETTING)})
