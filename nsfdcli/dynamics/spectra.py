"""The growth rates of small disturbances of an equilibrium."""

import numpy as np

from nsfdcli.dynamics.steady import steady
from nsfdcli.models.evaluate import Array, Values
from nsfdcli.models.model import Model

ROUND_OFF = 1e-11  # of the largest eigenvalue


def rightmost_first(roots: Array) -> Array:
    roots = np.asarray(roots, complex)
    return roots[np.lexsort((-roots.imag, -roots.real))]


def without_nearest(roots: Array, centre: float, count: int) -> Array:
    return np.delete(roots, np.argsort(np.abs(roots - centre))[:count])


def zeros_of(matrix: Array) -> int:
    sizes = np.abs(np.linalg.eigvals(matrix))
    return int((sizes <= ROUND_OFF * sizes.max(initial=0)).sum())


def eigenvalues(model: Model, state: Array, values: Values, neutral: int = 0) -> Array | None:
    """Rightmost first, without the zeros of conserved totals and of `neutral` directions.

    None where the model has no linearisation.
    """
    system = steady(model)
    matrix = system.jacobian(state, values)[: model.size]
    if not np.isfinite(matrix).all():
        return None
    roots = np.linalg.eigvals(system.laws.reduce(matrix))
    return rightmost_first(without_nearest(roots, 0, neutral))


def is_stable(roots: Array | None) -> bool | None:
    if roots is None:
        return None
    return bool((roots.real < -ROUND_OFF * np.abs(roots).max(initial=0)).all())


def is_marginal(roots: Array) -> bool:
    return bool(len(roots) and abs(roots[0].real) <= ROUND_OFF * np.abs(roots).max())
