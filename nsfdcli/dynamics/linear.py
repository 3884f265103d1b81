"""Many linear systems at once, of which some may have no solution."""

from contextlib import suppress

import numpy as np

from nsfdcli.formulas.evaluate import Array


def solve_each(matrices: Array, loads: Array) -> Array:
    """Along any leading axes. NaN where a matrix is singular; NumPy would give up on them all."""
    try:
        return np.linalg.solve(matrices, loads[..., None])[..., 0]
    except np.linalg.LinAlgError:
        found = np.full(loads.shape, np.nan)
    for at in np.ndindex(loads.shape[:-1]):
        with suppress(np.linalg.LinAlgError):
            found[at] = np.linalg.solve(matrices[at], loads[at])
    return found
