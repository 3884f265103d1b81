"""The totals that a model keeps, found from its rates in random states."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nsfdcli.dynamics.blocks import irreducible
from nsfdcli.formulas import expr
from nsfdcli.formulas.evaluate import Array, evaluate
from nsfdcli.formulas.expr import Expr
from nsfdcli.formulas.operations import TINY
from nsfdcli.formulas.terms import added, expression
from nsfdcli.models.model import Model

_RANK = 1e-12  # of the largest singular value; a smaller one counts as zero
_NOISE = 1e-10  # of a law's largest weight
_WHOLE = 1e-7  # a weight within this share of a whole number is rounded to it
_PIVOT = 0.5  # of the best pivot; the first column that reaches it is taken


@dataclass(frozen=True)
class Laws:
    """Each row of `weights` is conserved, and is the only one with an entry at its pivot."""

    weights: Array
    pivots: list[int]

    def reduce(self, matrix: Array) -> Array:
        """A Jacobian on the states that share their totals, without the zero eigenvalues."""
        if not self.pivots:
            return matrix
        rest = [at for at in range(len(matrix)) if at not in self.pivots]
        by_pivots = matrix[np.ix_(rest, self.pivots)]
        return matrix[np.ix_(rest, rest)] - by_pivots @ self.weights[:, rest]

    def by_block(self, pattern: Array) -> Iterator[tuple[list[int], "Laws"]]:
        """The irreducible blocks of a Jacobian, each with the laws that give it a zero eigenvalue.

        A law belongs to the last block that it touches, where it holds for that block alone.
        """
        left = self.weights
        for block in reversed(irreducible(pattern)):
            own, left = echelon(left, block)
            yield block, Laws(own.weights[:, block], [block.index(at) for at in own.pivots])


def echelon(weights: Array, columns: Sequence[int]) -> tuple[Laws, Array]:
    """The laws that have a pivot among these columns, and the rest, which are zero there.

    By Gauss-Jordan elimination.
    """
    basis, pivots = np.array(weights, float), list[int]()
    for row in range(len(basis) if len(columns) else 0):
        shares = np.abs(basis[row:, columns]) / np.abs(basis[row:]).max(axis=1, keepdims=True)
        best = int(shares.max(axis=1).argmax())
        if shares.max() == 0:
            break
        pivots.append(columns[np.flatnonzero(shares[best] >= _PIVOT * shares.max())[0]])
        basis[[row, row + best]] = basis[[row + best, row]]
        basis[row] /= basis[row, pivots[-1]]
        others = (np.arange(len(basis)) != row) & (basis[:, pivots[-1]] != 0)
        taken = np.outer(basis[others, pivots[-1]], basis[row])
        left = basis[others] - taken
        basis[others] = np.where(np.abs(left) > _NOISE * np.abs(taken), left, 0)
    return Laws(basis[: len(pivots)], pivots), basis[len(pivots) :]


def independent(candidates: Array, known: Array) -> list[int]:
    """The first rows of `candidates` that add something to the rows of `known`."""
    basis, chosen = np.zeros((0, candidates.shape[1])), []
    for at, row in enumerate([*known, *candidates], start=-len(known)):
        rest = row / (np.abs(row).max(initial=0) + TINY)
        for _ in range(2):  # Gram and Schmidt's step, and again to undo its round-off
            rest = rest - (basis @ rest) @ basis
        if (length := np.linalg.norm(rest)) > _NOISE:
            basis = np.vstack([basis, rest / length])
            chosen += [at] if at >= 0 else []
    return chosen


@np.errstate(over="ignore")
def _sampled(model: Model, rates: Sequence[Expr]) -> Array:
    """In more states than there are rates. What cancels in a rate is cancelled exactly.

    Half of the states are small. The rest reach past the whole start, and if they may, below zero:
    a flow such as max(I - beds, 0) must not be taken for none.
    """
    rates = [expression(added(model.expander.balance(rate))) for rate in rates]
    random, count = np.random.default_rng(0), 4 * len(rates) + 40
    sizes = model.typical_size() / model.size * 10 ** random.uniform(-2, 0, count)
    sizes[::2] = model.typical_size() * 10 ** random.uniform(-1, 1, count // 2)
    values: dict[Expr, Array | float] = dict(model.parameters)
    for name, (low, high) in model.ranges.items():
        if low < high < np.inf:
            values[name] = random.uniform(low, high, count)
    for name in dict.fromkeys([*model.states, *expr.symbols(rates, expr.DYNAMIC)]):
        state = values[name] = sizes * random.uniform(0.05, 1, count)
        if model.signed:
            state[::2] *= random.choice([-1, 1], count // 2)
    for name in expr.symbols(rates, expr.TIME | expr.SPACE):
        values[name] = 10 ** random.uniform(-1, 4, count)
    return evaluate(rates, values)


def laws(model: Model, rates: Sequence[Expr]) -> Laws:
    """The weights with which these rates add up to zero.

    They span the null space of the sampled rates, which a singular value decomposition gives.
    """
    if model.integrals or (model.space and model.space.fixed) or not rates:
        return Laws(np.zeros((0, len(rates))), [])
    samples = _sampled(model, rates)
    samples = np.where(np.isfinite(samples).all(axis=1, keepdims=True), samples, 0)
    samples /= np.abs(samples).max(axis=1, keepdims=True) + TINY
    scales = np.abs(samples).max(axis=0)
    scales[scales == 0] = 1
    _, singular, vectors = np.linalg.svd(samples / scales, full_matrices=False)
    found, _ = echelon(vectors[singular <= _RANK * singular[0]], range(len(rates)))
    weights = np.where(np.abs(found.weights) > _NOISE, found.weights, 0)
    weights = weights / scales * scales[found.pivots, None]
    whole = np.abs(weights - np.round(weights)) <= _WHOLE * np.abs(weights)
    return Laws(np.where(whole, np.round(weights), weights), found.pivots)
