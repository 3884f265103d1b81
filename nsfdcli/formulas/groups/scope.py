"""The language of groups: `sum(x)`, `x[old]` and `C @ x`."""

from dataclasses import dataclass, field

from nsfdcli.formulas import expr
from nsfdcli.formulas.expr import MATRIX, ONE, ZERO, Axes, Axis, Expr, apply, nodes, symbol, total
from nsfdcli.formulas.groups import arrays
from nsfdcli.formulas.groups.arrays import Matrix
from nsfdcli.formulas.groups.labels import axis_named, picks_of
from nsfdcli.formulas.scope import Scope
from nsfdcli.spec.errors import Key, SpecError
from nsfdcli.spec.formula import Node

Layers = list[tuple[Expr, Matrix]]  # a matrix as a sum of factors times matrices of numbers


def matrix_symbol(matrix: Matrix) -> Expr:
    """It stands in formulas until `@` or a move takes them apart."""
    return symbol(matrix, MATRIX | expr.PARAMETER)


def layers(key: Key, formula: Expr) -> Layers:
    op, args = formula.op, formula.args
    parts = [at for at, arg in enumerate(args) if arg.kinds & MATRIX]
    if formula is ZERO or not args:
        return [(ONE, formula.value)] if formula.kinds & MATRIX else []
    if op == "*" and len(parts) == 1:
        return [(f * args[1 - parts[0]], m) for f, m in layers(key, args[parts[0]])]
    if op in ("/", "neg") and parts == [0]:
        return [(apply(op, f, *args[1:]), m) for f, m in layers(key, args[0])]
    if op in ("+", "-") and len(parts) == 2:
        second = [(apply(op, ZERO, f), m) for f, m in layers(key, args[1])]
        return layers(key, args[0]) + second
    if op == "where" and all((at in parts or args[at] is ZERO) == (at > 0) for at in range(3)):
        then = [(expr.where(args[0], f, 0), m) for f, m in layers(key, args[1])]
        return then + [(expr.where(args[0], 0, f), m) for f, m in layers(key, args[2])]
    cause = "a matrix can only be scaled, added to another, or chosen by where()"
    raise SpecError(key, cause, "Apply it first, as in C @ x.")


def _product(key: Key, left: Expr, right: Expr) -> Expr:
    if right.kinds & MATRIX or not (left.kinds & MATRIX or left is ZERO):
        remedy = "Write C @ x, with a parameter such as C: {age: [[2, 1], [1, 3]]}."
        raise SpecError(key, "'@' takes a matrix on its left, and no matrix on its right", remedy)
    found = layers(key, left)
    if len({matrix.axis for _, matrix in found}) > 1:
        raise SpecError(key, "matrices along different axes are added", "Write A @ x + B @ x.")
    for factor, matrix in found:
        if matrix.axis in factor.axes:
            cause = f"the matrix '{matrix.name}' is multiplied by values by {matrix.axis.name}"
            raise SpecError(key, cause, "Write v * (C @ x) for its rows, or C @ (v * x).")
    return total(factor * arrays.mixed(matrix, right) for factor, matrix in found)


@dataclass
class GroupScope(Scope):
    axes: Axes = ()
    given: dict[str, Expr] = field(default_factory=dict)  # for nodes that no user typed

    def is_function(self, node: Node) -> bool:
        """A name of the user's own keeps its meaning."""
        is_ours = node.text in ("sum", "transpose") and node.text not in self.names
        return node.kind == "call" and is_ours

    def _build(self, key: Key, node: Node) -> Expr:
        if node.kind == "given":
            return self.given[node.text]
        if node.kind == "pick":
            formula = self._plain(key, node.children[0])
            return arrays.picked(formula, picks_of(key, node.operators, self.axes, formula.axes))
        if node.kind == "chain" and node.operators[0] == "@":
            *matrices, result = (self._build(key, child) for child in node.children)
            for matrix in reversed(matrices):
                result = _product(key, matrix, result)
            return result
        if self.is_function(node):
            return self._sum(key, node) if node.text == "sum" else self._transposed(key, node)
        return super()._build(key, node)

    def _plain(self, key: Key, node: Node) -> Expr:
        formula = self._build(key, node)
        if formula.kinds & MATRIX:
            raise SpecError(key, "a matrix cannot be summed or picked from", "Write C @ x.")
        return formula

    def _everywhere(self, formula: Expr) -> list[Axis]:
        """A parameter holds in every group. What is shared, summed or picked counts once."""
        if formula.kinds & expr.DYNAMIC:
            return list(formula.axes)
        gone = {node.args[0].value.axis for node in nodes([formula]) if node.op == "gather"}
        return [axis for axis in self.axes if axis in formula.axes or axis not in gone]

    def _sum(self, key: Key, node: Node) -> Expr:
        formula, named = self._plain(key, node.children[0]), node.children[1:]
        if any(child.kind != "name" for child in named):
            remedy = f"Write sum(x), or sum(x, {self.axes[0].name})."
            raise SpecError(key, "after its formula, 'sum' takes only names of axes", remedy)
        axes = dict.fromkeys(axis_named(key, child.text, self.axes) for child in named)
        return arrays.summed(formula, axes or self._everywhere(formula))

    def _transposed(self, key: Key, node: Node) -> Expr:
        formula = self._build(key, node.children[0])
        found = layers(key, formula) if formula.kinds & MATRIX else []
        if len(node.children) > 1 or not found or any(m.axis in f.axes for f, m in found):
            raise SpecError(key, "'transpose' takes one matrix", "Write transpose(C).")
        return total(factor * matrix_symbol(matrix.transposed) for factor, matrix in found)
