"""A linearly implicit attempt: one sparse factorisation, and a solve for each stage.

The matrix is stored by rows, in the order of elimination, with room for its fill. No rows are
exchanged. That keeps tiny values accurate and zeros exact, and lets all lanes do the same. A bad
pivot shows as error, and a shorter step then makes the diagonal dominant.
"""

from typing import Any

from nsfdcli.engine.loops.generated import (
    COLUMNS,
    DIAGONALS,
    LANES,
    MATRIX,
    ROW_STARTS,
    SOLUTION,
    SOLUTION_COUNT,
    SPREAD,
    STATE_COUNT,
    conclude,
    linearise,
    right_side,
)


def _copy(target: Any, source: Any) -> None:
    for i in range(LANES):
        target[i] = source[i]


def _scale(target: Any, factor: Any) -> None:
    for i in range(LANES):
        target[i] *= factor[i]


def _take_product(target: Any, a: Any, b: Any) -> None:
    for i in range(LANES):
        target[i] -= a[i] * b[i]


def _factorise(w: Any) -> None:
    """Doolittle's LU, in place. The diagonal is left holding the inverses of the pivots."""
    matrix, spread = w[MATRIX * LANES :], w[SPREAD * LANES :]
    for row in range(STATE_COUNT):
        for at in range(ROW_STARTS[row], ROW_STARTS[row + 1]):
            _copy(spread[COLUMNS[at] * LANES :], matrix[at * LANES :])
        for at in range(ROW_STARTS[row], DIAGONALS[row]):
            above = COLUMNS[at]
            multiplier = spread[above * LANES :]
            _scale(multiplier, matrix[DIAGONALS[above] * LANES :])
            for other in range(DIAGONALS[above] + 1, ROW_STARTS[above + 1]):
                _take_product(spread[COLUMNS[other] * LANES :], multiplier, matrix[other * LANES :])
        for i in range(LANES):
            spread[row * LANES + i] = 1 / spread[row * LANES + i]
        for at in range(ROW_STARTS[row], ROW_STARTS[row + 1]):
            _copy(matrix[at * LANES :], spread[COLUMNS[at] * LANES :])


def _solve(matrix: Any, side: Any) -> None:
    """The right-hand side becomes the solution."""
    for row in range(STATE_COUNT):
        for at in range(ROW_STARTS[row], DIAGONALS[row]):
            _take_product(side[row * LANES :], matrix[at * LANES :], side[COLUMNS[at] * LANES :])
    for row in range(STATE_COUNT - 1, -1, -1):
        for at in range(DIAGONALS[row] + 1, ROW_STARTS[row + 1]):
            _take_product(side[row * LANES :], matrix[at * LANES :], side[COLUMNS[at] * LANES :])
        _scale(side[row * LANES :], matrix[DIAGONALS[row] * LANES :])


def implicit_attempt(w: Any) -> None:
    linearise(w)
    _factorise(w)
    for stage in range(int(SOLUTION_COUNT / STATE_COUNT)):
        right_side(stage, w)
        _solve(w[MATRIX * LANES :], w[(SOLUTION + stage * STATE_COUNT) * LANES :])
    conclude(w)
