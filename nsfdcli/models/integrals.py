"""Volterra equations, x(t) = forcing(t) + the integral of kernel(t - u) rate(x(u)) du."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from nsfdcli.formulas import expr
from nsfdcli.formulas.conditions import MIDDLE, flips, held
from nsfdcli.formulas.evaluate import Array, Evaluator, Values, evaluate
from nsfdcli.formulas.expr import ZERO, Expr, T, number, substitute, symbol
from nsfdcli.spec.errors import SpecError

# Panels that double in length find a kernel's bulk whatever the unit of time.
_LADDER = 2.0 ** np.arange(-30, 50, 0.5)
_PROBES = 2.0 ** np.arange(-30, 50, 1 / 512)  # these find a narrow peak
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_AT_ONCE = 50_000
_LATE = np.array([1e17, 1.37e17, 2.9e17])


class Kernel:
    """A kernel at given parameter values."""

    def __init__(self, formula: Expr, values: Values) -> None:
        self.formula, self.values = formula, values
        self._compute = Evaluator(held([formula]))

    def __call__(self, ages: Array, side: float = 0.0) -> Array:
        """Where the kernel jumps, `side` picks the limit from the left (-1) or right (1)."""
        return self._compute({**self.values, T: ages, MIDDLE: ages * (1 + 1e-12 * side) + 1e-300})[
            ..., 0
        ]

    @cached_property
    def _jumps(self) -> Array:
        spans = (0.0, 1e3), (1e3, 1e6)
        return np.concatenate([flips([self.formula], self.values, *span) for span in spans])

    @cached_property
    def _sizes(self) -> Array:
        return np.abs(self(_PROBES))

    @cached_property
    def cuts(self) -> Array:
        """Where a panel must end: on a ladder, at its jumps, and around its peaks."""
        inner = self._sizes[1:-1]
        peaks = 1 + np.flatnonzero(
            (inner > self._sizes[:-2] * (1 + 1e-9)) & (inner >= self._sizes[2:])
        )
        around = np.add.outer(peaks[:50], [-64, -8, 0, 8, 64]).clip(0, len(_PROBES) - 1)
        return np.unique(np.concatenate([_LADDER, self._jumps, _PROBES[around].ravel()]))

    def _gauss(self, low: Array, high: Array) -> Array:
        half = (high - low) / 2
        return half * (self((low + half)[:, None] + half[:, None] * _NODES) @ _WEIGHTS)

    def _adaptive(self, low: Array, high: Array) -> Array:
        sums, owner, whole = np.zeros(len(low)), np.arange(len(low)), self._gauss(low, high)
        for _ in range(1000):
            middle = (low + high) / 2
            left, right = self._gauss(low, middle), self._gauss(middle, high)
            size = np.abs(sums[owner]) + np.abs(left) + np.abs(right)
            rough = ~(np.abs(left + right - whole) <= 1e-12 * size + 1e-290)
            rough |= ~np.isfinite(size)
            np.add.at(sums, owner[~rough], (left + right)[~rough])
            if not rough.any():
                return sums
            if rough.sum() > 20 * _AT_ONCE or not np.isfinite(left + right).all():
                break
            low, high = (
                np.concatenate([a[rough], b[rough]]) for a, b in ((low, middle), (middle, high))
            )
            owner, whole = np.tile(owner[rough], 2), np.concatenate([left[rough], right[rough]])
        where = low[rough][0] if len(rough) == len(low) else low[0]
        cause = f"the kernel cannot be integrated near t = {round(where, 9):.3g}"
        raise SpecError(("model", "integrals"), cause, "It must have a finite integral there.")

    def integrals(self, edges: Array) -> Array:
        """Over each interval between `edges`, to a relative error near 1e-12."""
        inner = self.cuts
        cuts = np.union1d(edges, inner[(inner > edges[0]) & (inner < edges[-1])])
        with np.errstate(all="ignore"):
            parts = [
                self._adaptive(cuts[:-1][at : at + _AT_ONCE], cuts[1:][at : at + _AT_ONCE])
                for at in range(0, len(cuts) - 1, _AT_ONCE)
            ]
        return np.add.reduceat(np.concatenate(parts), np.searchsorted(cuts, edges[:-1]))

    def _panels(self) -> Array:
        sizes, finite = self._sizes, np.isfinite(self._sizes)
        # Where a factor has overflowed against one that has vanished, the kernel has ended.
        ended = not finite.all() and sizes[finite.argmin() - 1] <= 1e-100
        last = np.flatnonzero(sizes[: finite.argmin() if ended else None] != 0)[-1:].sum()
        end = _PROBES[min(last + 1, len(_PROBES) - 1)]
        return np.concatenate(
            [
                [0],
                _LADDER[: max(2, np.searchsorted(_LADDER, end))],
                [end] * bool(_LADDER[1] < end < _LADDER[-1]),
            ]
        )

    @cached_property
    def mass(self) -> float:
        """The integral to infinity; NaN if there is none. A tail like a power is summed."""
        try:
            edges = self._panels()
            parts = self.integrals(edges)
        except SpecError:
            return np.nan
        ratio = parts[-1] / parts[-2] if edges[-1] == _LADDER[-1] and parts[-2] else 0
        return float(parts.sum() + parts[-1] * ratio / (1 - ratio)) if abs(ratio) < 0.97 else np.nan

    def reach(self, share: float = 1e-15) -> float:
        """The age past which only this share of the kernel lies."""
        edges = self._panels()
        tails = np.cumsum(np.abs(self.integrals(edges))[::-1])[::-1]
        return float(edges[1 + np.flatnonzero(tails >= share * tails[0])[-1]])


@lru_cache(maxsize=64)
def _kernel(formula: Expr, values: tuple[tuple[Expr, float], ...]) -> Kernel:
    return Kernel(formula, dict(values))


def kernel_at(formula: Expr, values: Values) -> Kernel:
    """Kernels are shared, since what they have worked out is slow to find again."""
    names = expr.symbols([formula], expr.PARAMETER)
    return _kernel(formula, tuple((name, float(values[name])) for name in names))


@dataclass(frozen=True)
class Mass:
    """The value of a symbol that stands for a kernel's integral, and computes it when asked."""

    kernel: Expr

    def __call__(self, values: Values) -> Array:
        names = tuple(expr.symbols([self.kernel], expr.PARAMETER))
        table = np.stack(np.broadcast_arrays(0.0, *(values[name] for name in names)), axis=-1)
        rows = table.reshape(-1, table.shape[-1])[:, 1:].tolist()
        return np.reshape(
            [kernel_at(self.kernel, dict(zip(names, row, strict=True))).mass for row in rows],
            table.shape[:-1],
        )


@dataclass(frozen=True)
class Integral:
    forcing: Expr
    kernel: Expr
    rate: Expr

    @property
    def mass(self) -> Expr:
        return symbol(Mass(self.kernel), expr.PARAMETER)

    def late_forcing(self, values: Values) -> Expr:
        """The forcing's limit; or the forcing itself, if it has none."""
        early, *late = evaluate([self.forcing], {**values, T: np.append(0, _LATE)})[:, 0]
        if not self.forcing.kinds & expr.TIME:
            return self.forcing
        if np.abs(late).max() <= 1e-8 * abs(early):
            return ZERO
        settles = np.allclose(late, late[0], rtol=1e-12, atol=0)
        return substitute([self.forcing], {T: number(_LATE[0])})[0] if settles else self.forcing
