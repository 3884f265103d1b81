"""The totals that a model keeps, found from its rates in random states."""

from dataclasses import dataclass

import numpy as np

from nsfdcli.models.evaluate import Array, bind, evaluate
from nsfdcli.models.model import Model

_RANK = 1e-12


@dataclass(frozen=True)
class Laws:
    """Each row of `weights` is conserved, and is the only one with an entry at its pivot."""

    weights: Array
    pivots: list[int]

    def reduce(self, matrix: Array) -> Array:
        """A Jacobian on the states that share their totals, without the zero eigenvalues."""
        rest = [at for at in range(len(matrix)) if at not in self.pivots]
        return (
            matrix[np.ix_(rest, rest)] - matrix[np.ix_(rest, self.pivots)] @ self.weights[:, rest]
        )


def laws(model: Model) -> Laws:
    if model.integrals or (model.space and model.space.fixed):
        return Laws(np.zeros((0, model.size)), [])
    random, count = np.random.default_rng(0), 2 * model.size + 20
    sizes = model.typical_size() / model.size * 10 ** random.uniform(-2, 0, (count, 1))
    states = sizes * random.uniform(0.05, 1, (count, model.size))
    varied = {
        name: random.uniform(low, high, count)
        for name, (low, high) in model.ranges.items()
        if low < high < np.inf
    }
    values = model.parameters | varied | bind(model.states, states)
    rates = evaluate(model.at_rest(model.rates), values)
    rates = np.where(np.isfinite(rates).all(axis=1, keepdims=True), rates, 0)
    rates /= np.abs(rates).max(axis=1, keepdims=True) + 1e-300
    scales = np.abs(rates).max(axis=0)
    scales[scales == 0] = 1
    _, singular, vectors = np.linalg.svd(rates / scales)
    basis, pivots = vectors[singular <= _RANK * singular[0]], []
    for row in range(len(basis)):
        sizes = np.abs(basis[row])
        pivots.append(int(np.flatnonzero(sizes >= 0.5 * sizes.max())[0]))
        basis[row] /= basis[row, pivots[-1]]
        others = np.arange(len(basis)) != row
        basis[others] -= np.outer(basis[others, pivots[-1]], basis[row])
    weights = np.where(np.abs(basis) > 1e-10, basis, 0) / scales * scales[pivots, None]
    whole = np.abs(weights - np.round(weights)) <= 1e-7 * np.abs(weights)
    return Laws(np.where(whole, np.round(weights), weights), pivots)
