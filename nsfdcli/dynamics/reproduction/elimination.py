"""Gaussian elimination on formulas, ours or SymPy's."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nsfdcli.dynamics.blocks import irreducible


def solve(
    matrix: Sequence[Sequence[Any]], loads: Sequence[Sequence[Any]], zero: Any
) -> tuple[list[list[Any]], list[Any]]:
    """The solution for each column of `loads`, and the pivots.

    The pivots lie on the diagonal, where those of an M-matrix are positive. Each compartment comes
    after those that feed it, so a chain of stages gives the product of their rates.
    """
    size = len(matrix)
    rows = [[*row, *load] for row, load in zip(matrix, loads, strict=True)]
    pattern = np.array([[entry is not zero for entry in row] for row in matrix])
    order = [at for block in irreducible(pattern) for at in block]
    for done, k in enumerate(order, start=1):
        for i in (i for i in order[done:] if rows[i][k] is not zero):
            share = rows[i][k] / rows[k][k]
            rows[i] = [a - share * b for a, b in zip(rows[i], rows[k], strict=True)]
            rows[i][k] = zero
    found: dict[int, list[Any]] = {}
    for k in reversed(order):
        load = rows[k][size:]
        for j in (j for j in found if rows[k][j] is not zero):
            load = [a - rows[k][j] * b for a, b in zip(load, found[j], strict=True)]
        found[k] = [entry / rows[k][k] for entry in load]
    return [found[k] for k in range(size)], [rows[k][k] for k in range(size)]
