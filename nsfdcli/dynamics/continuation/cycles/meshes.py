"""Adapts the mesh to a periodic solution, so that every interval has about the same error."""

from itertools import pairwise

import numpy as np

from nsfdcli.dynamics.continuation.cycles.orbits import CyclePath, Orbits
from nsfdcli.dynamics.periodic import collocation
from nsfdcli.dynamics.periodic.collocation import POINTS
from nsfdcli.formulas.evaluate import Array, value_of
from nsfdcli.formulas.operations import TINY

FEWEST = 24  # intervals, for each turn of a cycle or each period of the seasons
MOST = 1500
_CHEBYSHEV = 2.0 ** (1 - 2 * POINTS)  # from the highest power's coefficient to that of the series
_ALLOWED = 1e-5  # that coefficient, as a share of the solution's range
_LEAST_RANGE = 1e-3
_LONGEST = 2.0  # an interval, times the rate at which disturbances turn, grow or last fade
_SURE_DECAY = 3.0  # in e-folds: what an interval gives at least, of a decay that is faster
_OUTWEIGHS = 2.5  # times the growth, which is among the rates that count as fading
_NUDGE = 1e-5
_OVERLOADED, _WASTEFUL = 1.25, 0.6


def _for_disturbances(roots: Array, lengths: Array) -> Array:
    """The intervals per unit of time that the Floquet multipliers need.

    A long interval damps a fast decay by too little. That matters where it must outweigh growth
    elsewhere on the cycle, as in a canard.
    """
    speeds = np.maximum(np.abs(roots.imag), roots.real).max(axis=1)
    fading = np.sort(np.abs(roots.real), axis=1)[:, :2].max(axis=1)
    growth, decay = roots.real.max(axis=1).clip(0) @ lengths, fading @ lengths
    share = min(1, _OUTWEIGHS * growth / (decay + TINY))
    followed = np.maximum(speeds, fading.clip(max=2 * speeds))
    return np.asarray(np.maximum(followed / _LONGEST, share * fading / _SURE_DECAY))


def loads(orbits: Orbits, path: CyclePath, z: Array) -> Array:
    """Into how many each interval should be cut."""
    powers, own = orbits.powers(path, z) / path.units, path.unknowns
    ranges = np.ptp(powers[:, 0], axis=0)
    size = max(np.where(own.is_log, ranges.clip(max=1), ranges).max(), _LEAST_RANGE)
    errors = (_CHEBYSHEV * np.abs(powers[:, -1]).max(axis=1) / (_ALLOWED * size)) ** (1 / POINTS)
    here, grid = orbits.here(path, z), orbits.grid(path, z)
    roots = np.linalg.eigvals(np.nan_to_num(own.rates.slopes(here)[:, POINTS // 2]))
    is_forced = orbits.model.is_forced
    turns = 1 / _year(orbits, z) if is_forced else path.mesh[-1] / np.ptp(grid.edges)
    densities = np.maximum(errors / grid.lengths, _for_disturbances(roots, grid.lengths))
    beside = np.maximum(np.roll(densities, 1), np.roll(densities, -1))
    densities = np.maximum(densities, (densities + beside) / 2)
    return np.asarray(np.maximum(densities, FEWEST * turns) * grid.lengths)


def _year(orbits: Orbits, z: Array) -> float:
    assert orbits.model.period is not None
    return value_of(orbits.model.period, orbits.values(z[-1]))


def better(mesh: Array, load: Array) -> Array | None:
    """None if this one will do. Each whole number stays an edge."""
    shares, parts = np.append(0, np.cumsum(load)), []
    for first, last in pairwise(np.flatnonzero(mesh % 1 == 0)):
        count = int(np.ceil(shares[last] - shares[first] - 1e-6).clip(1, MOST))
        levels = np.linspace(shares[first], shares[last], count + 1)[1:-1]
        parts += [mesh[first : first + 1], np.interp(levels, shares, mesh)]
    found = np.concatenate([*parts, mesh[-1:]])
    return found if load.max() > _OVERLOADED or len(found) < _WASTEFUL * len(mesh) else None


def remeshed(orbits: Orbits, path: CyclePath, z: Array, tangent: Array) -> tuple[Array, Array]:
    """The same point and direction, on a mesh that suits it. That becomes the path's."""
    if (mesh := better(path.mesh, loads(orbits, path, z))) is None:
        return z, tangent
    places = collocation.nodes_of(mesh)
    ahead = z + _NUDGE * np.r_[tangent[:-1], 0]
    solutions = [collocation.sampled(orbits.powers(path, a), path.mesh, places) for a in (z, ahead)]
    path.mesh = mesh
    along = orbits.joined(path, (solutions[1] - solutions[0]) / _NUDGE, tangent[-2:])
    return orbits.joined(path, solutions[0], z[-2:]), along / (np.linalg.norm(along) or 1)
