"""The rightmost roots of det(z - A - sum of B exp(-z tau)) = 0.

Collocation at Chebyshev points turns the delay equation into a matrix. Newton's method then refines
that matrix's eigenvalues, and those that are no roots are dropped.
"""

from collections.abc import Sequence

import numpy as np

from nsfdcli.dynamics.roots import refine
from nsfdcli.models.evaluate import Array

_LISTED = 8  # stable roots, beyond the model's size
_MOST_NODES = 400


def _generator(present: Array, lagged: Sequence[tuple[float, Array]], nodes: int) -> Array:
    """It acts on the present state, then on the delayed compartments at each earlier node."""
    size, longest = len(present), max(delay for delay, _ in lagged)
    used = np.flatnonzero(np.any([matrix for _, matrix in lagged], axis=(0, 1)))
    times = longest * (np.cos(np.pi * np.arange(nodes + 1) / nodes) - 1) / 2
    weights = (-1.0) ** np.arange(nodes + 1) * np.r_[0.5, np.ones(nodes - 1), 0.5]
    slopes = weights / weights[:, None] / (times[:, None] - times + np.eye(nodes + 1))
    slopes -= np.diag(slopes.sum(axis=1))
    top = np.zeros((size, (nodes + 1) * len(used)))
    for delay, matrix in lagged:
        terms = weights / np.where(times == -delay, 1e-200, -delay - times)
        top += np.kron(terms / terms.sum(), matrix[:, used])
    rows = np.vstack([top, np.kron(slopes[1:], np.eye(len(used)))])
    generator = np.hstack([np.zeros((len(rows), size)), rows[:, len(used) :]])
    generator[:, used] = rows[:, : len(used)]
    generator[:size, :size] += present
    return generator


def characteristic_roots(present: Array, lagged: Sequence[tuple[float, Array]]) -> Array:
    """`lagged` holds each delay with its matrix. Every unstable root is among those returned."""
    present = present + sum(matrix for delay, matrix in lagged if delay == 0)
    lagged = [(delay, matrix) for delay, matrix in lagged if delay > 0 and matrix.any()]
    if not lagged:
        return np.linalg.eigvals(present)
    eye, longest = np.eye(len(present)), max(delay for delay, _ in lagged)
    # No unstable root oscillates faster than this, by Gershgorin's theorem.
    coupling = np.abs(present) * (1 - eye) + sum(np.abs(matrix) for _, matrix in lagged)
    fastest = np.abs(np.linalg.eigvals(coupling)).max()
    nodes = min(24 + int(0.7 * fastest * longest), _MOST_NODES)
    seeds = np.linalg.eigvals(_generator(present, lagged, nodes))
    seeds = seeds[seeds.imag >= 0]

    def pencil(z: Array) -> tuple[Array, Array]:
        z = z[:, None, None]
        terms = [(delay, np.exp(-z * delay) * matrix) for delay, matrix in lagged]
        return z * eye - present - sum(t for _, t in terms), eye + sum(d * t for d, t in terms)

    scale = fastest + np.abs(present).max()
    roots = refine(pencil, seeds, scale)
    roots = roots[np.abs(roots - seeds) <= 1e-3 * (np.abs(seeds) + scale)]
    roots = roots[np.argsort(-roots.real)][: (roots.real > 0).sum() + len(eye) + _LISTED // 2]
    return np.concatenate([roots, roots[roots.imag != 0].conj()])
