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
_AT_ONCE = 50_000  # panels

_NUDGE = 1e-12  # the share of an age by which it is moved to one side of a jump
_JUMP_SPANS = (0.0, 1e3), (1e3, 1e6)  # the ages that are searched for jumps
_PEAK_RISE = 1e-9  # a smaller share, from one probe to the next, makes no peak
_MOST_PEAKS = 50
_AROUND_PEAK = [-64, -8, 0, 8, 64]  # the probes at which panels end, counted from a peak

_RELATIVE_ERROR, _ABSOLUTE_ERROR = 1e-12, 1e-290  # allowed in a panel
_MOST_HALVINGS = 1000
_MOST_ROUGH = 20 * _AT_ONCE  # panels that are still to be halved
_VANISHED = 1e-100  # a kernel this small has ended
_SLOWEST_DECAY = 0.97  # from one panel to the next, of a tail that can be summed
_NEGLIGIBLE_TAIL = 1e-15  # of the whole kernel

_LATE = np.array([1e17, 1.37e17, 2.9e17])  # the times at which a forcing shows its limit
_DIED_OUT = 1e-8  # of a forcing's first value
_SETTLED = 1e-12  # the share by which its late values may differ


class Kernel:
    """A kernel at given parameter values."""

    def __init__(self, formula: Expr, values: Values) -> None:
        self.formula, self.values = formula, values
        self._compute = Evaluator(held([formula]))

    def __call__(self, ages: Array, side: float = 0.0) -> Array:
        """Where the kernel jumps, `side` picks the limit from the left (-1) or right (1)."""
        middles = ages * (1 + _NUDGE * side) + 1e-300  # just after zero, at an age of zero
        return self._compute({**self.values, T: ages, MIDDLE: middles})[..., 0]

    @cached_property
    def jumps(self) -> Array:
        return np.concatenate([flips([self.formula], self.values, *span) for span in _JUMP_SPANS])

    @cached_property
    def _breaks(self) -> Array:
        """Its jumps and kinks. A kink close to the end of a panel lies beyond every node."""
        parts = expr.nodes([self.formula])
        sides = [n.args[0] < n.args[1] for n in parts if n.op in ("min", "max")]
        sides += [n.args[0] < 0 for n in parts if n.op == "abs"]
        kinks = [flips(sides, self.values, *span) for span in _JUMP_SPANS]
        return np.unique(np.concatenate([self.jumps, *kinks]))

    @cached_property
    def _sizes(self) -> Array:
        return np.abs(self(_PROBES))

    @cached_property
    def landmarks(self) -> Array:
        """Its jumps and kinks, and ages around its peaks."""
        before, inner, after = self._sizes[:-2], self._sizes[1:-1], self._sizes[2:]
        peaks = 1 + np.flatnonzero((inner > before * (1 + _PEAK_RISE)) & (inner >= after))
        around = np.add.outer(peaks[:_MOST_PEAKS], _AROUND_PEAK).clip(0, len(_PROBES) - 1)
        return np.union1d(self._breaks, _PROBES[around])

    @cached_property
    def cuts(self) -> Array:
        """Where a panel must end."""
        return np.union1d(_LADDER, self.landmarks)

    def samples(self) -> tuple[Array, Array]:
        """Ages from zero to where it has vanished for good, and its values at them."""
        ages = np.append(0, _PROBES[self.end >= _PROBES])
        ages = np.union1d(ages, self.jumps[self.jumps < ages[-1]])
        return ages, self(ages, 1)

    def _gauss(self, low: Array, high: Array) -> Array:
        """The integral over each panel, by six-point Gauss–Legendre quadrature."""
        half = (high - low) / 2
        return half * (self((low + half)[:, None] + half[:, None] * _NODES) @ _WEIGHTS)

    def _adaptive(self, low: Array, high: Array) -> Array:
        """Adaptive quadrature: a panel is halved until its halves add up to its own integral."""
        sums = np.zeros(len(low))
        owner = np.arange(len(low))  # for each piece, the panel that it is a part of
        whole = self._gauss(low, high)
        for _ in range(_MOST_HALVINGS):
            middle = (low + high) / 2
            left, right = self._gauss(low, middle), self._gauss(middle, high)
            size = np.abs(sums[owner]) + np.abs(left) + np.abs(right)
            rough = ~(np.abs(left + right - whole) <= _RELATIVE_ERROR * size + _ABSOLUTE_ERROR)
            rough |= ~np.isfinite(size)
            np.add.at(sums, owner[~rough], (left + right)[~rough])
            if not rough.any():
                return sums
            if rough.sum() > _MOST_ROUGH or not np.isfinite(left + right).all():
                break
            low = np.concatenate([low[rough], middle[rough]])
            high = np.concatenate([middle[rough], high[rough]])
            owner = np.tile(owner[rough], 2)
            whole = np.concatenate([left[rough], right[rough]])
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
        """The edges of the ladder's panels, from zero to where the kernel ends."""
        sizes, finite = self._sizes, np.isfinite(self._sizes)
        # Where a factor has overflowed against one that has vanished, the kernel has ended.
        ended = not finite.all() and sizes[finite.argmin() - 1] <= _VANISHED
        last = np.flatnonzero(sizes[: finite.argmin() if ended else None] != 0)[-1:].sum()
        end = _PROBES[min(last + 1, len(_PROBES) - 1)]
        edges = np.append(0, self._breaks)
        windows = edges[1:][np.abs(self((edges[1:] + edges[:-1]) / 2)) > 0]  # between two probes
        end = windows.max(initial=end)
        rungs = _LADDER[: max(2, np.searchsorted(_LADDER, end))]
        closing = [end] if _LADDER[1] < end < _LADDER[-1] else []
        return np.concatenate([[0], rungs, closing])

    @cached_property
    def end(self) -> float:
        """The age from which it is zero, or too old for any run."""
        return float(self._panels()[-1])

    @cached_property
    def mass(self) -> float:
        """The integral to infinity; NaN if there is none.

        On the ladder's panels, a tail like a power is a geometric series. With the ratio r, what
        lies past the last panel is r / (1 - r) times that panel's part.
        """
        try:
            edges = self._panels()
            parts = self.integrals(edges)
        except SpecError:
            return np.nan
        ratio = parts[-1] / parts[-2] if edges[-1] == _LADDER[-1] and parts[-2] else 0
        if abs(ratio) < _SLOWEST_DECAY:
            return float(parts.sum() + parts[-1] * ratio / (1 - ratio))
        return np.nan

    def reach(self, share: float = _NEGLIGIBLE_TAIL) -> float:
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
        masses = [kernel_at(self.kernel, dict(zip(names, row, strict=True))).mass for row in rows]
        return np.reshape(masses, table.shape[:-1])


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
        if np.abs(late).max() <= _DIED_OUT * abs(early):
            return ZERO
        settles = np.allclose(late, late[0], rtol=_SETTLED, atol=0)
        return substitute([self.forcing], {T: number(_LATE[0])})[0] if settles else self.forcing
