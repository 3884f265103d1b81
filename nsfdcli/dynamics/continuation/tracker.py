"""Follows one branch of equilibria by pseudo-arclength continuation.

Each step predicts a point along the tangent. Newton's method then corrects it within the plane at
right angles to that tangent, so a branch can be followed round a fold.
"""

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
_WIDE_RANGE = 100  # a range whose ends have this ratio is taken in logarithms
_DIFFERENCE = 1e-6  # of the range; the step of the derivative by the parameter
_AT_END = 1e-12  # of the range
_TRACE = 1e-3  # of its scale; put in a compartment to see what it fills

# The corrector.
_ITERATIONS = 12
_RANK = 1e-13  # of the largest singular value; a smaller one counts as zero
_ASTRAY = 10  # times the size of the guess
_CONVERGED = 1e-11  # a move, as a share of the point
_STALLED = 1e-7  # a move this small will do, once moves have stopped halving
_SOLVED = 1e-7  # the largest scaled residual of an equilibrium

# The length of a step.
_LENGTHEN, _SHORTEN = 1.5, 3  # after one that is accepted, and one that is not
_MOST_CORRECTION = 0.2  # of the step
_ALIGNED = 0.99  # the cosine of the angle between two directions that agree
_SHORTEST_EMPTYING = 1e-5  # where the branch is about to empty a compartment
_SHORTEST_LOOP = 10  # points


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
        margin = stability.ROUND_OFF * np.abs(self.roots).max(initial=0)
        return int((self.roots.real > margin).sum())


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
        self.symbol = parameter(name)
        self.low, self.high = span
        self.logarithmic = 0 < _WIDE_RANGE * self.low <= self.high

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
        """The residual and its derivative by z; by the position, a central difference."""
        position = z[-1]
        # One-sided at the ends of the range, past which a formula may have no value.
        below = max(position - _DIFFERENCE, min(position, 0))
        above = min(position + _DIFFERENCE, max(position, 1))
        around = np.array([position, below, above])
        (residual, before, after), slopes = self._equations(path, self.state(z), around)
        by_position = (after - before) / (around[2] - around[1])
        return residual, np.column_stack([slopes * self.scales, by_position])

    def correct(self, path: Path, guess: Array, normal: Array) -> tuple[Array, Array] | None:
        """The equilibrium in the plane through `guess`, and the branch's direction there.

        With J bordered by the row `normal`, the right side (-residual, 0) gives Newton's move, and
        (0, 1) gives the tangent. Both are solved by least squares.
        """
        free, z = np.append(path.occupied, True), guess.copy()
        last_size = np.inf
        for _ in range(_ITERATIONS):
            residual, slopes = self.linear(path, z)
            slopes = slopes[:, free]
            if not (np.isfinite(residual).all() and np.isfinite(slopes).all()):
                return None
            sizes = np.abs(slopes).max(axis=1)
            sizes[sizes == 0] = 1
            matrix = np.vstack([slopes / sizes[:, None], normal[free]])
            targets = np.zeros((len(matrix), 2))
            targets[:-1, 0] = -residual / sizes
            targets[-1, 1] = 1
            move, along = np.linalg.lstsq(matrix, targets, rcond=_RANK)[0].T
            z[free] += move
            if not np.abs(z - guess).max() < _ASTRAY * (1 + np.abs(guess).max()):
                return None
            size = np.abs(move).max() / (1 + np.abs(z).max())
            # Where large terms cancel, as births mu N do with deaths, round-off stops it sooner.
            stalled = 0.5 * last_size <= size <= _STALLED
            last_size = size
            if size <= _CONVERGED or stalled:
                tangent = np.zeros(len(z))
                tangent[free] = along / (np.linalg.norm(along) or 1)
                return (z, tangent) if np.abs(targets[:, 0]).max() < _SOLVED else None
        return None

    def point(self, path: Path, guess: Array, normal: Array) -> Point | None:
        if (found := self.correct(path, guess, normal)) is None:
            return None
        z, tangent = found
        values = self.values(np.clip(z[-1], 0, 1))
        roots = stability.eigenvalues(self.model, self.state(z), values, path.neutral)
        return Point(z, tangent, roots)

    def feasible(self, path: Path, z: Array) -> bool:
        return self.model.signed or bool((z[:-1][path.occupied] > 0).all())

    def closure(self, occupied: Array, point: Point) -> Array:
        """These compartments, and all that they fill."""
        for _ in occupied:
            state = self.state(point.z) + _TRACE * self.scales * occupied
            rates = self.system.residual(state, self.values(point.z[-1]))[: len(state)]
            occupied = occupied | (rates != 0)
        return occupied

    def _next(self, path: Path, here: Point, length: float) -> Point | None:
        """The point one step on, or at the end of the range if that comes first."""
        guess, normal = here.z + length * here.tangent, here.tangent
        if not 0 <= guess[-1] <= 1:
            edge, outwards = (1.0, 1.0) if guess[-1] > 1 else (0.0, -1.0)
            guess = here.z + (edge - here.z[-1]) / here.tangent[-1] * here.tangent
            normal = np.eye(len(guess))[-1] * outwards
        there = self.point(path, guess, normal)
        if there is None or not -_AT_END <= there.z[-1] <= 1 + _AT_END:
            return None
        close = np.linalg.norm(there.z - guess) <= _MOST_CORRECTION * length
        return there if close and there.tangent @ here.tangent > _ALIGNED else None

    def _finished(self, path: Path, first: Point, here: Point, length: float) -> bool:
        position, heading = here.z[-1], here.tangent[-1]
        if (position <= _AT_END and heading < 0) or (position >= 1 - _AT_END and heading > 0):
            return True
        gap = first.z - here.z
        first_is_ahead = 0 < _ALIGNED * np.linalg.norm(gap) <= gap @ here.tangent <= length
        if len(path.points) > _SHORTEST_LOOP and first_is_ahead:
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
                here = there
                path.points.append(here)
                # Steps grow with a state that has left the scale of the equilibria seen.
                longest = _LONGEST * max(1, 8 * (np.abs(here.z).max() - 1))
                length = min(_LENGTHEN * length, longest)
                continue
            ahead = there.z if there else here.z + length * here.tangent
            emptying = not self.feasible(path, ahead)
            length /= _SHORTEN
            if length < (_SHORTEST_EMPTYING if emptying else _SHORTEST):
                failure = "Newton's method fails there, as at a corner"
                path.unfinished = None if emptying else failure
                return
