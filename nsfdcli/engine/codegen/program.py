"""Formulas as blocks of straight-line code.

All values live in one flat array, `w`. Each has a slot of `lanes` numbers, one for each member of
an ensemble, so that the loop over members is innermost and vectorises. No name that a user typed
ever appears in the code.
"""

from collections.abc import Iterable, Sequence

from nsfdcli.formulas import expr
from nsfdcli.formulas.conditions import MIDDLE
from nsfdcli.formulas.expr import ZERO, Expr, H, T, nodes

Assignments = list[tuple[int, Expr]]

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
        self.switches: dict[str, Sequence[str]] = {}
        self.blocks: dict[str, tuple[Assignments, Expr]] = {
            "prepare": ([], ZERO),
            "resize": ([], ZERO),
        }

    def reserve(self, name: str, symbols: Sequence[Expr] | int) -> int:
        """Consecutive slots. The loops know the first as NAME and their number as NAME_COUNT."""
        first, count = self.size, symbols if isinstance(symbols, int) else len(symbols)
        if not isinstance(symbols, int):
            self.slots |= {symbol: first + at for at, symbol in enumerate(symbols)}
        self.constants |= {name: first, f"{name}_COUNT": count}
        self.size += count
        return first

    def block(self, name: str, *parts: tuple[int, Sequence[Expr]], count: Expr = ZERO) -> None:
        """Assign formulas to the slots from each first one on; all are read before any is written.

        The function returns the number of members for which `count` is not zero.
        """
        assignments = [(first + at, f) for first, fs in parts for at, f in enumerate(fs)]
        self.blocks[name] = assignments, count
        for node in nodes([count, *(f for _, f in assignments)], lambda n: not self._steady(n)):
            if node.args and self._steady(node):
                self._hoist(node)

    def switch(self, name: str, blocks: Sequence[str]) -> None:
        """A function `name(k, w, t, h, mid)` that runs the k-th of these blocks."""
        self.switches[name] = blocks

    def _steady(self, node: Expr) -> bool:
        """Whether a formula changes only with the parameters, and a step that all members share."""
        fixed = expr.PARAMETER if H in self.slots else expr.PARAMETER | expr.STEP
        return bool(node.kinds & expr.PARAMETER) and not node.kinds & ~fixed

    def _hoist(self, node: Expr) -> None:
        if node not in self.slots:
            self.slots[node] = self.size
            self.size += 1
            owner = "resize" if node.kinds & expr.STEP else "prepare"
            self.blocks[owner][0].append((self.slots[node], node))

    def order(self, name: str) -> list[tuple[Expr, bool]]:
        """A block's formulas in the order of computing, and whether each is just read."""
        assignments, count = self.blocks[name]
        own = {node for _, node in assignments} if name in ("prepare", "resize") else set()

        def computed(node: Expr) -> bool:
            return bool(node.args) and (node not in self.slots or node in own or name == "prepare")

        found = nodes([*(formula for _, formula in assignments), count], computed)
        return [(node, not computed(node)) for node in found]

    def operations(self, names: Iterable[str] | None = None) -> int:
        return sum(not read for name in names or self.blocks for _, read in self.order(name))
