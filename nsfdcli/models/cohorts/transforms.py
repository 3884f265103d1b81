"""The Laplace transform of a kernel, at any complex point.

The kernel is a polynomial on each of some panels. Where exp(-z t) changes little across a panel,
Gauss's rule integrates their product. Elsewhere integration by parts does, exactly (as in Filon's
rule), so that no frequency is too high.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from nsfdcli.formulas import expr, special
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import Expr, T, apply
from nsfdcli.formulas.operations import OPERATIONS
from nsfdcli.models.integrals import Kernel, kernel_at

_POINTS = 16
_NODES, _WEIGHTS = legendre.leggauss(_POINTS)
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, _POINTS - 1))
# By order and Legendre polynomial, its derivative at -1; and the same at 1.
_AT_ENDS = np.array(
    [legendre.legval([-1, 1], legendre.legder(np.eye(_POINTS), k)) for k in range(_POINTS)]
).transpose(2, 0, 1)
_BY_PARTS = 8  # the size of z times half a panel, from which Gauss's rule no longer serves
_ACCURACY = 1e-14  # of a panel, as a share of the kernel's integral
_MOST_HALVINGS, _MOST_PANELS = 60, 4000
_AT_ONCE = 500_000  # values
_MEDIAN = 0.5


def _panels(kernel: Kernel, edges: Array) -> tuple[Array, Array, Array]:
    """Their middles, half widths and the kernel at their nodes, after halving the rough ones."""
    middles, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    allowed = _ACCURACY * np.abs(kernel.integrals(edges)).sum()
    kept = []
    for left in range(_MOST_HALVINGS, -1, -1):
        heights = kernel(middles[:, None] + halves[:, None] * _NODES)
        errors = halves * np.abs(heights @ _TO_SERIES[-2:].T).sum(axis=1)
        rough = (errors > allowed) & (left > 0) & (len(middles) < _MOST_PANELS)
        kept.append((middles[~rough], halves[~rough], heights[~rough]))
        if not rough.any():
            break
        shifts = halves[rough] / 2
        middles = np.concatenate([middles[rough] - shifts, middles[rough] + shifts])
        halves = np.tile(shifts, 2)
    middles, halves, heights = map(np.concatenate, zip(*kept, strict=True))
    return middles, halves, heights


class Transform:
    """The kernel is cut off at its reach. Its `tail` says where that makes no difference."""

    def __init__(self, kernel: Kernel) -> None:
        self.reach, self.median = kernel.reach(), kernel.reach(_MEDIAN)
        doubling = self.median * 2.0 ** np.arange(-2, 80)
        inner = np.union1d(doubling, kernel.landmarks)
        edges = np.r_[0, inner[inner < self.reach], self.reach]
        self._middles, self._halves, heights = _panels(kernel, edges)
        self._masses = heights * _WEIGHTS
        self._ends = _AT_ENDS @ _TO_SERIES @ heights.T  # by end, order and panel
        self.size = float(np.abs(self._masses).sum(axis=1) @ self._halves)
        self._last = float(abs(kernel(np.array(self.reach), 1))) * self.reach

    def _some(self, z: Array) -> Array:
        u, centre = np.multiply.outer(z, self._halves), np.multiply.outer(z, self._middles)
        found = np.zeros_like(u)
        rows, panels = np.nonzero(np.abs(u) < _BY_PARTS)
        slow, shift = u[rows, panels, None], centre[rows, panels, None]
        found[rows, panels] = (np.exp(-shift - slow * _NODES) * self._masses[panels]).sum(axis=1)
        rows, panels = np.nonzero(~(np.abs(u) < _BY_PARTS))
        fast, shift = u[rows, panels], centre[rows, panels]
        powers = np.cumprod(np.broadcast_to(1 / fast, (_POINTS, len(fast))), axis=0)
        first, last = (self._ends[..., panels] * powers).sum(axis=1)
        found[rows, panels] = np.exp(fast - shift) * first - np.exp(-fast - shift) * last
        return np.asarray(found @ self._halves)

    def __call__(self, z: Array) -> Array:
        flat = np.ravel(z)
        if flat.size == 1:
            return self._some(flat).reshape(np.shape(z))
        parts = np.array_split(flat, 1 + flat.size * self._masses.size // _AT_ONCE)
        return np.concatenate([self._some(part) for part in parts]).reshape(np.shape(z))

    def tail(self, z: Array) -> Array:
        """About the size of what was cut off."""
        return np.asarray(self._last * np.exp(-z.real * self.reach))


@lru_cache(maxsize=256)
def transform_of(kernel: Kernel) -> Transform:
    with np.errstate(all="ignore"):
        return Transform(kernel)


@dataclass(frozen=True)
class _Operation:
    """Its arguments are the point, and then the kernel's parameters."""

    kernel: Expr

    @cached_property
    def names(self) -> list[Expr]:
        return expr.symbols([self.kernel], expr.PARAMETER)

    def _at(self, points: Array, values: Sequence[Any]) -> Array:
        kernel = kernel_at(self.kernel, dict(zip(self.names, values, strict=True)))
        return transform_of(kernel)(points) if np.isfinite(kernel.mass) else np.nan * points

    def __call__(self, point: Any, *parameters: Any) -> Any:
        if not any(map(np.ndim, parameters)):
            return self._at(np.asarray(point), parameters)[()]
        table = np.stack(np.broadcast_arrays(point, *parameters), axis=-1)
        rows = table.reshape(-1, table.shape[-1])
        distinct, owner = np.unique(rows[:, 1:], axis=0, return_inverse=True)
        found = np.empty(len(rows))
        for at, values in enumerate(distinct):
            chosen = owner.ravel() == at
            found[chosen] = self._at(rows[chosen, 0], values)
        return found.reshape(table.shape[:-1])

    def registered(self) -> str:
        name = f"laplace {id(self.kernel)}"  # equal formulas are one object, which is never freed
        OPERATIONS.setdefault(name, self)
        special.SLOPES[name] = _Operation(-T * self.kernel).registered
        return name


def laplace(kernel: Expr, point: Expr) -> Expr:
    """The transform as a formula, which has a derivative by the point."""
    operation = _Operation(kernel)
    return apply(operation.registered(), point, *operation.names)


def transformed(node: Expr) -> Expr | None:
    """The kernel, if this formula is a transform."""
    operation = OPERATIONS.get(node.op)
    return operation.kernel if isinstance(operation, _Operation) else None
