"""The growth rates of small disturbances of an equilibrium."""

from functools import lru_cache

import numpy as np

from nsfdcli.dynamics.conservation import Laws, echelon
from nsfdcli.dynamics.spectra import delays, fractional, modes, renewal, stays, switching
from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas.evaluate import Array, Values, value_of
from nsfdcli.formulas.expr import ZERO, Expr
from nsfdcli.formulas.jacobians import Jacobian
from nsfdcli.formulas.past import pasts
from nsfdcli.models.model import Model

ROUND_OFF = 1e-11  # of the largest eigenvalue


def rightmost_first(roots: Array) -> Array:
    roots = np.asarray(roots, complex)
    return roots[np.lexsort((-roots.imag, -roots.real))]


def without_nearest(roots: Array, centre: float, count: int) -> Array:
    return np.delete(roots, np.argsort(np.abs(roots - centre))[:count])


def of_jacobian(matrix: Array, laws: Laws) -> Array:
    """Block by block, without the zeros of the laws."""
    blocks = laws.by_block(matrix)
    reduced = (own.reduce(matrix[np.ix_(block, block)]) for block, own in blocks)
    return np.concatenate([np.linalg.eigvals(each) for each in reduced])


@lru_cache(maxsize=8)
def _slopes(model: Model) -> tuple[list[Expr], Jacobian]:
    """The past values, and the Jacobian by the present ones and then by those."""
    symbols = pasts(model.rates)
    return symbols, Jacobian(model.rates, [*model.states, *symbols])


def linear_parts(model: Model, state: Array, values: Values) -> tuple[list[Expr | None], Array]:
    """The delays, None for held values, and the Jacobians by the present and by each of those."""
    symbols, slopes = _slopes(model)
    lags = list(dict.fromkeys(past.value.delay for past in symbols))
    here = steady(model).inside(state, values)
    matrix = slopes({**here, **{past: here[past.value.state] for past in symbols}})
    parts = np.zeros((*matrix.shape[:-2], 1 + len(lags), model.size, model.size))
    parts[..., 0, :, :] = matrix[..., : model.size]
    for at, past in enumerate(symbols, start=model.size):
        lag, column = 1 + lags.index(past.value.delay), model.states.index(past.value.state)
        parts[..., lag, :, column] += matrix[..., at]
    return lags, parts


def _with_delays(lags: list[float], parts: Array, laws: Laws) -> Array:
    found = []
    for block, own in laws.by_block(np.abs(parts).sum(axis=0)):
        present, *others = parts[:, block][:, :, block]
        found.append(delays.characteristic_roots(present, [*zip(lags, others, strict=True)], own))
    return np.concatenate(found)


def _with_memory(model: Model, state: Array, values: Values) -> Array | None:
    lags, parts = linear_parts(model, state, values)
    laws = steady(model).laws
    if None not in lags:
        return _with_delays([value_of(lag or ZERO, values) for lag in lags], parts, laws)
    if len(lags) > 1:
        return None
    if model.spacing:
        roots = switching.exponents(parts[0], parts[1], model.spacing)
    else:
        roots = switching.any_spacing(parts[0], parts[1], model.infected or [*range(model.size)])
    return None if roots is None else without_nearest(roots, 0, len(laws.pivots))


def of_infection(model: Model, state: Array, values: Values) -> Array | None:
    """The growth rates of a trace of infection in a state without any, rightmost first.

    Where the model has held values or integrals, only the sign of the first has a meaning.
    """
    system, infected = steady(model), model.infected
    healthy = [at for at in range(model.size) if at not in infected]
    own = echelon(system.laws.weights, healthy)[1][:, infected]
    laws, _ = echelon(own, range(len(infected)))
    lags, parts = linear_parts(model, state, values)
    parts = parts[:, infected][:, :, infected]
    if not np.isfinite(parts).all():
        return None
    if None in lags:
        return rightmost_first(of_jacobian(parts.sum(axis=0), laws))
    return rightmost_first(_with_delays([value_of(d or ZERO, values) for d in lags], parts, laws))


def of_ordinary(model: Model, state: Array, values: Values, neutral: int) -> Array:
    """The Jacobian's eigenvalues, as `eigenvalues` gives them for an ordinary model."""
    roots = of_jacobian(steady(model).jacobian(state, values)[: model.size], steady(model).laws)
    return rightmost_first(without_nearest(roots, 0, neutral))


def eigenvalues(model: Model, state: Array, values: Values, neutral: int = 0) -> Array | None:
    """Rightmost first, without the zeros of conserved totals and of `neutral` directions.

    None where the model has no linearisation, or that decides nothing. Those of a fractional model
    are turned, so that for every kind a positive real part means growth.
    """
    system = steady(model)
    matrix = system.jacobian(state, values)[: model.size]
    if not (np.isfinite(matrix).all() and system.is_smooth(state, values)):
        return None
    if model.stays:
        roots = stays.characteristic_roots(model, state, values, neutral)
        return None if roots is None else rightmost_first(roots)
    if model.orders:
        roots = fractional.turned(model, matrix, of_ordinary(model, state, values, neutral), values)
        return None if roots is None else rightmost_first(roots)
    if model.integrals:
        roots = renewal.characteristic_roots(model, state, values)
    elif pasts(model.rates):
        roots = _with_memory(model, state, values)
    else:
        roots = of_jacobian(matrix, system.laws)
    if roots is None or (model.space and not modes.has_modes(model, values)):
        return None
    roots = without_nearest(roots, 0, neutral)
    if model.space:  # those of the mode that grows fastest
        waves = modes.dispersion(model, state, values)
        margin = ROUND_OFF * np.abs(matrix).max()
        outruns = waves.growth.max() > max(roots.real.max(initial=0), 0) + margin
        if outruns or model.space.fixed:
            roots = waves.roots[waves.growth.argmax()]
    return rightmost_first(roots)


def is_stable(roots: Array | None) -> bool | None:
    if roots is None:
        return None
    return bool((roots.real < -ROUND_OFF * np.abs(roots).max(initial=0)).all())


def is_marginal(roots: Array) -> bool:
    return bool(len(roots) and abs(roots[0].real) <= ROUND_OFF * np.abs(roots).max())
