"""Formulas by group, written with an index for each axis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from nsfdcli.formulas.expr import ALONG_AXIS, Axis, Expr
from nsfdcli.formulas.groups.arrays import Matrix, Role, Table
from nsfdcli.output.notation import ATOM, PRODUCT, Piece, Text


@dataclass(frozen=True)
class Indexed:
    write: Text
    letters: Mapping[Axis, Sequence[str]]  # the free index, and then those of nested sums
    bound: Mapping[Axis, str] | None = None  # the indices that differ from the free ones

    def __call__(self, formula: Expr) -> str:
        return self.piece(formula)[0]

    def piece(self, formula: Expr) -> Piece:
        return self.write.piece(formula, self._own)

    def _index(self, axis: Axis) -> str:
        return (self.bound or {}).get(axis, self.letters[axis][0])

    def _inside(self, axis: Axis, index: str) -> "Indexed":
        return replace(self, bound={**(self.bound or {}), axis: index})

    def _dummy(self, axis: Axis) -> str:
        letter, outer = self.letters[axis][1], (self.bound or {}).get(axis, "")
        return outer.removesuffix("-1") + "'" if outer.startswith(letter) else letter

    def _own(self, node: Expr) -> Piece | None:
        if node.op == "neg" and node.args[0].op == "most" and node.args[0].args[1].op == "neg":
            return self._reduced(
                "min", node.args[0].args[0].value.axis, node.args[0].args[1].args[0]
            )
        if node.op in ALONG_AXIS:
            return self._along(node.op, node.args[0].value, node.args[1])
        if isinstance(node.value, Table):
            return self._table(node.value, node.axes[0]) if node.value.role else self._named(node)
        return self._named(node) if node.op == "symbol" and node.axes else None

    def _named(self, node: Expr) -> Piece:
        name = node.value.name if isinstance(node.value, Table) else node.value
        name, stage = name if isinstance(name, tuple) else (name, "")
        return self.write.name(name, stage, [*map(self._index, node.axes)]), ATOM

    def _table(self, table: Table, axis: Axis) -> Piece:
        write, index = self.write, self._index(axis)
        if table.role is Role.GROUP:
            return write.relation("==", index, write.words(table.name)), ATOM
        if table.role is Role.NEXT:
            return write.relation("!=", index, write.words(axis.labels[-1])), ATOM
        entry = write.name(table.name, "", indices=[index, self._dummy(axis)])
        return write.over("sum", self._dummy(axis), entry), ATOM

    def _reduced(self, word: str, axis: Axis, formula: Expr) -> Piece:
        dummy = self._dummy(axis)
        return self.write.over(word, dummy, self._inside(axis, dummy)(formula)), ATOM

    def _along(self, op: str, matrix: Matrix, formula: Expr) -> Piece:
        write, axis = self.write, matrix.axis
        index, dummy = self._index(axis), self._dummy(axis)
        if op != "mix" and matrix.role is Role.GROUP:
            return self._inside(axis, write.words(matrix.name)).piece(formula)
        if op != "mix":
            return self._reduced("sum" if op == "gather" else "max", axis, formula)
        if matrix.role is Role.NEXT:
            return self._inside(axis, f"{index}-1").piece(formula)
        if matrix.role is Role.GROUP:
            is_there = write.relation("==", index, write.words(matrix.name))
            return write.times(is_there, self._reduced("sum", axis, formula)[0]), PRODUCT
        pair = [dummy, index] if matrix.is_transposed else [index, dummy]
        term = write.operand(self._inside(axis, dummy).piece(formula), PRODUCT)
        return write.over("sum", dummy, write.times(write.name(matrix.name, "", pair), term)), ATOM
