"""The rightmost roots of det(z - A - sum of B exp(-z tau)) = 0.

Collocation at Chebyshev points turns the delay equation into a matrix. Newton's method then refines
that matrix's eigenvalues, and those that are no roots are dropped.
"""

from collections.abc import Sequence

import numpy as np

from nsfdcli.dynamics.conservation import Laws
from nsfdcli.dynamics.spectra.roots import refine
from nsfdcli.formulas.evaluate import Array

_LISTED = 8  # stable roots, beyond the model's size
_FEWEST_NODES, _MOST_NODES = 24, 400
_NODES_PER_RADIAN = 0.7  # of the fastest oscillation, over the longest delay
_ON_NODE = 1e-200  # stands for a distance of zero from a node
_SERIES = 1e-4  # the size of z times the delay below which a series is used
_NEAR_ZERO = 1e-6  # of the scale of the roots; with laws, a seed this small is taken as real
_DRIFT = 1e-3  # the share by which Newton's method may move a seed
_SWAMPED = 1e9  # the most by which the delayed terms may exceed the others at a root


def _generator(present: Array, lagged: Sequence[tuple[float, Array]], nodes: int) -> Array:
    """It acts on the present state, then on the delayed compartments at each earlier node.

    The first rows are the equation, with delayed values by barycentric interpolation. The others
    are those of Chebyshev's differentiation matrix.
    """
    size, longest = len(present), max(delay for delay, _ in lagged)
    used = np.flatnonzero(np.any([matrix for _, matrix in lagged], axis=(0, 1)))
    times = longest * (np.cos(np.pi * np.arange(nodes + 1) / nodes) - 1) / 2
    weights = (-1.0) ** np.arange(nodes + 1) * np.r_[0.5, np.ones(nodes - 1), 0.5]
    slopes = weights / weights[:, None] / (times[:, None] - times + np.eye(nodes + 1))
    slopes -= np.diag(slopes.sum(axis=1))
    top = np.zeros((size, (nodes + 1) * len(used)))
    for delay, matrix in lagged:
        terms = weights / np.where(times == -delay, _ON_NODE, -delay - times)
        top += np.kron(terms / terms.sum(), matrix[:, used])
    rows = np.vstack([top, np.kron(slopes[1:], np.eye(len(used)))])
    generator = np.hstack([np.zeros((len(rows), size)), rows[:, len(used) :]])
    generator[:, used] = rows[:, : len(used)]
    generator[:size, :size] += present
    return generator


def _mean_decay(z: Array, delay: float) -> tuple[Array, Array]:
    """(1 - exp(-z delay)) / z and its derivative; near zero, by their series."""
    u = z * delay
    small = np.abs(u) < _SERIES
    mean = np.where(small, 1 - u / 2 + u * u / 6, -np.expm1(-u) / u)
    return delay * mean, delay**2 * np.where(small, u / 3 - 1 / 2, (np.exp(-u) - mean) / u)


def characteristic_roots(
    present: Array, lagged: Sequence[tuple[float, Array]], laws: Laws | None = None
) -> Array:
    """`lagged` holds each delay with its matrix. Every unstable root is among those returned.

    Each law makes a sum of rows a multiple of z. That root is divided out, so that another one can
    pass through zero as a simple root.
    """
    laws = laws or Laws(np.zeros((0, len(present))), [])
    present = present + sum(matrix for delay, matrix in lagged if delay == 0)
    lagged = [(delay, matrix) for delay, matrix in lagged if delay > 0 and matrix.any()]
    if not lagged:
        return np.linalg.eigvals(laws.reduce(present))
    eye, longest = np.eye(len(present)), max(delay for delay, _ in lagged)
    # No unstable root oscillates faster than this, by Gershgorin's theorem.
    coupling = np.abs(present) * (1 - eye) + sum(np.abs(matrix) for _, matrix in lagged)
    fastest = np.abs(np.linalg.eigvals(coupling)).max()
    nodes = min(_FEWEST_NODES + int(_NODES_PER_RADIAN * fastest * longest), _MOST_NODES)
    seeds: Array = np.linalg.eigvals(_generator(present, lagged, nodes))
    scale = fastest + np.abs(present).max()
    seeds = np.delete(seeds, np.argsort(np.abs(seeds))[: len(laws.pivots)])
    if laws.pivots:
        seeds = np.where(np.abs(seeds) < _NEAR_ZERO * scale, seeds.real, seeds)
    seeds = seeds[seeds.imag >= 0]

    def pencil(z: Array) -> tuple[Array, Array]:
        z = z[:, None, None]
        terms = [(delay, np.exp(-z * delay) * matrix) for delay, matrix in lagged]
        matrix = z * eye - present - sum(t for _, t in terms)
        slope = eye + np.sum([d * t for d, t in terms], axis=0)
        if laws.pivots:
            means = [(_mean_decay(z, delay), laws.weights @ each) for delay, each in lagged]
            matrix[:, laws.pivots] = laws.weights + sum(mean * w for (mean, _), w in means)
            slope[:, laws.pivots] = sum(rise * w for (_, rise), w in means)
        return matrix, slope

    roots = refine(pencil, seeds, scale)
    roots = roots[np.abs(roots - seeds) <= _DRIFT * (np.abs(seeds) + scale)]
    # Far to the left the delayed terms are so large that their round-off makes roots of its own.
    strongest = max(np.abs(matrix).max() for _, matrix in lagged)
    roots = roots[-roots.real * longest < np.log(_SWAMPED * (np.abs(roots) + scale) / strongest)]
    count = (roots.real > 0).sum() + len(eye) + _LISTED // 2
    roots = roots[np.argsort(-roots.real)][:count]
    return np.concatenate([roots, roots[roots.imag != 0].conj()])
