"""Newton's method for the values at which a matrix function is singular."""

from collections.abc import Callable

import numpy as np

from nsfdcli.formulas.evaluate import Array

# From an array of points: the matrix at each, and its derivative there.
Pencil = Callable[[Array], tuple[Array, Array]]

# Shares of the size of a root.
_CONVERGED = 1e-14  # a move after which it is left alone
_ACCEPTED = 1e-8  # the largest last move
_REAL = 1e-9  # an imaginary part that is dropped
_SAME = 1e-7


def refine(pencil: Pencil, seeds: Array, scale: float, iterations: int = 40) -> Array:
    """The root that each seed leads to, or NaN. `scale` is the size below which roots are zero.

    Newton's step for det M(z) = 0 is 1 / trace(M^-1 M'), by Jacobi's formula.
    """
    roots, moving = np.array(seeds, complex), np.arange(len(seeds))
    last = np.full(len(roots), np.inf)
    with np.errstate(all="ignore"):
        for _ in range(iterations):
            matrix, slope = pencil(roots[moving])
            finite = np.isfinite(matrix + slope).all(axis=(1, 2))
            regular = finite & (np.linalg.slogdet(np.nan_to_num(matrix))[0] != 0)
            move = np.where(finite, 0j, np.nan)
            ratio = np.linalg.solve(matrix[regular], slope[regular])
            move[regular] = 1 / np.trace(ratio, axis1=1, axis2=2)
            roots[moving] -= move
            last[moving] = np.abs(move) / (np.abs(roots[moving]) + scale)
            moving = moving[last[moving] > _CONVERGED]
            if not len(moving):
                break
    roots = np.where(last < _ACCEPTED, roots, np.nan)
    return np.where(np.abs(roots.imag) < _REAL * (np.abs(roots) + scale), roots.real, roots)


def distinct(roots: Array, scale: float) -> Array:
    """Each finite root once, and its conjugate."""
    kept: list[complex] = []
    for root in roots[np.isfinite(roots)]:
        root = complex(root.real, abs(root.imag))
        if all(abs(root - other) > _SAME * (abs(root) + scale) for other in kept):
            kept.append(root)
    return np.array(kept + [root.conjugate() for root in kept if root.imag], complex)
