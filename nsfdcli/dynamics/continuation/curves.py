"""Curves in two parameters. A point is its scaled state, an extra, and its two positions.

With the characteristic determinant D(z), from which conserved totals are divided out, a fold has
D(0) = 0. A Hopf point has D(z) + D(-z) = 0 and (D(z) - D(-z)) / z = 0, for z^2 = -extra. In that
form the curve runs smoothly into a Bogdanov-Takens point, where the extra is zero.
"""

from dataclasses import dataclass, replace

import numpy as np

from nsfdcli.dynamics.continuation.core import (
    Follower,
    Lost,
    Move,
    Path,
    Point,
    Range,
    around,
    bordered,
)
from nsfdcli.dynamics.normal_form import lyapunov_coefficient
from nsfdcli.dynamics.reproduction.number import reproduction_number
from nsfdcli.dynamics.spectra import stability
from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas.evaluate import Array, Values, evaluate
from nsfdcli.formulas.expr import ZERO
from nsfdcli.models.model import Model

FOLD, HOPF, CROSSING, THRESHOLD = "fold", "hopf", "transcritical", "R0 = 1"

_DIFFERENCE = 1e-6  # of a compartment, or of the extra
_SLOWEST = 1e-5  # of the frequency's unit; it stands for zero
_LEAST_EXTRA = 1e-6  # nearer to a Bogdanov-Takens point, the Lyapunov coefficient has no digits
_EMPTY = 1e-9  # of its scale


@dataclass(kw_only=True)
class Curve(Path):
    type: str
    speed: float = 1.0  # the unit of frequency


class CurveFollower(Follower[Curve]):
    parameters, longest, shortest = 2, 0.03, 1e-7

    def __init__(self, model: Model, spans: tuple[Range, Range], scales: Array) -> None:
        self.model, self.spans, self.scales = model, spans, scales

    def values(self, z: Array) -> Values:
        own = {span.symbol: span.value(z[..., at - 2]) for at, span in enumerate(self.spans)}
        return self.model.parameters | own

    def state(self, z: Array) -> Array:
        return z[..., :-3] * self.scales

    def frequency(self, path: Curve, z: Array) -> float:
        return float(path.speed * np.sqrt(max(z[-3], 0)))

    def _determinants(self, path: Curve, z: Array) -> tuple[Array, Array]:
        """The even and the odd part, for each row of z, on one scale."""
        model, laws, values = self.model, steady(self.model).laws, self.values(z)
        lags, parts = stability.linear_parts(model, self.state(z), values)
        delays = evaluate([ZERO, *(lag or ZERO for lag in lags)], values)
        root = np.sqrt(-z[:, -3] + 0j)
        root = path.speed * np.where(np.abs(root) < _SLOWEST, 1j * _SLOWEST, root)
        s = np.array([root, -root])[..., None]
        matrix = s[..., None] * np.eye(model.size) - np.einsum(
            "zmd,mdij->zmij", np.exp(-s * delays), parts
        )
        means = np.einsum("zmd,mdij->zmij", -np.expm1(-s * delays) / s, parts)
        matrix[..., laws.pivots, :] = laws.weights + laws.weights @ means
        signs, sizes = np.linalg.slogdet(matrix)
        up, down = signs * np.exp(sizes - sizes.max())
        return (up + down).real, ((up - down) / root * path.speed).real

    def _conditions(self, path: Curve, z: Array) -> Array:
        """What is zero along the curve beside the rates, for each row of z."""
        if path.type == THRESHOLD:
            return np.column_stack([reproduction_number(self.model)(self.values(z)) - 1, z[:, -3]])
        even, odd = self._determinants(path, z)
        return np.column_stack([even, odd if path.type == HOPF else z[:, -3]])

    def linear(self, path: Curve, z: Array) -> tuple[Array, Array]:
        """The residual, and its derivative by central differences."""
        free = np.flatnonzero(np.r_[path.occupied, path.type == HOPF, True, True])
        steps = _DIFFERENCE * (np.abs(z) + np.r_[np.full(len(z) - 3, self.model.signed), 1, 0, 0])
        below, above = z - steps, z + steps
        for at in (-2, -1):
            below[at], above[at] = around(z[at])
        moved = np.eye(len(z), dtype=bool)[free]
        trials = np.vstack([z, np.where(moved, below, z), np.where(moved, above, z)])
        found = self._conditions(path, trials)
        if path.type != THRESHOLD:
            found = np.hstack(
                [steady(self.model).residual(self.state(trials), self.values(trials)), found]
            )
        slopes, (before, after) = np.zeros((found.shape[1], len(z))), np.split(found[1:], 2)
        slopes[:, free] = (after - before).T / (above - below)[free]
        return found[0], slopes

    @np.errstate(all="ignore")
    def move(self, path: Curve, z: Array, guess: Array, normal: Array) -> Move | None:
        free = np.r_[path.occupied, path.type == HOPF, True, True]
        return bordered(*self.linear(path, z), normal, free)

    def feasible(self, path: Curve, z: Array) -> bool:
        return self.model.signed or bool((z[:-3][path.occupied] > _EMPTY).all())

    def _double_zero(self, path: Curve, point: Point) -> float:
        """On a curve of folds, the slope of D at zero. Only its sign is on one scale all along."""
        far = np.r_[point.z[:-3], -1, point.z[-2:]]
        return float(self._determinants(path, np.array([point.z, far]))[1][0])

    def lyapunov(self, path: Curve, point: Point) -> float:
        if self.model.kind != "ordinary" or point.z[-3] < _LEAST_EXTRA:
            return np.nan
        z = point.z
        return lyapunov_coefficient(
            self.model, self.state(z), self.values(z), self.frequency(path, z)
        )

    def _between(self, path: Curve, a: Point, b: Point) -> list[Point]:
        def lyapunov(point: Point) -> float:
            if np.isnan(found := self.lyapunov(path, point)):
                raise Lost
            return found

        tests = {}
        if path.type == FOLD:
            tests["bogdanov-takens"] = lambda point: self._double_zero(path, point)
            tests["cusp"] = lambda point: float(point.tangent[-2:] @ a.tangent[-2:])
        elif path.type == HOPF and self.lyapunov(path, a) * self.lyapunov(path, b) < 0:
            tests["generalised-hopf"] = lyapunov
        found = []
        for kind, test in tests.items():
            if test(a) * test(b) < 0:
                point = self.locate(path, a, b, test)
                # Where another eigenvalue is zero, the coefficient changes its sign by a pole.
                if abs(test(point)) < 1e-3 * max(abs(test(a)), abs(test(b))):
                    found.append(replace(point, special=kind))
        return sorted(found, key=lambda point: float(np.linalg.norm(point.z - a.z)))

    def arrive(self, path: Curve, here: Point, there: Point) -> Point:
        if path.type == HOPF and there.z[-3] <= 0:
            end = self.locate(path, here, there, lambda point: float(point.z[-3]))
            there = replace(end, special="bogdanov-takens")
        path.points += [*self._between(path, here, there), there]
        return there

    def ends(self, path: Curve, first: Point, here: Point, length: float) -> bool:
        is_takens = path.type == HOPF and here.special == "bogdanov-takens" and here is not first
        return is_takens or super().ends(path, first, here, length)

    def longest_from(self, path: Curve, here: Point) -> float:
        """Longer where the parameters move little, since it is they that are drawn."""
        return super().longest_from(path, here) / max(float(np.hypot(*here.tangent[-2:])), 0.3)
