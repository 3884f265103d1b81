"""The irreducible blocks of a matrix.

Its eigenvalues are those of its blocks. Taken together, equal eigenvalues of different blocks would
be split by the square root of round-off, into a false complex pair.
"""

import numpy as np

from nsfdcli.formulas.evaluate import Array


def reach(pattern: Array) -> Array:
    """Whether a chain of entries leads from each row to each column.

    This is the transitive closure, by repeated squaring.
    """
    found = (np.asarray(pattern) != 0) | np.eye(len(pattern), dtype=bool)
    while True:
        weights = found.astype(np.float32)
        further = weights @ weights > 0
        if (further == found).all():
            return found
        found = further


def irreducible(pattern: Array) -> list[list[int]]:
    """Each block comes after all those whose columns its rows use."""
    leads = reach(pattern)
    blocks: dict[int, list[int]] = {}
    for at in np.argsort(leads.sum(axis=1), kind="stable").tolist():
        first_member = int((leads[at] & leads[:, at]).argmax())
        blocks.setdefault(first_member, []).append(at)
    return list(blocks.values())
