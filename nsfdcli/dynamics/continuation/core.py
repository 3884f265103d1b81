"""Pseudo-arclength continuation, for equilibria, cycles and curves in two parameters alike.

Each step predicts a point along the tangent. Newton's method then corrects it within the plane at
right angles to that tangent, so a branch can be followed round a fold. A point's unknowns have
about size one, and end with its position in the range of each parameter, from 0 to 1.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from nsfdcli.dynamics.spectra import stability
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import Expr
from nsfdcli.formulas.operations import TINY
from nsfdcli.models.model import parameter

_WIDE_RANGE = 100  # a range whose ends have this ratio is taken in logarithms
_DIFFERENCE = 1e-6  # of the range; the step of the derivative by the parameter
_AT_END = 1e-12  # of the range
_FAR = 1e7  # times the largest state seen
_TOLERANCE = 1e-14  # of a step, for Brent's method
_OVERHANG = 0.1  # of a step; how far past its ends a point may still belong to it
_ON_BRANCH = 1e-7

# The corrector.
_ITERATIONS = 12
_RANK = 1e-13  # of the largest singular value; a smaller one counts as zero
_ASTRAY = 10  # times the size of the guess
_CONVERGED = 1e-11  # a move, as a share of the point
_STALLED = 1e-7  # a move this small will do, once moves have stopped halving
_SOLVED = 1e-7  # the largest scaled residual

# The length of a step.
_LENGTHEN, _SHORTEN = 1.5, 3  # after one that is accepted, and one that is not
_MOST_CORRECTION = 0.2  # of the step
_ALIGNED = 0.99  # the cosine of the angle between two directions that agree
_SHORTEST_EMPTYING = 1e-5  # where the branch is about to empty a compartment
_SHORTEST_LOOP = 10  # points


@dataclass(frozen=True)
class Range:
    name: str
    low: float
    high: float

    @property
    def symbol(self) -> Expr:
        return parameter(self.name)

    @property
    def logarithmic(self) -> bool:
        return 0 < _WIDE_RANGE * self.low <= self.high

    def value(self, position: float | Array) -> Array:
        if self.logarithmic:
            return np.asarray(self.low * (self.high / self.low) ** position)
        return np.asarray(self.low + (self.high - self.low) * position)

    def position(self, value: float) -> float:
        if self.logarithmic:
            return float(np.log(value / self.low) / np.log(self.high / self.low))
        return (value - self.low) / (self.high - self.low)


def around(position: float) -> tuple[float, float]:
    """For a difference. It is one-sided at an end, past which a formula may have no value."""
    below = max(position - _DIFFERENCE, min(position, 0))
    return below, min(position + _DIFFERENCE, max(position, 1))


@dataclass(frozen=True)
class Point:
    z: Array
    tangent: Array
    roots: Array | None  # growth rates, rightmost first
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


P = TypeVar("P", bound=Path)


class Move(NamedTuple):
    """One iteration of Newton's method."""

    change: Array
    along: Array  # the direction of the branch, of any length
    residual: float  # the largest before it, scaled


class Lost(Exception):
    """A test has no value at a point."""


def bordered(residual: Array, slopes: Array, normal: Array, free: Array) -> Move | None:
    """With J bordered by the row `normal`, the right side (-residual, 0) gives Newton's move, and
    (0, 1) gives the tangent. Both are solved by least squares, for the `free` unknowns.
    """
    slopes = slopes[:, free]
    if not (np.isfinite(residual).all() and np.isfinite(slopes).all()):
        return None
    sizes = np.abs(slopes).max(axis=1)
    sizes[sizes == 0] = 1
    matrix = np.vstack([slopes / sizes[:, None], normal[free]])
    targets = np.zeros((len(matrix), 2))
    targets[:-1, 0] = -residual / sizes
    targets[-1, 1] = 1
    found = np.zeros((2, len(normal)))
    found[:, free] = np.linalg.lstsq(matrix, targets, rcond=_RANK)[0].T
    return Move(found[0], found[1], np.abs(targets[:, 0]).max())


