"""Each group's part in an outbreak that is still small."""

from dataclasses import dataclass

import numpy as np

from nsfdcli.dynamics.reproduction.basic import Linearisation
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.groups.arrays import size
from nsfdcli.models.model import Model

_TIED = 1e-9  # eigenvalues this close to the largest, in relative terms, share the lead


@dataclass(frozen=True)
class Shares:
    """By group, and last for the shared compartments. Each adds up to 1."""

    infections: Array  # where new infections occur
    transmission: Array  # who causes them


def shares(model: Model, at: Linearisation) -> Shares | None:
    """With u the leading eigenvector of K = F / V, they are u[j] and the sum of K[i, j] u[j].

    There are none where several parts of the model that never meet have the same R0.
    """
    if model.groups is None:
        return None
    matrix = at.new @ np.linalg.inv(at.removal)
    entered = np.flatnonzero(matrix.any(axis=1))
    matrix = matrix[np.ix_(entered, entered)]
    roots, vectors = np.linalg.eig(matrix)
    radius = roots.real.max(initial=0)
    if not radius or np.count_nonzero(abs(roots - radius) <= _TIED * radius) > 1:
        return None
    count = size(model.groups.axes)
    group_of = np.full(model.size + len(model.totals), count)
    for places in model.groups.places.values():
        if len(places) == count:
            group_of[places] = range(count)
    groups, cases = (
        group_of[np.array(model.infected)[entered]],
        abs(vectors[:, roots.real.argmax()]),
    )
    infections, transmission = (
        np.bincount(groups, each / each.sum(), count + 1) for each in (cases, matrix.sum(0) * cases)
    )
    return Shares(infections, transmission)
