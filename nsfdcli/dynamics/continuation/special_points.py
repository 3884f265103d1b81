"""Locates the points of a branch at which an eigenvalue crosses the imaginary axis."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from nsfdcli.dynamics.continuation.core import Lost, Path, Point
from nsfdcli.dynamics.continuation.tracker import Tracker
from nsfdcli.dynamics.spectra.stability import is_marginal
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.operations import TINY

# Round-off splits a double zero into a pair this far apart, as a share of the largest eigenvalue.
_SPLIT = 3e-8
# A branch this steep is a continuum at one value of the parameter. It has no special points.
_UPRIGHT = 1e-8
_TURNING = 1e-4  # at a fold, the parameter's part of the tangent is below this
_IMAGINARY = 1e3  # at a Hopf point, a root's imaginary part is over this many times its real part
_LEAST_ROW = 1e-8  # of the largest row; a smaller one is not scaled up in full
_ENTERS = 1e-7  # the least part of a unit direction that fills an empty compartment

# Distances, where the range and the state have size one.
_SAME_POINT = 1e-8
_AT_FOLD = 1e-5
_LANDED = 1e-9  # of a step's end from a special point


def growth(point: Point, rank: int) -> float:
    if point.roots is None:
        raise Lost
    return float(point.roots[rank].real) if rank < len(point.roots) else -1.0


def _between(tracker: Tracker, path: Path, a: Point, b: Point) -> list[Point]:
    turns = a.tangent[-1] * b.tangent[-1] < 0
    if a.roots is None or b.roots is None:
        return [replace(b, special="fold")] if turns else []
    if max(abs(a.tangent[-1]), abs(b.tangent[-1])) < _UPRIGHT:
        return []
    found: list[Point] = []
    for rank in range(*sorted((a.unstable, b.unstable))):
        point = tracker.locate(path, a, b, partial(growth, rank=rank))
        assert point.roots is not None
        if any(np.allclose(point.z, other.z, rtol=0, atol=_SAME_POINT) for other in found):
            continue
        if not len(point.roots):
            continue
        root = point.roots[min(rank, len(point.roots) - 1)]
        if abs(root.imag) > _SPLIT * np.abs(point.roots).max():
            kind = "hopf" if abs(root.imag) > _IMAGINARY * abs(root.real) else None
        else:
            kind = "fold" if turns and abs(point.tangent[-1]) < _TURNING else "transcritical"
        if kind:
            found.append(replace(point, special=kind))
    if turns and (a.unstable - b.unstable) % 2 and all(p.special != "fold" for p in found):
        # Two eigenvalues vanish here at once, as at a Bogdanov-Takens point.
        fold = tracker.locate(path, a, b, lambda point: float(point.tangent[-1]))
        apart = [point for point in found if np.abs(point.z - fold.z).max() > _AT_FOLD]
        found = [*apart, replace(fold, special="fold")]
    return sorted(found, key=lambda point: float(np.linalg.norm(point.z - a.z)))


def _is_repeat(point: Point, points: list[Point]) -> bool:
    """A step that lands on a special point leaves it there twice, once without a verdict."""
    if point.special or point.roots is None or not is_marginal(point.roots):
        return False
    special = (other for other in points if other.special)
    return any(np.allclose(point.z, other.z, rtol=0, atol=_LANDED) for other in special)


def mark(tracker: Tracker, path: Path, every_pair: bool) -> None:
    """Insert the special points into the path.

    Without `every_pair`, pairs of roots that cross where the state is unstable anyway are left out.
    """
    points = path.points[:1]
    for a, b in pairwise(path.points):
        is_wanted = every_pair or not (a.unstable and b.unstable) or (a.unstable - b.unstable) % 2
        for point in [*(_between(tracker, path, a, b) if is_wanted else ()), b]:
            if point.special and points[-1].special:  # the stretch between them needs a verdict
                middle = tracker.point(path, (points[-1].z + point.z) / 2, point.tangent)
                if middle:
                    points.append(middle)
            points.append(point)
    path.points = [point for point in points if not _is_repeat(point, points)]


def frequency(point: Point) -> float | None:
    if point.special != "hopf" or point.roots is None:
        return None
    return float(abs(point.roots[np.abs(point.roots.real).argmin()].imag))


def exits(tracker: Tracker, path: Path, point: Point) -> list[tuple[Path, Array]]:
    """The directions in which another branch may leave a transcritical point.

    They lie along the null vector of the Jacobian that is at right angles to this branch.
    """
    slopes = np.nan_to_num(tracker.linear(path, point.z)[1])
    sizes = np.abs(slopes).max(axis=1, keepdims=True)
    rows = slopes / np.maximum(sizes, _LEAST_ROW * sizes.max() + TINY)
    across = np.linalg.svd(np.vstack([rows, point.tangent]))[2][-1]
    entering = (np.abs(across[:-1]) > _ENTERS) & ~path.occupied
    occupied = tracker.closure(path.occupied | entering, point)
    across[:-1] *= occupied
    if not entering.any():
        return [(Path(path.occupied), sign * across) for sign in (1, -1)]
    across *= np.sign(across[:-1][entering].sum())
    return [(Path(occupied), across)]