class Follower(Generic[P]):
    """A subclass gives its equations in `move`."""

    parameters = 1
    longest, shortest, most_points = 0.0125, 1e-10, 4000

    def move(self, path: P, z: Array, guess: Array, normal: Array) -> Move | None:
        raise NotImplementedError

    def described(self, path: P, z: Array, tangent: Array) -> Point:
        return Point(z, tangent, None)

    def feasible(self, path: P, z: Array) -> bool:
        return True

    def arrive(self, path: P, here: Point, there: Point) -> Point:
        """Add a point to the path. Returns it in the form from which to go on."""
        path.points.append(there)
        return there

    def longest_from(self, path: P, here: Point) -> float:
        """Steps grow with a state that has left the scale of those seen."""
        return self.longest * max(1, 8 * (np.abs(here.z).max() - 1))

    def ends(self, path: P, first: Point, here: Point, length: float) -> bool:
        """Within the range. By default that is where it closes a loop."""
        gap = first.z - here.z
        first_is_ahead = 0 < _ALIGNED * np.linalg.norm(gap) <= gap @ here.tangent <= length
        if closes := len(path.points) > _SHORTEST_LOOP and bool(first_is_ahead):
            path.points.append(first)
        return closes

    def correct(self, path: P, guess: Array, normal: Array) -> tuple[Array, Array] | None:
        """The solution in the plane through `guess`, and the branch's direction there."""
        z, last_size = guess.copy(), np.inf
        for _ in range(_ITERATIONS):
            if (move := self.move(path, z, guess, normal)) is None:
                return None
            z += move.change
            if not np.abs(z - guess).max() < _ASTRAY * (1 + np.abs(guess).max()):
                return None
            size = np.abs(move.change).max() / (1 + np.abs(z).max())
            # Where large terms cancel, as births mu N do with deaths, round-off stops it sooner.
            stalled = 0.5 * last_size <= size <= _STALLED
            last_size = size
            if size <= _CONVERGED or stalled:
                tangent = move.along / (np.linalg.norm(move.along) or 1)
                return (z, tangent) if move.residual < _SOLVED else None
        return None

    def point(self, path: P, guess: Array, normal: Array) -> Point | None:
        found = self.correct(path, guess, normal)
        return self.described(path, *found) if found else None

    def locate(self, path: P, a: Point, b: Point, test: Callable[[Point], float]) -> Point:
        """The point between a and b at which `test` is nearest to zero, by Brent's method."""
        from scipy.optimize import brentq

        chord = b.z - a.z
        tried = [(test(a), a), (test(b), b)]

        def along(share: float) -> float:
            point = self.point(path, a.z + share * chord, chord / np.linalg.norm(chord))
            if point is None:  # so close to a crossing of branches that the equations are singular
                raise Lost
            tried.append((test(point), point))
            return tried[-1][0]

        if tried[0][0] * tried[1][0] < 0:
            with suppress(Lost, ValueError):
                brentq(along, 0, 1, xtol=max(_TOLERANCE, self.shortest**2), disp=False)
        return min(tried, key=lambda each: abs(each[0]))[1]

    def _next(self, path: P, here: Point, length: float) -> Point | None:
        """The point one step on, or at the end of a range if that comes first."""
        guess, normal = here.z + length * here.tangent, here.tangent
        for at in range(-self.parameters, 0):
            if not 0 <= guess[at] <= 1:
                edge, outwards = (1.0, 1.0) if guess[at] > 1 else (0.0, -1.0)
                guess = here.z + (edge - here.z[at]) / here.tangent[at] * here.tangent
                normal = np.zeros(len(guess))
                normal[at] = outwards
        if (found := self.correct(path, guess, normal)) is None:
            return None
        z, tangent = found
        inside = (np.abs(z[-self.parameters :] - 0.5) <= 0.5 + _AT_END).all()
        close = np.linalg.norm(z - guess) <= _MOST_CORRECTION * length
        is_sound = inside and close and tangent @ here.tangent > _ALIGNED
        return self.described(path, z, tangent) if is_sound else None

    def _finished(self, path: P, first: Point, here: Point, length: float) -> bool:
        positions, headings = here.z[-self.parameters :], here.tangent[-self.parameters :]
        leaves = (np.abs(positions - 0.5) >= 0.5 - _AT_END) & ((positions - 0.5) * headings > 0)
        if leaves.any() or self.ends(path, first, here, length):
            return True
        if np.abs(here.z).max() > _FAR:
            path.unfinished = "it grows without bound"
        elif len(path.points) > self.most_points:
            path.unfinished = f"it is longer than {self.most_points} steps"
        return path.unfinished is not None

    def follow(self, path: P, first: Point, length: float | None = None) -> None:
        """Add points until the branch leaves the range, empties a compartment, or ends."""
        here, length = first, length or self.longest / 8
        path.points.append(first)
        while not self._finished(path, first, here, length):
            there = self._next(path, here, length)
            if there and self.feasible(path, there.z):
                here = self.arrive(path, here, there)
                length = min(_LENGTHEN * length, self.longest_from(path, here))
                continue
            ahead = there.z if there else here.z + length * here.tangent
            emptying = not self.feasible(path, ahead)
            length /= _SHORTEN
            if length < (_SHORTEST_EMPTYING if emptying else self.shortest):
                failure = "Newton's method fails there, as at a corner"
                path.unfinished = None if emptying else failure
                return

    def both_ways(self, path: P, back: P, first: Point) -> None:
        """`back` is an empty path like `path`, which gets the whole branch."""
        self.follow(path, first)
        if len(path.points) == 1 or path.points[-1] is not first:
            self.follow(back, replace(first, tangent=-first.tangent))
            path.points[:0] = [replace(p, tangent=-p.tangent) for p in back.points[:0:-1]]
            path.unfinished = path.unfinished or back.unfinished

    def passes_through(self, path: P, z: Array) -> bool:
        """Whether z, projected on the chord of some step and corrected, comes back to itself."""
        for a, b in pairwise(point.z for point in path.points):
            chord = b - a
            share = (z - a) @ chord / (chord @ chord + TINY)
            near = a + share * chord
            beside = -_OVERHANG <= share <= 1 + _OVERHANG
            if beside and np.linalg.norm(z - near) <= np.linalg.norm(chord):
                found = self.correct(path, near, chord / np.linalg.norm(chord))
                if found and np.abs(found[0] - z).max() < _ON_BRANCH:
                    return True
        return False
