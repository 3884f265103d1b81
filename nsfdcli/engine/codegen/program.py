"""Formulas as blocks of straight-line code.

All values live in one flat array, `w`. Each has a slot of `lanes` numbers, one for each member of
an ensemble, so that the loop over members is innermost and vectorises. No name that a user typed
ever appears in the code.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, cast

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.conditions import MIDDLE
from nsfdcli.formulas.expr import ZERO, Axes, Expr, H, T, nodes
from nsfdcli.formulas.groups.arrays import shape, size
from nsfdcli.formulas.tables import Lookup, lookup_of


class Assignment(NamedTuple):
    slot: int
    formula: Expr
    axes: Axes  # of what is assigned to, which takes a slot for each group


def length(formulas: Iterable[Expr]) -> int:
    """The slots that they take."""
    return sum(size(formula.axes) for formula in formulas)


def _cost(node: Expr) -> int:
    if node.op in expr.ALONG_AXIS:
        matrix = node.args[0].value
        return 2 * size(node.axes) * sum(len(row) for row, _ in matrix.rows) // len(matrix.rows)
    return size(node.axes) * (len(node.args) // 2 if node.op == "dot" else 1)


ARGUMENTS = {T: "t", H: "h", MIDDLE: "mid"}


class Program:
    """Blocks of assignments to slots. Each becomes a function `name(w, t, h, mid)`.

    Whatever depends on the parameters alone moves to the block `prepare`, and whatever also depends
    on the step to `resize`. Where t, h and mid have slots, each member has its own.
    """

    def __init__(self, lanes: int) -> None:
        self.lanes, self.size = lanes, 0
        self.constants: dict[str, object] = {"LANES": lanes}
        self.slots: dict[Expr, int] = {}
        self.axes: dict[int, Axes] = {}  # by first slot, of each symbol that differs by group
        self.tables: dict[Lookup, int] = {}  # the first slot of its data, which lanes share
        self.switches: dict[str, Sequence[str]] = {}
        self.blocks: dict[str, tuple[list[Assignment], Expr]] = {
            "prepare": ([], ZERO),
            "resize": ([], ZERO),
        }

    def reserve(self, name: str, symbols: Sequence[Expr] | int) -> int:
        """Consecutive slots. The loops know the first as NAME and their number as NAME_COUNT."""
        first = self.size
        if isinstance(symbols, int):
            self.size += symbols
        else:
            for symbol in symbols:
                self._place(symbol)
        self.constants |= {name: first, f"{name}_COUNT": self.size - first}
        return first

    def _place(self, node: Expr) -> None:
        self.slots[node] = self.size
        if node.axes:
            self.axes[self.size] = node.axes
        self.size += size(node.axes)

    def variables(self, state: Expr, axes: Axes | None = None) -> list[int]:
        """The place in STATE of each of its groups, or for each group along `axes`."""
        axes = state.axes if axes is None else axes
        first = self.slots[state] - cast(int, self.constants["STATE"])
        places = first + np.arange(size(state.axes)).reshape(shape(state.axes, axes))
        return np.broadcast_to(places, shape(axes)).ravel().tolist()

    def block(self, name: str, *parts: tuple[int, Sequence[Expr]], count: Expr = ZERO) -> None:
        """Assign formulas to the slots from each first one on; all are read before any is written.

        The function returns the number of members for which `count` is not zero.
        """
        assignments = []
        for slot, formulas in parts:
            for formula in formulas:
                assignments.append(Assignment(slot, formula, self.axes.get(slot, formula.axes)))
                slot += size(assignments[-1].axes)
        self.blocks[name] = assignments, count
        for node in nodes(
            [count, *(each.formula for each in assignments)], lambda n: not self._steady(n)
        ):
            if node.args and self._steady(node):
                self._hoist(node)
            elif (lookup := lookup_of(node)) and lookup not in self.tables:
                self.tables[lookup] = self.size
                self.size += -(-lookup.data.size // self.lanes)

    def switch(self, name: str, blocks: Sequence[str]) -> None:
        """A function `name(k, w, t, h, mid)` that runs the k-th of these blocks."""
        self.switches[name] = blocks

    def _steady(self, node: Expr) -> bool:
        """Whether a formula changes only with the parameters, and a step that all members share."""
        fixed = expr.PARAMETER if H in self.slots else expr.PARAMETER | expr.STEP
        return bool(node.kinds & expr.PARAMETER) and not node.kinds & ~fixed

    def _hoist(self, node: Expr) -> None:
        if node not in self.slots:
            self._place(node)
            owner = "resize" if node.kinds & expr.STEP else "prepare"
            self.blocks[owner][0].append(Assignment(self.slots[node], node, node.axes))

    def order(self, name: str) -> list[tuple[Expr, bool]]:
        """A block's formulas in the order of computing, and whether each is just read."""
        assignments, count = self.blocks[name]
        own = {each.formula for each in assignments} if name in ("prepare", "resize") else set()

        def computed(node: Expr) -> bool:
            return bool(node.args) and (node not in self.slots or node in own or name == "prepare")

        found = nodes([*(each.formula for each in assignments), count], computed)
        return [(node, not computed(node)) for node in found]

    def operations(self, names: Iterable[str] | None = None) -> int:
        steps = (pair for name in names or self.blocks for pair in self.order(name))
        return sum(_cost(node) for node, is_read in steps if not is_read)
