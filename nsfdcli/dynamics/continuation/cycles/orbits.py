"""The equations of a branch of periodic solutions.

A point is the solution at every node, the logarithm of its period, and its position in the range.
Where seasons or pulses set the period, that logarithm is a zero that only keeps the place.
"""

from dataclasses import dataclass, field

import numpy as np

from nsfdcli.dynamics.continuation.core import Move, Path, Range, around
from nsfdcli.dynamics.periodic import collocation
from nsfdcli.dynamics.periodic.collocation import POINTS, Grid
from nsfdcli.dynamics.periodic.field import Field
from nsfdcli.dynamics.periodic.year import unforced, year
from nsfdcli.formulas.evaluate import Array, Values
from nsfdcli.models.model import Model

PERIOD_WEIGHT = 0.25  # of its logarithm, in the length of a step
LOG_UNIT = 2.0  # the change in a logarithm that counts as one
_LEAST_EXPONENT = -50.0


@dataclass(kw_only=True)
class CyclePath(Path):
    unknowns: Field
    units: Array  # of each unknown
    mesh: Array  # of the latest point
    born: str | None = None  # the type of the point from which it grew
    ending: str | None = None  # why it ends, if that is inside the range
    points: list = field(default_factory=list)


class Orbits:
    def __init__(self, model: Model, span: Range) -> None:
        self.model, self.span = model, span

    def values(self, position: float) -> Values:
        return self.model.parameters | {self.span.symbol: self.span.value(position)}

    def weights(self, path: CyclePath) -> Array:
        """From the solution to the point. So a step's length is a mean over the nodes."""
        return np.asarray(1 / (path.units * np.sqrt(POINTS * (len(path.mesh) - 1))))

    def solution(self, path: CyclePath, z: Array) -> Array:
        return np.asarray(z[:-2].reshape(-1, POINTS, len(path.units)) / self.weights(path))

    def joined(self, path: CyclePath, solution: Array, last: Array | tuple[float, float]) -> Array:
        return np.append(solution * self.weights(path), last)

    def grid(self, path: CyclePath, z: Array) -> Grid:
        if self.model.is_forced:
            return collocation.grid_of(year(self.model, self.values(z[-1])), path.mesh)
        return collocation.grid_of(
            unforced(np.exp(z[-2] / PERIOD_WEIGHT) / path.mesh[-1]), path.mesh
        )

    def _parts(self, path: CyclePath, z: Array) -> tuple[Array, Array, Array]:
        """The residuals, the rates' part of those, and the derivatives of the intervals' starts."""
        solution, grid, values = self.solution(path, z), self.grid(path, z), self.values(z[-1])
        first, by_start = collocation.starts(
            path.unknowns, grid, solution, solution[-1, -1], values
        )
        increments = collocation.increments(path.unknowns, grid, solution, values)
        return first[:, None] + increments - solution, increments, by_start

    def here(self, path: CyclePath, z: Array) -> Values:
        values = self.grid(path, z).with_times(self.values(z[-1]))
        return path.unknowns.at(self.solution(path, z), values)

    def _phase(self, path: CyclePath, z: Array, guess: Array) -> tuple[Array, float]:
        """A row and its right side: a cycle may not slide along itself, from where `guess` is."""
        if self.model.is_forced:
            return np.r_[np.zeros(len(z) - 2), 1, 0], -z[-2]
        row = self.joined(path, path.unknowns.rates.values(self.here(path, guess)), (0, 0))
        row /= np.linalg.norm(row)
        return row, float(row @ (guess - z))

    @np.errstate(all="ignore")
    def move(self, path: CyclePath, z: Array, guess: Array, normal: Array) -> Move | None:
        """The nodes within each interval are eliminated, which leaves a sparse system."""
        gaps, increments, by_start = self._parts(path, z)
        below, above = around(z[-1])
        sides = (self._parts(path, np.append(z[:-1], each))[0] for each in (above, below))
        by_position = np.subtract(*sides) / (above - below)
        by_period = increments / PERIOD_WEIGHT * (not self.model.is_forced)
        slopes = path.unknowns.rates.slopes(self.here(path, z))
        phase, shift = self._phase(path, z, guess)
        if not all(np.isfinite(a).all() for a in (slopes, by_start, gaps, by_position, phase)):
            return None
        grid = self.grid(path, z)
        try:
            through, own = collocation.condensed(
                grid, slopes, by_start, by_period, by_position, gaps
            )
            weights = self.weights(path)[:, None]
            found = _solved(
                through * weights / weights.T, own * weights, np.array([phase, normal]), shift
            )
        except (np.linalg.LinAlgError, RuntimeError):  # a singular system
            return None
        return Move(found[0], found[1], float(np.abs(own[..., -1] / path.units).max()))

    def disturbances(self, path: CyclePath, z: Array) -> Array:
        """At the nodes of each interval, for a disturbance at the end of the one before."""
        slopes = path.unknowns.rates.slopes(self.here(path, z))
        return collocation.condensed(self.grid(path, z), slopes, self._parts(path, z)[2])[0]

    @np.errstate(all="ignore")
    def exponents(self, path: CyclePath, z: Array) -> Array | None:
        """The logarithms of the Floquet multipliers, with those of the empty compartments.

        A cycle's multiplier 1 is left out, by taking disturbances at right angles to the flow.
        """
        own, here, grid = path.unknowns, self.here(path, z), self.grid(path, z)
        steps = self.disturbances(path, z)[:, -1] * path.units / path.units[:, None]
        if not self.model.is_forced:
            flows = own.rates.values(here)[:, -1, :, None] / path.units[:, None]
            across = np.linalg.qr(flows, "complete").Q[..., 1:]
            steps = across.mT @ steps @ np.roll(across, 1, axis=0)
        found = [collocation.exponents(steps)]
        if own.empty:
            solution, values = self.solution(path, z), self.values(z[-1])
            _, pulses = collocation.starts(own, grid, solution, solution[-1, -1], values, True)
            if not np.isfinite(slopes := own.rates.of_empty(here)).all():
                return None
            found.append(
                collocation.exponents(collocation.condensed(grid, slopes, pulses)[0][:, -1])
            )
        roots = np.concatenate(found)
        roots = roots.real.clip(_LEAST_EXPONENT) + 1j * roots.imag
        return roots[np.argsort(-roots.real)] if np.isfinite(roots).all() else None

    def powers(self, path: CyclePath, z: Array) -> Array:
        solution, grid, values = self.solution(path, z), self.grid(path, z), self.values(z[-1])
        first, _ = collocation.starts(path.unknowns, grid, solution, solution[-1, -1], values)
        return collocation.polynomials(first, solution)


