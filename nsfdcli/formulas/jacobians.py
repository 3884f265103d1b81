"""The values of Jacobians."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from nsfdcli.formulas.calculus import gradients
from nsfdcli.formulas.evaluate import Array, Evaluator, Values
from nsfdcli.formulas.expr import STATE, Expr, dot_terms, nodes


class Jacobian:
    """Each long sum counts as a variable of its own, and a product of matrices completes the chain.

    So a full contact matrix costs one such product, and not a formula for each of its entries.
    """

    def __init__(self, roots: Sequence[Expr], variables: Sequence[Expr]) -> None:
        outer = nodes(roots, lambda node: node.op != "dot")
        sums = [node for node in outer if node.op == "dot"]
        self._count, self._shape = len(variables), (len(roots), len(variables) + len(sums))
        rows = gradients(roots, [*variables, *sums])
        self._entries = [entry for row in rows for entry in row.values()]
        self._rows = np.array([at for at, row in enumerate(rows) for _ in row], int)
        self._columns = np.array([column for row in rows for column in row], int)
        self._evaluate = Evaluator(self._entries)
        self._inner: Jacobian | None = None
        if sums:
            pairs = [dot_terms(node) for node in sums]
            terms = list(dict.fromkeys(term for each in pairs for _, term in each))
            places = {term: at for at, term in enumerate(terms)}
            self._weights = np.zeros((len(sums), len(terms)))
            for row, each in zip(self._weights, pairs, strict=True):
                np.add.at(row, [places[term] for _, term in each], [weight for weight, _ in each])
            self._inner = Jacobian(terms, variables)

    @cached_property
    def pattern(self) -> Array:
        """Which entries are not always zero."""
        found = np.zeros(self._shape)
        found[self._rows, self._columns] = 1
        direct, through = found[:, : self._count], found[:, self._count :]
        if self._inner:
            direct = direct + through @ abs(self._weights) @ self._inner.pattern
        return np.asarray(direct > 0)

    @property
    def is_constant(self) -> bool:
        """Whether it is the same in every state."""
        inner = self._inner is None or self._inner.is_constant
        return inner and not any(entry.kinds & STATE for entry in self._entries)

    def __call__(self, values: Values) -> Array:
        """Any axes of the values come first."""
        entries = self._evaluate(values)
        found = np.zeros((*entries.shape[:-1], *self._shape))
        found[..., self._rows, self._columns] = entries
        if self._inner is None:
            return found
        with np.errstate(all="ignore"):
            through = found[..., self._count :] @ (self._weights @ self._inner(values))
            return found[..., : self._count] + through
