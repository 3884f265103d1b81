"""Follows a branch of periodic solutions, and locates its folds, doublings and torus points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from nsfdcli.dynamics.continuation.core import Follower, Move, Point
from nsfdcli.dynamics.continuation.cycles import meshes
from nsfdcli.dynamics.continuation.cycles.orbits import LOG_UNIT, PERIOD_WEIGHT, CyclePath, Orbits
from nsfdcli.dynamics.continuation.special_points import growth
from nsfdcli.dynamics.periodic import collocation
from nsfdcli.dynamics.periodic.collocation import Grid
from nsfdcli.dynamics.periodic.field import Field
from nsfdcli.formulas.evaluate import Array, Evaluator, Values
from nsfdcli.formulas.expr import Expr
from nsfdcli.formulas.operations import TINY

SHRINKS, UNBOUNDED, EMPTIES = (
    "it shrinks",
    "its period grows without bound",
    "a compartment empties",
)

_SHARES = np.linspace(0, 1, 25)  # of each interval, at which the extremes are sought
_ON_CIRCLE, _REAL = 1e-4, 1e-3  # of the logarithm of a multiplier
_CLEAR = 1e-6  # a smaller one may have either sign
_SAME = 1e-8
_FLATTEST = 0.2  # the least share of a step that counts as along the parameter
_NEARER = 0.6  # of its size, which a branch that shrinks may lose in one step
_EMPTY = 1e-5  # of a compartment's size
# The period is unbounded once it has so grown, and the position moves this little for each e-fold.
_GROWN, _STILL, _NEARLY_STILL = 2.0, 1e-6, 1e-3
_SETTLED = 0.1  # of their range: how far its extremes may still move for each e-fold
_ALIKE = 0.03  # in the logarithms of the extremes, or as a share of their range


@dataclass(frozen=True, kw_only=True)
class Orbit(Point):
    mesh: Array
    period: float
    lows: Array  # of the watched formulas
    highs: Array
    extent: Array  # the least and the greatest of each occupied compartment
    signature: Array  # the same, in units in which two solutions can be compared
    size: float  # how far it is from what the branch grew out of


def extremes(
    powers: Array, grid: Grid, field: Field, watched: Evaluator, values: Values
) -> tuple[Array, Array]:
    solution = np.vander(_SHARES, powers.shape[-2], increasing=True) @ powers
    found = watched(field.at(solution, grid.with_times(values, _SHARES)))
    return found.min(axis=(-2, -3)), found.max(axis=(-2, -3))


def is_on(path: CyclePath, orbit: Orbit, skipped: int = 0) -> bool:
    """Whether the path, without its first points, passes through a solution like this one."""
    position, slack = orbit.z[-1], _ALIKE * (1 + np.ptp(orbit.signature))
    for a, b in pairwise(path.points[skipped:]):
        if (a.z[-1] - position) * (b.z[-1] - position) <= 0 and a.z[-1] != b.z[-1]:
            share = (position - a.z[-1]) / (b.z[-1] - a.z[-1])
            between = a.signature + share * (b.signature - a.signature)
            if np.abs(between - orbit.signature).max() < slack:
                return True
    return False


def _is_inside(point: Point) -> bool:
    return bool(_SAME < point.z[-1] < 1 - _SAME)


class CycleFollower(Follower[CyclePath]):
    longest, shortest, most_points = 0.025, 1e-6, 1000

    def __init__(self, orbits: Orbits, watched: Sequence[Expr]) -> None:
        self.orbits, self._watched, self._readers = orbits, watched, dict[Field, Evaluator]()

    def reader(self, field: Field) -> Evaluator:
        if field not in self._readers:
            self._readers[field] = Evaluator(field.converted(self._watched))
        return self._readers[field]

    def move(self, path: CyclePath, z: Array, guess: Array, normal: Array) -> Move | None:
        return self.orbits.move(path, z, guess, normal)

    def feasible(self, path: CyclePath, z: Array) -> bool:
        """A compartment that a total determines has no logarithm to keep it positive."""
        course = path.unknowns.compartments(self.orbits.here(path, z))
        return bool(self.orbits.model.signed or course.min() >= 0)

    def follow(self, path: CyclePath, first: Point, length: float | None = None) -> None:
        super().follow(path, first, length)
        last = path.points[-1]
        if not (path.ending or path.unfinished) and last is not first and _is_inside(last):
            path.ending = EMPTIES

    def _size(self, path: CyclePath, z: Array, powers: Array) -> float:
        solution = self.orbits.solution(path, z)
        if path.born == "period-doubling":
            later = (collocation.nodes_of(path.mesh) + path.mesh[-1] / 2) % path.mesh[-1]
            centre = (solution + collocation.sampled(powers, path.mesh, later)) / 2
        else:
            centre = solution.mean(axis=(0, 1))
        size = np.linalg.norm((solution - centre) * self.orbits.weights(path))
        return float(size) if path.born else np.inf

    def described(self, path: CyclePath, z: Array, tangent: Array) -> Orbit:
        orbits = self.orbits
        grid, powers, own = orbits.grid(path, z), orbits.powers(path, z), path.unknowns
        lows, highs = extremes(powers, grid, own, self.reader(own), orbits.values(z[-1]))
        course = own.compartments(orbits.here(path, z))
        extent = np.array([course.min(axis=(0, 1)), course.max(axis=(0, 1))])
        if orbits.model.signed:
            signature = extent / np.abs(extent).max(initial=TINY)
        else:
            signature = np.log(extent.clip(TINY)) / LOG_UNIT
        return Orbit(
            z=z,
            tangent=tangent,
            roots=orbits.exponents(path, z),
            mesh=path.mesh,
            period=float(np.ptp(grid.edges)),
            lows=lows,
            highs=highs,
            extent=extent,
            signature=signature,
            size=self._size(path, z, powers),
        )

    def _between(self, path: CyclePath, a: Point, b: Point) -> list[Point]:
        if a.roots is None or b.roots is None:
            return []
        found: list[Point] = []
        # In a canard the parameter moves by less than round-off, so a fold shows no turn.
        turns = a.tangent[-1] * b.tangent[-1] < _STILL**2
        for rank in range(*sorted((a.unstable, b.unstable))):
            if max(abs(growth(a, rank)), abs(growth(b, rank))) < _CLEAR:
                continue
            point = self.locate(path, a, b, partial(growth, rank=rank))
            assert point.roots is not None
            root = point.roots[rank]
            if any(np.allclose(point.z, other.z, rtol=0, atol=_SAME) for other in found):
                continue
            if abs(root.imag) < _REAL or abs(root.real) > _ON_CIRCLE:
                is_clear = min(abs(growth(a, rank)), abs(growth(b, rank))) > _CLEAR
                is_crossing = is_clear and abs(root.real) <= _ON_CIRCLE
                kind = "cycle-fold" if turns else "cycle-crossing" if is_crossing else None
            else:
                kind = "period-doubling" if np.pi - abs(root.imag) < _REAL else "torus"
            found += [replace(point, special=kind)] if kind else []
        return sorted(found, key=lambda point: float(np.linalg.norm(point.z - a.z)))

    def arrive(self, path: CyclePath, here: Point, there: Point) -> Point:
        for point in [*self._between(path, here, there), there]:
            if point.special and path.points[-1].special:  # the stretch between needs a verdict
                middle = self.point(path, (path.points[-1].z + point.z) / 2, point.tangent)
                path.points += [middle] if middle else []
            path.points.append(point)
        z, tangent = meshes.remeshed(self.orbits, path, there.z, there.tangent)
        found = None if z is there.z else self.correct(path, z, tangent)
        z, tangent = found or (z, tangent)
        return replace(there, z=z, tangent=tangent)

    def longest_from(self, path: CyclePath, here: Point) -> float:
        assert isinstance(here, Orbit)
        reach = np.clip(here.size, 1, None) if path.born else 1
        longest = self.longest * reach / max(abs(here.tangent[-1]), _FLATTEST)
        return float(min(longest, _NEARER * here.size))

    def has_stalled(self, path: CyclePath, slope: float = _NEARLY_STILL) -> bool:
        """Whether its period grows while the parameter and its extremes all but stand still.

        In a canard the parameter stands still too, but the cycle swells.
        """
        last, least = path.points[-1], min(point.period for point in path.points)
        rise = last.tangent[-2] / PERIOD_WEIGHT
        if last.period <= _GROWN * least or abs(last.tangent[-1]) >= slope * rise:
            return False
        before = path.points[-2]
        moved = np.abs(last.extent - before.extent) / np.ptp(last.extent, axis=0).clip(TINY)
        return bool(moved.max() < _SETTLED * np.log(last.period / before.period))

    def ends(self, path: CyclePath, first: Point, here: Point, length: float) -> bool:
        assert isinstance(first, Orbit) and isinstance(here, Orbit)
        fallen = here.extent[1] < _EMPTY * first.extent[1]
        earlier = replace(path, points=path.points[:-3] or path.points)
        if here.size < _NEARER * first.size:
            path.ending = SHRINKS
        elif self.has_stalled(path, _STILL) and self.has_stalled(earlier):
            path.ending = UNBOUNDED
        elif fallen.any() and not self.orbits.model.signed:
            path.ending = EMPTIES
        elif len(path.mesh) > meshes.MOST:
            path.unfinished = f"it needs more than {meshes.MOST:,} intervals"
        elif not path.born and len(path.points) > 10:
            returns = here.tangent[-1] * first.tangent[-1] > 0
            if returns and is_on(path, first, len(path.points) - 2):
                path.points[-1] = first
                return True
        return bool(path.ending or path.unfinished)
