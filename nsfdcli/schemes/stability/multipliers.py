"""The roots of a scheme's own characteristic polynomial, for models with memory."""

import math
from collections.abc import Sequence

import numpy as np

from nsfdcli.dynamics.spectra.roots import distinct, refine
from nsfdcli.formulas.evaluate import Array

_LARGEST_MATRIX = 500


def of_recurrence(matrix: Array, lags: Sequence[Array], seeds: Array) -> Array:
    """The multipliers of (x[n+1], y[n]) = matrix (x[n], p[n]), where p[n] = sum of c[j] y[n-1-j].

    `lags` holds the coefficients c of each p. Where the recurrence is long, the step is short
    against the memory, and the multipliers that matter are sought from `seeds`, the model's own.
    """
    size, total = len(matrix) - len(lags), sum(map(len, lags))
    if size + total <= _LARGEST_MATRIX:
        read, firsts = np.eye(len(matrix), size + total), size + np.cumsum([0, *map(len, lags)])
        read[size:] = 0
        for row, (first, weights) in enumerate(zip(firsts, lags, strict=False), start=size):
            read[row, first : first + len(weights)] = weights
        companion = np.eye(size + total, k=-1)
        companion[[*range(size), *firsts[:-1]]] = matrix @ read
        return np.linalg.eigvals(companion)
    used = [(np.flatnonzero(weights) + 1, weights[weights != 0]) for weights in lags]

    def pencil(z: Array) -> tuple[Array, Array]:
        columns, slopes = np.ones((2, len(z), 1, len(matrix)), complex)
        slopes[:] = 0
        for at, (back, weights) in enumerate(used, start=size):
            terms = weights * z[:, None] ** -back
            columns[:, 0, at], slopes[:, 0, at] = terms.sum(axis=1), -(terms @ back) / z
        stepped = np.diag(np.arange(len(matrix)) < size)
        left = z[:, None, None] * stepped + np.eye(len(matrix)) - stepped
        return left - matrix * columns, stepped - matrix * slopes

    own = np.linalg.eigvals(matrix[:size, :size])
    found = refine(pencil, np.concatenate([seeds, own[np.abs(own) > 1]]), 1.0)
    return 1 + distinct(found - 1, 1e-7)


def intervals_back(delay: float, c: float, h: float) -> tuple[int, float]:
    """The completed step that holds the time t + c h - delay, counted back, and where within it."""
    behind = max(delay / h - c, 0.0)
    back = max(math.ceil(behind - 1e-12) - 1, 0)
    return back, 1 - (behind - back)