def _solved(through: Array, own: Array, rows: Array, shift: float) -> Array:
    """Newton's move and the tangent. The unknowns are the intervals' ends, and the last two of z.

    The nodes change by through @ (the end before) + own @ (period, position, 1).
    """
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    count, _, size, _ = through.shape
    ends, whole = np.arange(count * size).reshape(count, size), count * size
    before, borders = np.roll(ends, 1, axis=0), rows[:, :-2].reshape(2, count, POINTS, size)
    by_own = np.einsum("rjpk,jpkc->rc", borders, own)
    last = np.array([whole, whole + 1])
    parts = [
        (ends, ends, np.ones(ends.shape)),
        (ends[:, :, None], before[:, None, :], -through[:, -1]),
        (ends[:, :, None], last, -own[:, -1, :, :2]),
        (last[:, None, None], before, np.einsum("rjpk,jpkl->rjl", borders, through)),
        (last[:, None], last, by_own[:, :2] + rows[:, -2:]),
    ]
    flat = [[a.ravel() for a in np.broadcast_arrays(*part)] for part in parts]
    down, across, entries = map(np.concatenate, zip(*flat, strict=True))
    sides = np.zeros((whole + 2, 2))
    sides[:, 0], sides[-1, 1] = np.r_[own[:, -1, :, 2].ravel(), [shift, 0] - by_own[:, 2]], 1
    found = splu(csc_array((entries, (down, across)))).solve(sides)
    nodes = through @ found[before][:, None] + own @ np.vstack([found[-2:], [1, 0]])
    return np.vstack([nodes.reshape(-1, 2), found[-2:]]).T
