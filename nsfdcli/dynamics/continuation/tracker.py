"""Follows one branch of equilibria by pseudo-arclength continuation."""

from dataclasses import dataclass, field

import numpy as np

from nsfdcli.dynamics.disease_free import disease_free
from nsfdcli.dynamics.spectra import stability
from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas.evaluate import Array, Values
from nsfdcli.models.model import Model, parameter

_LONGEST, _SHORTEST = 0.0125, 1e-10  # steps, where the range and the state have size one
_MOST_POINTS = 4000
_FAR = 1e7  # times the largest equilibrium seen


@dataclass(frozen=True)
class Point:
    z: Array  # the scaled state, then the position in the range from 0 to 1
    tangent: Array
    roots: Array | None
    special: str | None = None

    @property
    def unstable(self) -> int:
        if self.roots is None:
            return 0
        return int(
            (self.roots.real > stability.ROUND_OFF * np.abs(self.roots).max(initial=0)).sum()
        )


@dataclass
class Path:
    """A branch. The compartments outside `occupied` are empty all along it."""

    occupied: Array
    neutral: int = 0
    # Whether it keeps to the state at which R0 is taken, which the equations do not single out in
    # a continuum, or where a rate jumps.
    pinned: bool = False
    points: list[Point] = field(default_factory=list)
    unfinished: str | None = None


class Tracker:
    def __init__(self, model: Model, name: str, span: tuple[float, float], scales: Array) -> None:
        self.model, self.system, self.scales = model, steady(model), scales
        self.symbol, (self.low, self.high) = parameter(name), span
        self.logarithmic = 0 < 100 * self.low <= self.high

    def value(self, position: float | Array) -> Array:
        if self.logarithmic:
            return np.asarray(self.low * (self.high / self.low) ** position)
        return np.asarray(self.low + (self.high - self.low) * position)

    def values(self, position: float | Array) -> Values:
        return self.model.parameters | {self.symbol: self.value(position)}

    def state(self, z: Array) -> Array:
        return z[..., :-1] * self.scales

    def _equations(self, path: Path, state: Array, around: Array) -> tuple[Array, Array]:
        """The residuals at several positions, and their derivative by the state at the first."""
        if path.pinned:
            return state - disease_free(self.model)(self.values(around)), np.eye(len(state))
        residuals = self.system.residual(state, self.values(around))
        return residuals, self.system.jacobian(state, self.values(around[0]))

    def linear(self, path: Path, z: Array) -> tuple[Array, Array]:
        """The residual and its derivative by z."""
        # One-sided at the ends of the range, past which a formula may have no value.
        around = np.array(
            [z[-1], max(z[-1] - 1e-6, min(z[-1], 0)), min(z[-1] + 1e-6, max(z[-1], 1))]
        )
        (residual, before, after), slopes = self._equations(path, self.state(z), around)
        by_position = (after - before) / (around[2] - around[1])
        return residual, np.column_stack([slopes * self.scales, by_position])

    def correct(self, path: Path, guess: Array, normal: Array) -> tuple[Array, Array] | None:
        """The equilibrium in the plane through `guess`, and the branch's direction there."""
        free, z = np.append(path.occupied, True), guess.copy()
        before = np.inf
        for _ in range(12):
            residual, slopes = self.linear(path, z)
            slopes = slopes[:, free]
            if not (np.isfinite(residual).all() and np.isfinite(slopes).all()):
                return None
            sizes = np.abs(slopes).max(axis=1)
            sizes[sizes == 0] = 1
            matrix = np.vstack([slopes / sizes[:, None], normal[free]])
            targets = np.zeros((len(matrix), 2))
            targets[:-1, 0], targets[-1, 1] = -residual / sizes, 1
            move, along = np.linalg.lstsq(matrix, targets, rcond=1e-13)[0].T
            z[free] += move
            if not np.abs(z - guess).max() < 10 * (1 + np.abs(guess).max()):
                return None
            size = np.abs(move).max() / (1 + np.abs(z).max())
            # Where large terms cancel, as births mu N do with deaths, round-off stops it sooner.
            stalled, before = 0.5 * before <= size <= 1e-7, size
            if size <= 1e-11 or stalled:
                tangent = np.zeros(len(z))
                tangent[free] = along / (np.linalg.norm(along) or 1)
                return (z, tangent) if np.abs(targets[:, 0]).max() < 1e-7 else None
        return None

    def point(self, path: Path, guess: Array, normal: Array) -> Point | None:
        if (found := self.correct(path, guess, normal)) is None:
            return None
        z, tangent = found
        values = self.values(np.clip(z[-1], 0, 1))
        return Point(
            z, tangent, stability.eigenvalues(self.model, self.state(z), values, path.neutral)
        )

    def feasible(self, path: Path, z: Array) -> bool:
        return self.model.signed or bool((z[:-1][path.occupied] > 0).all())

    def closure(self, occupied: Array, point: Point) -> Array:
        """These compartments, and all that they fill."""
        for _ in occupied:
            state = self.state(point.z) + 1e-3 * self.scales * occupied
            occupied = occupied | (
                self.system.residual(state, self.values(point.z[-1]))[: len(state)] != 0
            )
        return occupied

    def _next(self, path: Path, here: Point, length: float) -> Point | None:
        """The point one step on, or at the end of the range if that comes first."""
        guess, normal = here.z + length * here.tangent, here.tangent
        if not 0 <= guess[-1] <= 1:
            edge = float(guess[-1] > 1)
            guess = here.z + (edge - here.z[-1]) / here.tangent[-1] * here.tangent
            normal = np.eye(len(guess))[-1] * (2 * edge - 1)
        there = self.point(path, guess, normal)
        if there is None or not -1e-12 <= there.z[-1] <= 1 + 1e-12:
            return None
        close = np.linalg.norm(there.z - guess) <= 0.2 * length
        return there if close and there.tangent @ here.tangent > 0.99 else None

    def _finished(self, path: Path, first: Point, here: Point, length: float) -> bool:
        position, heading = here.z[-1], here.tangent[-1]
        if (position <= 1e-12 and heading < 0) or (position >= 1 - 1e-12 and heading > 0):
            return True
        gap = first.z - here.z
        if len(path.points) > 10 and 0 < 0.99 * np.linalg.norm(gap) <= gap @ here.tangent <= length:
            path.points.append(first)  # a closed loop
            return True
        if np.abs(here.z).max() > _FAR:
            path.unfinished = "it grows without bound"
        elif len(path.points) > _MOST_POINTS:
            path.unfinished = f"it is longer than {_MOST_POINTS} steps"
        return path.unfinished is not None

    def follow(self, path: Path, first: Point, length: float = _LONGEST / 8) -> None:
        """Add points until the branch leaves the range, empties a compartment, or closes."""
        here, emptying = first, False
        path.points.append(first)
        while not self._finished(path, first, here, length):
            there = self._next(path, here, length)
            if there and self.feasible(path, there.z):
                path.points.append(here := there)
                length = min(1.5 * length, _LONGEST * max(1, 8 * (np.abs(here.z).max() - 1)))
                continue
            ahead = there.z if there else here.z + length * here.tangent
            emptying = not self.feasible(path, ahead)
            length /= 3
            if length < (1e-5 if emptying else _SHORTEST):
                path.unfinished = (
                    None if emptying else "Newton's method fails there, as at a corner"
                )
                return
