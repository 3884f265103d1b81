"""The points at which a matrix function is singular, with a count of those in a sector.

Newton's method finds them from seeds. The argument principle then says whether any in the sector
around the positive axis was missed, which is where a root means growth.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from nsfdcli.formulas.evaluate import Array

_PER_DECADE = 8  # points along the edge of the sector, at first
_LARGEST_TURN = 0.8  # radians, from one point to the next
_REFINEMENTS, _MOST_POINTS = 40, 6000
_MOST_DIPS = 10  # of the determinant along that edge, that serve as seeds
_ITERATIONS, _ROUNDS = 30, 4
_WHOLE = 0.02  # an estimate of a multiplicity that is this near a whole number is believed
# Shares of the size of a root.
_DIFFERENCE, _CONVERGED, _ACCEPTED, _REAL, _SAME = 1e-6, 1e-13, 1e-8, 1e-8, 1e-6


@dataclass
class Sector:
    """The determinant is real on the real axis, and tends to a multiple of z^degree."""

    matrix: Callable[[Array], Array]  # at each of an array of points
    degree: float
    apex: float  # just right of zero
    far: float  # beyond this, the determinant is close to that power
    slowest: float  # the size below which a root counts as small
    angle: float = np.pi / 2  # of the edge
    zeros: int = 0  # roots at zero that are to be left out
    radii: Array = field(default_factory=lambda: np.zeros(0))  # more points along the edge
    is_sound: Callable[[Array], Array] = np.isfinite  # where the matrix can be trusted

    def __post_init__(self) -> None:
        count = int(_PER_DECADE * np.log10(10 * self.far / self.apex))
        self.radii = np.union1d(np.geomspace(self.apex / 10, self.far, count), [0, *self.radii])
        self._signs, self._sizes = np.linalg.slogdet(self.matrix(self._edge(self.radii)))

    def _edge(self, radii: Array) -> Array:
        return np.asarray(self.apex + radii * np.exp(1j * self.angle))

    def missing(self, known: Array) -> int | None:
        """How many roots in the sector are not among these. None if that cannot be told."""
        known = np.append(known, np.zeros(self.zeros))
        for _ in range(_REFINEMENTS):
            phases = np.angle(self._edge(self.radii)[:, None] - known).sum(axis=1)
            turned = self._signs * np.exp(-1j * phases)
            if not (np.isfinite(turned).all() and turned.all()) or len(turned) > _MOST_POINTS:
                return None
            turns = np.angle(turned[1:] / turned[:-1])
            if not len(wide := np.flatnonzero(np.abs(turns) > _LARGEST_TURN)):
                return round(((self.degree - len(known)) * self.angle - turns.sum()) / np.pi)
            added = (self.radii[wide] + self.radii[wide + 1]) / 2
            signs, sizes = np.linalg.slogdet(self.matrix(self._edge(added)))
            self.radii = np.insert(self.radii, wide + 1, added)
            self._signs = np.insert(self._signs, wide + 1, signs)
            self._sizes = np.insert(self._sizes, wide + 1, sizes)
        return None

    def _dips(self) -> Array:
        edge = self._edge(self.radii)
        sizes = self._sizes - self.zeros * np.log(np.abs(edge))
        depths = np.minimum(sizes[:-2], sizes[2:]) - sizes[1:-1]
        deepest = np.argsort(-depths)[:_MOST_DIPS]
        return np.asarray(edge[1 + deepest[depths[deepest] > _ACCEPTED]])

    def _newton_moves(self, z: Array, known: Array) -> Array:
        """For the determinant with the known roots divided out, by Jacobi's formula."""
        step = _DIFFERENCE * (np.abs(z) + self.slowest)
        here, above, below = np.split(self.matrix(np.concatenate([z, z + step, z - step])), 3)
        slopes = (above - below) / (2 * step[:, None, None])
        finite = np.isfinite(here + slopes).all(axis=(1, 2))
        regular = finite & (np.linalg.slogdet(np.nan_to_num(here))[0] != 0)
        traces = np.trace(np.linalg.solve(here[regular], slopes[regular]), axis1=1, axis2=2)
        moves = np.where(finite, 0j, np.nan)
        moves[regular] = 1 / (traces - (1 / (z[regular, None] - known)).sum(axis=1))
        return moves

    def _refined(self, seeds: Array, known: Array) -> tuple[Array, Array]:
        """Roots and their multiplicities. Near one of m, Newton's move is 1/m of the way."""
        z, moving = np.array(seeds, complex), np.arange(len(seeds))
        counts, errors = np.ones(len(z)), np.full(len(z), np.inf)
        before, last, guesses = np.full((3, len(z)), np.nan, complex)
        for _ in range(_ITERATIONS):
            moves = self._newton_moves(z[moving], known)
            guess = (z[moving] - before[moving]) / (moves - last[moving])
            whole = np.round(guess.real).clip(1)
            agree = (np.abs(guess - whole) < _WHOLE) & (np.abs(guesses[moving] - whole) < _WHOLE)
            is_far = np.abs(guess - counts[moving]) > 0.5
            lost = is_far & (np.abs(moves) > _SAME * (np.abs(z[moving]) + self.slowest))
            counts[moving] = np.where(agree, whole, np.where(lost, 1, counts[moving]))
            before[moving], last[moving], guesses[moving] = z[moving], moves, guess
            z[moving] -= counts[moving] * moves
            errors[moving] = np.abs(moves) / (np.abs(z[moving]) + self.slowest)
            moving = moving[(errors[moving] > _CONVERGED) & self.is_sound(z[moving])]
            if not len(moving):
                break
        kept = (errors < _ACCEPTED) & self.is_sound(z)
        return z[kept], counts[kept].astype(int)

    def _with_more(self, roots: Array, seeds: Array) -> Array:
        found = [*roots]
        for root, count in zip(*self._refined(seeds, np.r_[roots, [0] * self.zeros]), strict=True):
            size = abs(root) + self.slowest
            root = complex(root.real, abs(root.imag) * (abs(root.imag) > _REAL * size))
            if all(abs(root - other) > _SAME * size for other in found):
                found += [root, root.conjugate()][: 2 if root.imag else 1] * count
        return np.array(found, complex)

    def roots(self, seeds: Array) -> Array | None:
        """Those that were found. None if there are some in the sector, and none of them was."""
        seeds = seeds[seeds.imag >= 0]
        seeds = np.where(np.abs(seeds) < self.apex, _DIFFERENCE * self.slowest, seeds)
        roots = self._with_more(np.zeros(0, complex), np.r_[np.unique(seeds), self._dips()])
        for done in range(_ROUNDS):
            if (missing := self.missing(roots)) == 0:
                return roots
            radii = np.geomspace(self.slowest / 10, self.far, 20 + 7 * done)
            rays = np.exp(1j * self.angle * np.linspace(0, 0.9, 2 + done))
            roots = self._with_more(roots, np.r_[np.outer(radii, rays).ravel(), self._dips()])
        grows = (np.abs(np.angle(roots)) < self.angle).any()
        return roots if grows or missing == 0 else None
