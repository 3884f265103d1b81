"""Data by group, and the operations that join groups.

Where a formula by group is evaluated as it stands, each table counts as its mean. That serves to
judge signs and sizes. Its true values come from writing it out, or from the engine.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cache, cached_property
from itertools import product
from math import prod

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Array, Values
from nsfdcli.formulas.expr import Axes, Axis, Expr, apply, symbol

Picks = Mapping[Axis, int]


class Role(Enum):
    """What a table or a matrix that no user gave stands for, by which it is printed."""

    GROUP = auto()  # the one that it is named after
    NEXT = auto()  # the way to the next group; as a table, whether there is one
    ROW_SUMS = auto()  # of the matrix that it is named after


@dataclass(frozen=True, eq=False)
class Table:
    """The value of a symbol for a number in each group."""

    name: str
    values: Array
    role: Role | None = None

    def __call__(self, values: Values) -> float:
        return float(self.values.mean())

    @cached_property
    def span(self) -> tuple[float, float]:
        return float(self.values.min()), float(self.values.max())


@dataclass(frozen=True, eq=False)
class Matrix:
    """Weights along one axis. With a single row they give a sum, or pick a group."""

    name: str
    axis: Axis
    values: Array
    role: Role | None = None
    is_transposed: bool = False

    def __call__(self, values: Values) -> float:
        return float(self.values.sum(axis=1).mean())

    @cached_property
    def span(self) -> tuple[float, float]:
        """Of the factor by which it scales a value that is the same in every group."""
        if (self.values < 0).any():
            return -np.inf, np.inf
        sums = self.values.sum(axis=1)
        return float(sums.min()), float(sums.max())

    @cached_property
    def rows(self) -> list[tuple[Array, Array]]:
        """The columns and the weights of the entries that are not zero."""
        return [(np.flatnonzero(row), row[row != 0]) for row in self.values]

    @cached_property
    def transposed(self) -> "Matrix":
        return replace(self, values=self.values.T, is_transposed=not self.is_transposed)

    @property
    def symbol(self) -> Expr:
        return symbol(self, expr.PARAMETER, (self.axis,))


def size(axes: Axes) -> int:
    return prod(len(axis.labels) for axis in axes)


def labels_of(axes: Axes) -> list[tuple[str, ...]]:
    """Of each group, in the order in which they are written out."""
    return [*product(*(axis.labels for axis in axes))]


def shape(axes: Axes, within: Axes | None = None) -> tuple[int, ...]:
    """With a length of 1 for each axis of `within` that is not among them."""
    return tuple(len(axis.labels) if axis in axes else 1 for axis in within or axes)


def table(name: str, axes: Axes, values: Array, role: Role | None = None) -> Expr:
    return symbol(Table(name, values, role), expr.PARAMETER, axes)


@cache
def _indicator(axis: Axis, at: int) -> Expr:
    return table(axis.labels[at], (axis,), 1.0 * (np.arange(len(axis.labels)) == at), Role.GROUP)


@cache
def _weights(axis: Axis, at: int | None) -> Expr:
    """Those of a sum, or else of one group."""
    if at is None:
        return Matrix("", axis, np.ones((1, len(axis.labels)))).symbol
    return Matrix(axis.labels[at], axis, _indicator(axis, at).value.values[None], Role.GROUP).symbol


def only_in(picks: Picks, then: Expr, otherwise: Expr) -> Expr:
    for axis, at in picks.items():
        then = expr.where(_indicator(axis, at), then, otherwise)
    return then


def mixed(matrix: Matrix, formula: Expr) -> Expr:
    """In group i, the sum over j of matrix[i, j] times the formula in group j."""
    return apply("mix", matrix.symbol, formula)


def summed(formula: Expr, axes: Iterable[Axis]) -> Expr:
    for axis in axes:
        formula = apply("gather", _weights(axis, None), formula)
    return formula


def picked(formula: Expr, picks: Picks) -> Expr:
    for axis, at in picks.items():
        if axis in formula.axes:
            formula = apply("gather", _weights(axis, at), formula)
    return formula


def largest(formula: Expr, axes: Iterable[Axis] | None = None) -> Expr:
    """Over all its groups, or along those of `axes` that it has."""
    for axis in formula.axes if axes is None else axes:
        if axis in formula.axes:
            formula = apply("most", _weights(axis, None), formula)
    return formula
