"""Blocks too long to compile: their operations are listed in the workspace and played by a loop."""

from collections.abc import Mapping, Sequence

import numpy as np

from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import ZERO, Expr
from nsfdcli.formulas.operations import OPERATIONS

_CODES = {op: code for code, op in enumerate(["copy", *OPERATIONS])}
_WIDTH = 5  # an instruction is its code, its result's place and three arguments' places


def player() -> str:
    templates = ["{0}", *(operation.code for operation in OPERATIONS.values())]
    branches = "".join(
        f"""
            {"elif" if code else "if"} code == {code}:
                w[to + i] = {template.format("a", "b", "c")}"""
        for code, template in enumerate(templates)
    )
    return f"""
@compiled
def play(w, span, t, h, mid):
    first, last, clock, counted = int(span[0]), int(span[1]), int(span[2]), int(span[3])
    for i in range(LANES):
        w[clock + i], w[clock + LANES + i], w[clock + 2 * LANES + i] = t, h, mid
    for at in range(first, last, {_WIDTH}):
        code, to = int(w[at]), int(w[at + 1])
        for i in range(LANES):
            a, b, c = w[int(w[at + 2]) + i], w[int(w[at + 3]) + i], w[int(w[at + 4]) + i]{branches}
    count = 0
    for i in range(LANES):
        count += w[counted + i] != 0.0
    return count
"""


class Recorder:
    def __init__(
        self, slots: Mapping[Expr, int], size: int, lanes: int, arguments: Sequence[Expr]
    ) -> None:
        self._slots, self._clock, self._lanes = slots, size, lanes
        self._own = {node: size + at for at, node in enumerate(arguments)}
        self._instructions: list[list[int]] = []
        self._spans: dict[str, tuple[int, int, int]] = {}

    def _slot(self, node: Expr) -> int:
        return self._own.setdefault(node, self._clock + len(self._own))

    def _add(self, op: str, to: int, *arguments: int) -> None:
        # Zeros stand for the arguments that an operation does not have.
        places = [slot * self._lanes for slot in (to, *arguments, 0, 0)]
        self._instructions.append([_CODES[op], *places][:_WIDTH])

    def record(
        self,
        name: str,
        order: Sequence[tuple[Expr, bool]],
        assignments: Sequence[tuple[int, Expr]],
        count: Expr = ZERO,
    ) -> None:
        first = len(self._instructions)
        for node, read in order:
            if not read:
                self._add(node.op, self._slot(node), *map(self._slot, node.args))
            elif node in self._slots:
                self._add("copy", self._slot(node), self._slots[node])
        for slot, formula in assignments:
            self._add("copy", slot, self._slot(formula))
        self._spans[name] = first, len(self._instructions), self._slot(count)

    def finish(self) -> tuple[dict[str, str], Array]:
        """The body of each block's function, and the workspace with the tape at its end."""
        values = np.zeros((self._clock + len(self._own), self._lanes))
        for node, slot in self._own.items():
            if node.op == "number":
                values[slot] = node.value
        bodies = {}
        for name, (first, last, counted) in self._spans.items():
            ends = [values.size + at * _WIDTH for at in (first, last)]
            # As floats: Numba would compile `play` afresh for each set of whole constants.
            span = tuple(map(float, (*ends, self._clock * self._lanes, counted * self._lanes)))
            bodies[name] = f"return play(w, {span}, t, h, mid)"
        return bodies, np.concatenate([values.ravel(), np.ravel(self._instructions)])
