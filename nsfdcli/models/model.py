"""A model, ready for analysis and for the schemes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from nsfdcli.models import expr
from nsfdcli.models.evaluate import Array, Values, evaluate
from nsfdcli.models.expr import Expr, symbol
from nsfdcli.models.flows import Flow, Network
from nsfdcli.models.intervals import Interval
from nsfdcli.models.scope import Scope


def parameter(name: str) -> Expr:
    return symbol(name, expr.PARAMETER)


@dataclass(frozen=True, eq=False)
class Model:
    """Formulas of the state symbols, `t` and the parameter symbols.

    Named formulas and derived parameters are already written out inside them.
    """

    compartments: list[str]
    infected: list[int]
    signed: bool
    builtin: str | None
    rates: list[Expr]  # the right-hand sides
    flows: list[Flow]
    accumulators: dict[str, Expr]
    definitions: dict[str, Expr]
    parameters: dict[Expr, float]  # the independent ones, at the spec's values
    derived: dict[str, Expr]
    ranges: dict[Expr, Interval]  # the values that each parameter may be given
    initial: list[Expr] | None
    disease_free: list[Expr] | None
    scope: Scope

    @cached_property
    def states(self) -> list[Expr]:
        return [symbol(name, expr.STATE) for name in self.compartments]

    @cached_property
    def totals(self) -> list[Expr]:
        """The symbols of the accumulators."""
        return [symbol(name, expr.STATE) for name in self.accumulators]

    @cached_property
    def network(self) -> Network:
        return Network(self.flows, self.states, self.ranges)

    @property
    def size(self) -> int:
        return len(self.compartments)

    @property
    def autonomous(self) -> bool:
        return not any(rate.kinds & expr.TIME for rate in self.rates)

    def values(self, changes: Mapping[str, Any] | None = None) -> dict[Expr, Any]:
        return self.parameters | {parameter(name): v for name, v in (changes or {}).items()}

    def start(self, values: Values) -> Array:
        """The initial state; zero where the spec gives none."""
        return evaluate(self.initial or [expr.ZERO] * self.size, values)

    def named(self, state: Array) -> dict[str, float]:
        return dict(zip(self.compartments, map(float, state), strict=False))
