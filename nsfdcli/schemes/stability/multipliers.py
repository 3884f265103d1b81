"""The roots of a scheme's own characteristic polynomial, for models with memory."""

import math
from collections.abc import Sequence

import numpy as np

from nsfdcli.dynamics.spectra.roots import distinct, refine
from nsfdcli.formulas.evaluate import Array

_LARGEST_MATRIX = 500
_NEAR_ONE = 1e-7  # roots are told apart on the scale of their distance from 1, plus this
_WHOLE_STEPS = 1e-12  # the round-off by which a delay may pass a whole number of steps


def of_recurrence(matrix: Array, lags: Sequence[Array], seeds: Array) -> Array:
    """The multipliers of (x[n+1], y[n]) = matrix (x[n], p[n]), where p[n] = sum of c[j] y[n-1-j].

    `lags` holds the coefficients c of each p. Where the recurrence is long, the step is short
    against the memory, and the multipliers that matter are sought from `seeds`, the model's own.
    """
    size = len(matrix) - len(lags)
    if size + sum(map(len, lags)) <= _LARGEST_MATRIX:
        return np.linalg.eigvals(_companion(matrix, lags, size))
    return _roots_from_seeds(matrix, lags, size, seeds)


def _companion(matrix: Array, lags: Sequence[Array], size: int) -> Array:
    """The recurrence as one matrix, which acts on x and all the past y that are still read."""
    order = size + sum(map(len, lags))
    firsts = size + np.cumsum([0, *map(len, lags)])
    read = np.eye(len(matrix), order)  # gives (x, p)
    read[size:] = 0
    for row, (first, weights) in enumerate(zip(firsts, lags, strict=False), start=size):
        read[row, first : first + len(weights)] = weights
    companion = np.eye(order, k=-1)  # each past y moves one place back
    companion[[*range(size), *firsts[:-1]]] = matrix @ read
    return companion


def _roots_from_seeds(matrix: Array, lags: Sequence[Array], size: int, seeds: Array) -> Array:
    """Newton's method on det(diag(z, 1) - matrix diag(1, C(z))), with C = sum of c[j] z^(-1-j)."""
    used = [(np.flatnonzero(weights) + 1, weights[weights != 0]) for weights in lags]

    def pencil(z: Array) -> tuple[Array, Array]:
        """The matrix at each z, and its derivative."""
        columns = np.ones((len(z), 1, len(matrix)), complex)
        slopes = np.zeros_like(columns)
        for at, (back, weights) in enumerate(used, start=size):
            terms = weights * z[:, None] ** -back
            columns[:, 0, at], slopes[:, 0, at] = terms.sum(axis=1), -(terms @ back) / z
        stepped = np.diag(np.arange(len(matrix)) < size)
        left = z[:, None, None] * stepped + np.eye(len(matrix)) - stepped
        return left - matrix * columns, stepped - matrix * slopes

    own = np.linalg.eigvals(matrix[:size, :size])
    found = refine(pencil, np.concatenate([seeds, own[np.abs(own) > 1]]), scale=1.0)
    return 1 + distinct(found - 1, scale=_NEAR_ONE)


def intervals_back(delay: float, c: float, h: float) -> tuple[int, float]:
    """The completed step that holds the time t + c h - delay, counted back, and where within it."""
    behind = max(delay / h - c, 0.0)
    back = max(math.ceil(behind - _WHOLE_STEPS) - 1, 0)
    return back, 1 - (behind - back)
