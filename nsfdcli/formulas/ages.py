"""Symbols for what depends on the time since people entered a compartment: their age in it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from nsfdcli.formulas import expr
from nsfdcli.formulas.expr import Expr, symbol
from nsfdcli.spec.errors import Key, SpecError


@dataclass(frozen=True)
class Aging:
    """The value of a symbol that only the whole past of a compartment determines."""

    state: Expr
    parts: tuple[Expr, ...]  # formulas of the parameters, and of t as the age

    def symbol(self) -> Expr:
        return symbol(self, expr.STATE, self.state.axes)

    def by_group(self, each: Callable[[Expr], list[Expr]]) -> list[Expr]:
        """`each` writes a formula out for every group of the compartment."""
        rows = zip(each(self.state), *map(each, self.parts), strict=True)
        return [replace(self, state=x, parts=tuple(parts)).symbol() for x, *parts in rows]


@dataclass(frozen=True)
class Weighted(Aging):
    """Everyone in the compartment, each with the weight for their age."""

    @property
    def weight(self) -> Expr:
        return self.parts[0]


@dataclass(frozen=True)
class Leaving(Aging):
    """The rate at which people come to the end of their stay. Its parts are the stay's numbers."""

    family: str
    key: Key


def found_in(formulas: list[Expr], kind: type[Aging] = Aging) -> list[Expr]:
    return [x for x in expr.symbols(formulas, expr.STATE) if isinstance(x.value, kind)]


def weighted(x: Expr, weight: Expr) -> Expr:
    if x.op != "symbol" or not x.kinds & expr.STATE or not isinstance(x.value, str):
        remedy = "Write weighted(I, exp(-t / 3)). To pick a group, write weighted(I, ...)[old]."
        raise SpecError((), "the first argument of 'weighted' must be a compartment", remedy)
    if weight.kinds & ~(expr.PARAMETER | expr.TIME) or {*weight.axes} - {*x.axes}:
        cause = "a weight depends only on the parameters and on t, the time since entry"
        raise SpecError((), cause, "Multiply weighted(...) by the rest.")
    return Weighted(x, (weight,)).symbol()
