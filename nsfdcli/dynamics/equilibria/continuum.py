"""Whether an equilibrium lies in a continuum of them, as the end of a closed epidemic does."""

import numpy as np

from nsfdcli.dynamics.linear import solve_each
from nsfdcli.dynamics.spectra import stability
from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas.evaluate import Array, Values
from nsfdcli.formulas.operations import TINY
from nsfdcli.models.model import Model

_TRIALS, _ITERATIONS = 12, 40
_FEW_TRIALS, _LARGE_MODEL = 1, 100  # compartments
_NUDGE = 1e-2  # of a population
_APART = 1e-5  # of a population
_AT_REST = 1e-6  # the largest residual of a neighbour, as a share of its distance
_LEAST_DAMPING = 1e-12


def _zero_eigenvalues(model: Model, state: Array, values: Values) -> int:
    """Those that no conserved total explains. One at R0 = 1 is not among them."""
    system = steady(model)
    matrix = system.jacobian(state, values)[: model.size]
    if np.isnan(matrix).all():  # a rate jumps here
        return 0
    matrix = np.nan_to_num(matrix, posinf=0, neginf=0)
    blocks = list(system.laws.by_block(matrix))
    roots = [np.abs(np.linalg.eigvals(own.reduce(matrix[np.ix_(b, b)]))) for b, own in blocks]
    smallest = stability.ROUND_OFF * np.concatenate(roots).max(initial=0)
    uninfected = not state[model.infected].any()
    return sum(
        int((each <= smallest).sum())
        for (block, _), each in zip(blocks, roots, strict=True)
        if model.size > 1 and not (uninfected and {*block} <= {*model.infected})
    )


def _along_tangent(model: Model, state: Array, values: Values, scales: Array) -> Array:
    """A point on either side. From elsewhere, a slow exchange between places delays the search."""
    slopes = np.nan_to_num(steady(model).jacobian(state, values) * scales, posinf=0, neginf=0)
    slopes /= np.abs(slopes).max(axis=1, keepdims=True) + TINY
    tangent = np.linalg.svd(slopes, full_matrices=False).Vh[-1]
    points = state + np.outer([_NUDGE, -_NUDGE], scales * tangent)
    return points if model.signed else points.clip(0)


@np.errstate(all="ignore")
def _has_neighbours(model: Model, state: Array, values: Values) -> bool:
    """Levenberg and Marquardt's method, from points nearby, goes to the nearest equilibrium.

    So it comes back to one that is isolated, even a multiple one such as that of x' = -x^2. Each
    step solves (J^T J + d) move = J^T r. The damping d is the largest entry of the residual r.
    """
    system, random = steady(model), np.random.default_rng(0)
    scales = system.scales(state, system.initial(values))
    target = system.residual(state, values)
    trials = _FEW_TRIALS if model.size > _LARGE_MODEL else _TRIALS
    points = state + _NUDGE * scales * random.random((trials, model.size)) ** 3
    points = np.concatenate([points, _along_tangent(model, state, values, scales)])
    for _ in range(_ITERATIONS):
        slopes = np.nan_to_num(system.jacobian(points, values) * scales, posinf=0, neginf=0)
        rows = np.abs(slopes).max(axis=2) + TINY
        gaps = np.nan_to_num(system.residual(points, values) - target) / rows
        slopes = slopes / rows[..., None]
        damping = np.abs(gaps).max(axis=1)[:, None, None] + _LEAST_DAMPING
        normal = slopes.mT @ slopes + damping * np.eye(model.size)
        moves = solve_each(normal, (slopes.mT @ gaps[..., None])[..., 0])
        points = points - scales * moves
        if not model.signed:
            points = points.clip(0)
        distances = np.abs((points - state) / scales).max(axis=1)
        at_rest = np.abs(gaps).max(axis=1) < _AT_REST * distances
        if ((distances > _APART) & at_rest).any():
            return True
    return False


def dimension(model: Model, state: Array, values: Values) -> int:
    """Of the continuum; zero for an isolated equilibrium."""
    zeros = _zero_eigenvalues(model, state, values)
    return zeros if zeros and _has_neighbours(model, state, values) else 0
