"""The pattern of a sparse matrix's LU factors, and an order of elimination that keeps it small."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Pattern:
    """Rows and columns are numbered in the order of elimination, and the entries by rows."""

    order: list[int]  # the variables
    rows: list[int]  # of each entry
    columns: list[int]
    row_starts: list[int]  # the first entry of each row, and then the number of entries
    diagonals: list[int]
    operations: int  # of a factorisation


def pattern(size: int, entries: Collection[tuple[int, int]]) -> Pattern:
    """Each pivot is the diagonal entry that can make the least fill, as in Markowitz's rule."""
    filled = np.eye(size, dtype=bool)
    filled[tuple(zip(*entries, strict=True))] = True
    left, order, operations = filled.copy(), [], 0
    in_row, in_column = left.sum(axis=1), left.sum(axis=0)
    for _ in range(size):
        work = np.where(left.diagonal(), (in_row - 1) * (in_column - 1), size**2)
        pivot = int(work.argmin())
        left[pivot, pivot] = False
        below, beside = np.flatnonzero(left[:, pivot]), np.flatnonzero(left[pivot])
        left[pivot] = left[:, pivot] = False
        block = np.ix_(below, beside)
        fill = ~left[block]
        in_row[below] += fill.sum(axis=1) - 1
        in_column[beside] += fill.sum(axis=0) - 1
        left[block] = filled[block] = True
        order.append(pivot)
        operations += 2 * int(work[pivot])
    rows, columns = np.nonzero(filled[np.ix_(order, order)])
    return Pattern(
        order=order,
        rows=rows.tolist(),
        columns=columns.tolist(),
        row_starts=np.searchsorted(rows, np.arange(size + 1)).tolist(),
        diagonals=np.flatnonzero(rows == columns).tolist(),
        operations=operations,
    )
