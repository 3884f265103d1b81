"""The growth rates of small disturbances of an equilibrium."""

from functools import lru_cache

import numpy as np

from nsfdcli.dynamics import delays, modes, renewal, switching
from nsfdcli.dynamics.steady import steady
from nsfdcli.models.calculus import derivatives, jacobian
from nsfdcli.models.evaluate import Array, MatrixEvaluator, Values, value_of
from nsfdcli.models.expr import ZERO, Expr
from nsfdcli.models.model import Model
from nsfdcli.models.past import pasts

ROUND_OFF = 1e-11  # of the largest eigenvalue


def rightmost_first(roots: Array) -> Array:
    roots = np.asarray(roots, complex)
    return roots[np.lexsort((-roots.imag, -roots.real))]


def without_nearest(roots: Array, centre: float, count: int) -> Array:
    return np.delete(roots, np.argsort(np.abs(roots - centre))[:count])


def zeros_of(matrix: Array) -> int:
    sizes = np.abs(np.linalg.eigvals(matrix))
    return int((sizes <= ROUND_OFF * sizes.max(initial=0)).sum())


@lru_cache(maxsize=8)
def _parts(model: Model) -> tuple[list[Expr | None], MatrixEvaluator]:
    """The delays, None for held values, and the Jacobians by the present and by each of those."""
    symbols = pasts(model.rates)
    lags = list(dict.fromkeys(past.value.delay for past in symbols))
    rows = jacobian(model.rates, model.states)
    for lag in lags:
        own = {past.value.state: past for past in symbols if past.value.delay is lag}
        columns = [
            derivatives(model.rates, own[x]) if x in own else [ZERO] * model.size
            for x in model.states
        ]
        rows += map(list, zip(*columns, strict=True))
    return lags, MatrixEvaluator([model.at_rest(row) for row in rows])


def linear_parts(model: Model, state: Array, values: Values) -> tuple[list[Expr | None], Array]:
    lags, matrices = _parts(model)
    return lags, matrices(steady(model).at(state, values)).reshape(-1, model.size, model.size)


def _with_memory(model: Model, state: Array, values: Values) -> Array | None:
    lags, (present, *others) = linear_parts(model, state, values)
    if None not in lags:
        lengths = [value_of(lag or ZERO, values) for lag in lags]
        return delays.characteristic_roots(present, list(zip(lengths, others, strict=True)))
    if len(lags) > 1:
        return None
    if model.spacing:
        return switching.exponents(present, others[0], model.spacing)
    return switching.any_spacing(present, others[0], model.infected or [*range(model.size)])


def eigenvalues(model: Model, state: Array, values: Values, neutral: int = 0) -> Array | None:
    """Rightmost first, without the zeros of conserved totals and of `neutral` directions.

    None where the model has no linearisation, or that decides nothing.
    """
    system = steady(model)
    matrix = system.jacobian(state, values)[: model.size]
    if not (np.isfinite(matrix).all() and system.is_smooth(state, values)):
        return None
    if model.integrals:
        roots = renewal.characteristic_roots(model, state, values)
    elif pasts(model.rates):
        roots, neutral = _with_memory(model, state, values), neutral + len(system.kept)
    else:
        roots = np.linalg.eigvals(system.laws.reduce(matrix))
    if roots is None or (model.space and not modes.has_modes(model, values)):
        return None
    roots = without_nearest(roots, 0, neutral)
    if model.space:  # those of the mode that grows fastest
        waves = modes.dispersion(model, state, values)
        margin = ROUND_OFF * np.abs(matrix).max()
        outruns = waves.growth.max() > max(roots.real.max(initial=0), 0) + margin
        roots = waves.roots[waves.growth.argmax()] if outruns or model.space.fixed else roots
    return rightmost_first(roots)


def is_stable(roots: Array | None) -> bool | None:
    if roots is None:
        return None
    return bool((roots.real < -ROUND_OFF * np.abs(roots).max(initial=0)).all())


def is_marginal(roots: Array) -> bool:
    return bool(len(roots) and abs(roots[0].real) <= ROUND_OFF * np.abs(roots).max())
