"""The stability of an equilibrium under Caputo derivatives.

With one order a, it is stable just if every eigenvalue has |arg| > a pi / 2 (Matignon 1996). With
several, the roots of det(diag(z^(a_i / a)) - J) take their place, where a is the largest.
"""

import numpy as np

from nsfdcli.dynamics.spectra.sectors import Sector
from nsfdcli.formulas.evaluate import Array, Values, evaluate
from nsfdcli.models.model import Model

_SMALL, _FAR = 1e-9, 100  # times the largest eigenvalue
_LARGEST_POWER = 100  # of ten


def orders_at(model: Model, values: Values) -> Array:
    return evaluate([model.orders[x] for x in model.states], values)


def _of_unequal(matrix: Array, orders: Array, eigenvalues: Array) -> Array | None:
    powers, fastest = orders / orders.max(), np.abs(eigenvalues).max()
    ends = np.log10([_SMALL * fastest, _FAR * fastest * len(matrix)])
    ends = np.outer(ends, [1, 1 / powers.min()]).clip(-_LARGEST_POWER, _LARGEST_POWER)

    def pencil(z: Array) -> Array:
        return np.asarray(z[:, None, None] ** powers * np.eye(len(matrix)) - matrix)

    apex, far = 10 ** ends.min(), 10 ** ends.max()
    with np.errstate(all="ignore"):
        sector = Sector(pencil, powers.sum(), apex, far, apex, angle=orders.max() * np.pi / 2)
        return sector.roots(eigenvalues + 0j)


def turned(model: Model, matrix: Array, eigenvalues: Array, values: Values) -> Array | None:
    """The roots, each turned about zero so that the imaginary axis divides growth from decay.

    Unequal orders do not keep a total, so they leave stability undecided where the model has one.
    """
    orders = orders_at(model, values)
    roots: Array | None = eigenvalues
    if np.ptp(orders):
        roots = None if len(eigenvalues) < len(matrix) else _of_unequal(matrix, orders, eigenvalues)
    if roots is None:
        return None
    angles = np.angle(roots) / orders.max()
    return np.where(np.abs(angles) < np.pi, np.abs(roots) * np.exp(1j * angles), -np.abs(roots))
