"""Solves an implicit step, for one member."""

from typing import Any

from nsfdcli.engine.loops.generated import (
    MATRIX,
    NEW,
    RESIDUAL,
    STATE,
    STATE_COUNT,
    step,
)

_MOST_ITERATIONS = 100
_SETTLED = 1e-13  # relative; a correction this small in every component ends the iteration
_STALLED = 1e-9  # relative; so does one this small in total, if it has stopped shrinking


def _solve_linear(w: Any) -> None:
    """Gaussian elimination with row pivoting. RESIDUAL becomes the solution."""
    n = STATE_COUNT
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if abs(w[MATRIX + i * n + k]) > abs(w[MATRIX + best * n + k]):
                best = i
        w[RESIDUAL + k], w[RESIDUAL + best] = w[RESIDUAL + best], w[RESIDUAL + k]
        pivot, other = MATRIX + k * n, MATRIX + best * n
        for j in range(k, n):
            w[pivot + j], w[other + j] = w[other + j], w[pivot + j]
        for i in range(k + 1, n):
            factor = w[MATRIX + i * n + k] / w[pivot + k]
            if factor != 0.0:
                w[RESIDUAL + i] -= factor * w[RESIDUAL + k]
                for j in range(k + 1, n):
                    w[MATRIX + i * n + j] -= factor * w[pivot + j]
    for k in range(n - 1, -1, -1):
        for j in range(k + 1, n):
            w[RESIDUAL + k] -= w[MATRIX + k * n + j] * w[RESIDUAL + j]
        w[RESIDUAL + k] /= w[MATRIX + k * n + k]


def newton(w: Any, t: float, h: float, mid: float) -> bool:
    """Newton's method for F(y) = y - next(y) = 0: solve F'(y) d = F(y), and take d from y.

    It starts from the old state, and stops once the corrections are down at round-off.
    """
    for i in range(STATE_COUNT):
        w[NEW + i] = w[STATE + i]
    last_change = 1e308  # none yet: about the largest float
    for _ in range(_MOST_ITERATIONS):
        step(w, t, h, mid)
        _solve_linear(w)
        change = size = 0.0
        settled = True
        for i in range(STATE_COUNT):
            w[NEW + i] -= w[RESIDUAL + i]
            scale = abs(w[NEW + i]) + abs(w[STATE + i])
            settled = settled and abs(w[RESIDUAL + i]) <= _SETTLED * scale
            change += abs(w[RESIDUAL + i])
            size += scale
        if settled or last_change <= change <= _STALLED * size:
            return True
        last_change = change
    return False
