"""Stability with a piecewise constant argument: x' = A x + B x(switch(t))."""

import numpy as np

from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.operations import TINY


def exponents(present: Array, held: Array, spacing: float) -> Array | None:
    """The logarithms of the multipliers over one interval, per unit of time.

    An interval h multiplies x by exp(A h) + (the integral of exp(A s) from 0 to h) B. The two terms
    are the upper blocks of the exponential of h [[A, B], [0, 0]].
    """
    from scipy.linalg import expm

    size = len(present)
    with np.errstate(all="ignore"):
        flow = expm(spacing * np.block([[present, held], [np.zeros((size, 2 * size))]]))
    if not np.isfinite(flow).all():
        return None
    multipliers = np.linalg.eigvals(flow[:size, :size] + flow[:size, size:]).astype(complex)
    return np.log(np.where(multipliers == 0, TINY, multipliers)) / spacing


def any_spacing(present: Array, held: Array, free: list[int]) -> Array | None:
    """Eigenvalues that decide stability whatever the switching times, where there are such.

    If the held values only ever add to the compartments `free`, which nothing else disturbs, the
    linear system keeps order there, and it is stable just if the one without holding is.
    """
    rest = [at for at in range(len(present)) if at not in free]
    own = np.ix_(free, free)
    apart = not (held[:, rest].any() or present[np.ix_(free, rest)].any())
    ordered = (held[own] >= 0).all() and (present[own] * (1 - np.eye(len(free))) >= 0).all()
    return np.linalg.eigvals(present + held) if apart and ordered else None
