"""Turns formulas into straight-line code.

All values live in one flat array, `w`. Each has a slot of `lanes` numbers, one for each member of
an ensemble, so that the loop over members is innermost and vectorises. No name that a user typed
ever appears in the code.
"""

import inspect
import math
import re
from collections.abc import Iterable, Sequence
from types import ModuleType

import numpy as np

from nsfdcli.engine.codegen import tape
from nsfdcli.formulas import expr
from nsfdcli.formulas.conditions import MIDDLE
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import ZERO, Expr, H, T, nodes
from nsfdcli.formulas.operations import OPERATIONS

Assignments = list[tuple[int, Expr]]

ARGUMENTS = {T: "t", H: "h", MIDDLE: "mid"}
# Past this many operations, compiling takes longer than playing them from a tape.
LONGEST_UNROLLED = 4000

_HEADER = """import numpy as np


@compiled
def pick(condition, a, b):
    return a if condition else b
"""
_IMPORT = re.compile(r"^from nsfdcli\S* import (\([^)]*\)|.*)$", re.MULTILINE)


def _steady(node: Expr) -> bool:
    """Whether a formula changes only with the parameters and the step."""
    return bool(node.kinds & expr.PARAMETER) and not node.kinds & ~(expr.PARAMETER | expr.STEP)


class Program:
    """Blocks of assignments to slots. Each becomes a function `name(w, t, h, mid)`.

    Whatever depends on the parameters alone moves to the block `prepare`, and whatever also depends
    on the step to `resize`.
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
        for node in nodes([count, *(f for _, f in assignments)], lambda n: not _steady(n)):
            if node.args and _steady(node):
                self._hoist(node)

    def switch(self, name: str, blocks: Sequence[str]) -> None:
        """A function `name(k, w, t, h, mid)` that runs the k-th of these blocks."""
        self.switches[name] = blocks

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

    def _unrolled(self, name: str) -> str:
        def place(slot: int) -> str:
            return f"w[{slot}]" if self.lanes == 1 else f"w[i + {slot * self.lanes}]"

        lines: list[str] = []
        text = dict(ARGUMENTS)
        for node, read in self.order(name):
            if node.op == "number":
                text[node] = _literal(node.value)
            elif node not in text:
                if read:
                    code = place(self.slots[node])
                else:
                    code = _code(node, [text[a] for a in node.args])
                text[node] = f"v{len(lines)}"
                lines.append(f"{text[node]} = {code}")
        assignments, count = self.blocks[name]
        lines += [f"{place(slot)} = {text[formula]}" for slot, formula in assignments]
        if count is not ZERO:
            lines.append(f"count += {text[count]} != 0.0")
        if self.lanes > 1 and lines:
            lines = [f"for i in range({self.lanes}):", *(f"    {line}" for line in lines)]
        return "\n    ".join(["count = 0", *lines, "return count"])

    def assemble(self, loops: Sequence[ModuleType]) -> tuple[str, Array]:
        """The source of the blocks and the loops that call them, and a fresh workspace."""
        parts = [_HEADER, *(f"{name} = {value!r}" for name, value in self.constants.items())]
        if self.operations() <= LONGEST_UNROLLED:
            bodies = {name: self._unrolled(name) for name in self.blocks}
            workspace = np.zeros(self.size * self.lanes)
        else:
            recorder = tape.Recorder(self.slots, self.size, self.lanes, list(ARGUMENTS))
            for name, (assignments, count) in self.blocks.items():
                recorder.record(name, self.order(name), assignments, count)
            bodies, workspace = recorder.finish()
            parts.append(tape.player())
        for name, body in bodies.items():
            parts.append(f"@compiled\ndef {name}(w, t, h, mid):\n    {body}\n")
        for name, blocks in self.switches.items():
            cases = (
                f"if k == {k}:\n        return {block}(w, t, h, mid)\n    "
                for k, block in enumerate(blocks)
            )
            parts.append(f"@compiled\ndef {name}(k, w, t, h, mid):\n    {''.join(cases)}return 0\n")
        parts += [_IMPORT.sub("", inspect.getsource(loop)) for loop in loops]
        return "\n".join(parts), workspace


def _literal(value: float) -> str:
    if math.isfinite(value):
        return f"({value!r})" if value < 0 else repr(value)
    if math.isnan(value):
        return "np.nan"
    return "np.inf" if value > 0 else "(-np.inf)"


def _code(node: Expr, args: list[str]) -> str:
    if node.op == "^" and node.args[1].value in (2, 3, 4):
        return " * ".join(args[:1] * int(node.args[1].value))
    return OPERATIONS[node.op].code.format(*args)
