"""Writes formulas by group out as one plain formula for each group, and finds the way back."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.ages import Aging
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import Axes, Expr, apply, dot, nodes, number, symbol
from nsfdcli.formulas.groups import arrays
from nsfdcli.formulas.groups.arrays import Matrix, Table, shape
from nsfdcli.formulas.groups.labels import names_of
from nsfdcli.formulas.settings import Setting


def _objects(items: Sequence[Expr], axes: Axes) -> Array:
    found = np.empty(len(items), object)
    found[:] = items
    return found.reshape(shape(axes))


class Writer:
    def __init__(self) -> None:
        self._written: dict[Expr, Array] = {}
        # For a plain formula: the one by group that it is a part of, and its place there.
        self._origins: dict[Expr, tuple[Expr, int]] = {}

    def _spread(self, formula: Expr, axes: Axes) -> Array:
        return np.broadcast_to(
            self._written[formula].reshape(shape(formula.axes, axes)), shape(axes)
        )

    def _symbol(self, node: Expr) -> list[Expr]:
        if isinstance(node.value, Table):
            return [*map(number, node.value.values.ravel().tolist())]
        if isinstance(setting := node.value, Setting):
            each = zip(
                names_of(setting.name, node.axes), self.each(setting.start, node.axes), strict=True
            )
            return [Setting(name, start, setting.span).symbol() for name, start in each]
        if isinstance(node.value, Aging):
            return node.value.by_group(partial(self.each, axes=node.axes))
        if not node.kinds & expr.PAST:
            return [symbol(name, node.kinds) for name in names_of(node.value, node.axes)]
        past = node.value
        states = self.each(past.state, node.axes)
        delays = self.each(past.delay, node.axes) if past.delay else [None] * len(states)
        pairs = zip(states, delays, strict=True)
        return [symbol(replace(past, state=x, delay=delay), expr.PAST) for x, delay in pairs]

    def _along(self, node: Expr) -> Array:
        matrix, formula = node.args[0].value, node.args[1]
        axes = expr.joined(formula.axes, (matrix.axis,))
        lines = np.moveaxis(self._spread(formula, axes), axes.index(matrix.axis), -1)
        found = np.empty((*lines.shape[:-1], len(matrix.rows)), object)
        for row, (columns, weights) in enumerate(matrix.rows):
            factors = [*map(number, weights.tolist())]
            for at in np.ndindex(lines.shape[:-1]):
                terms = lines[at][columns].tolist()
                found[*at, row] = (
                    expr.combine("max", terms) if node.op == "most" else dot(factors, terms)
                )
        return np.moveaxis(found, -1, axes.index(matrix.axis)).reshape(shape(node.axes))

    def _write(self, node: Expr) -> Array:
        if node.op in expr.ALONG_AXIS:
            return self._along(node)
        if node.args:
            columns = (self._spread(arg, node.axes).ravel().tolist() for arg in node.args)
            return _objects([*map(partial(apply, node.op), *columns)], node.axes)
        is_plain = not (node.axes or node.kinds & expr.PAST or isinstance(node.value, Aging))
        return _objects([node] if is_plain else self._symbol(node), node.axes)

    def each(self, formula: Expr, axes: Axes | None = None) -> list[Expr]:
        """For every group along its own axes, or along `axes`, the last changing fastest."""
        for node in nodes([formula], lambda node: node not in self._written):
            if node not in self._written and not isinstance(node.value, Matrix):
                self._written[node] = self._write(node)
                if not node.axes or not node.args:
                    self._register(node)
        return self._spread(formula, formula.axes if axes is None else axes).ravel().tolist()

    def one(self, formula: Expr) -> Expr:
        [found] = self.each(formula)
        return found

    def columns(self, name: str, formula: Expr) -> dict[str, Expr]:
        """By their names. `gathered` will know them again."""
        found = dict(zip(names_of(name, formula.axes), self.each(formula), strict=True))
        self._register(formula)
        return found

    def _register(self, formula: Expr) -> None:
        for at, plain in enumerate(self._written[formula].ravel().tolist()):
            if plain.op != "number":
                self._origins.setdefault(plain, (formula, at))

    def _by_group(self, formula: Expr) -> Expr:
        parts = {}
        for node in nodes([formula], lambda node: node not in self._origins):
            if node in self._origins:
                whole, at = self._origins[node]
                place = map(int, np.unravel_index(at, shape(whole.axes))) if whole.axes else ()
                parts[node] = arrays.picked(whole, dict(zip(whole.axes, place, strict=True)))
        return expr.substitute([formula], parts)[0]

    def gathered(self, formulas: Sequence[Expr]) -> list[Expr]:
        """Formulas by group which, written out one after another, are these."""
        found, at = [], 0
        while at < len(formulas):
            whole, place = self._origins.get(formulas[at], (None, None))
            if (
                whole is None
                or place
                or self.each(whole) != formulas[at : at + arrays.size(whole.axes)]
            ):
                whole = self._by_group(formulas[at])
            found.append(whole)
            at += arrays.size(whole.axes)
        return found
