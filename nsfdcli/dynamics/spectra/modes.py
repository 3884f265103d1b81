"""Diffusion at a uniform equilibrium: the growth of each mode, and the speed of invasion."""

from dataclasses import dataclass

import numpy as np

from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas.evaluate import Array, Values, evaluate
from nsfdcli.formulas.expr import T
from nsfdcli.models.model import Model
from nsfdcli.models.space import Space

_AT_BOUNDARY = 1e-6  # of the largest population
_HIGHEST_MODE = 4096
_MODES_ON_LINE, _MODES_PER_AXIS = 400, 40
_DECAYS = np.geomspace(1e-6, 1e4, 201)  # the first grid of k, in units of sqrt(|J| / D)
_REFINEMENTS = 5


def mode_numbers(space: Space, highest: list[int], count: int) -> Array:
    """A row for each mode: every low one, and a spread of those up to `highest` along each axis."""
    first = 1 if space.fixed else 0
    each = [
        np.unique(np.r_[first : min(count, top), np.geomspace(1, top, count).round()])
        for top in highest
    ]
    return np.stack(np.meshgrid(*each, indexing="ij"), axis=-1).reshape(-1, len(each))


def wavenumbers(space: Space, numbers: Array) -> Array:
    return numbers * np.pi * (2 if space.periodic else 1) / np.diff(space.extents).ravel()


def meets_boundary(model: Model, state: Array, values: Values) -> bool:
    """Whether a uniform state has the fixed boundary values."""
    if not (model.space and model.space.fixed):
        return True
    fixed = model.space.fixed
    here = {**values, **model.space.coordinates(), T: model.origin}
    held = evaluate(list(fixed.values()), here)
    slack = _AT_BOUNDARY * steady(model).scales(state).max()
    return np.allclose(held, state[list(fixed)], rtol=0, atol=slack)


def has_modes(model: Model, values: Values) -> bool:
    """Modes are separate only under even diffusion, with one kind of boundary for all that move."""
    assert model.space is not None
    if not model.space.is_even:
        return False
    moving = {*np.flatnonzero(evaluate(model.space.diffusion, values))}
    return not model.space.fixed or moving <= {*model.space.fixed}


@dataclass(frozen=True)
class Dispersion:
    numbers: Array
    wavenumbers: Array
    roots: Array  # by mode

    @property
    def growth(self) -> Array:
        return self.roots.real.max(axis=1)


def dispersion(model: Model, state: Array, values: Values) -> Dispersion:
    """The eigenvalues of J - k^2 D for each mode but the uniform one, by rising wavenumber k."""
    space = model.space
    assert space is not None
    axes = len(space.extents)
    count = _MODES_ON_LINE if axes == 1 else _MODES_PER_AXIS
    numbers = mode_numbers(space, [_HIGHEST_MODE] * axes, count)
    sizes, first = np.unique(np.linalg.norm(wavenumbers(space, numbers), axis=1), return_index=True)
    sizes, first = sizes[sizes > 0], first[sizes > 0]
    slopes = steady(model).jacobian(state, values)[: model.size]
    matrices = slopes - np.multiply.outer(sizes**2, np.diag(evaluate(space.diffusion, values)))
    return Dispersion(numbers[first].astype(int), sizes, np.linalg.eigvals(matrices))


def invasion_speed(model: Model, ahead: Array, invaders: list[int], values: Values) -> float | None:
    """The least of growth(k) / k over profiles exp(-k x); 2 sqrt(D r) for one compartment.

    growth(k) is the rightmost eigenvalue of J + k^2 D. The least is sought on ever finer grids.
    """
    assert model.space is not None
    if model.unsteady or not model.space.is_even:
        return None
    slopes = steady(model).jacobian(ahead, values)[np.ix_(invaders, invaders)]
    spread = np.diag(evaluate(model.space.diffusion, values)[invaders])
    if not (spread.any() and np.isfinite(slopes).all()):
        return None
    if np.linalg.eigvals(slopes).real.max() <= 0:
        return None
    decays = np.sqrt(np.abs(slopes).max() / spread.max()) * _DECAYS
    for _ in range(_REFINEMENTS):
        matrices = slopes + np.multiply.outer(decays**2, spread)
        speeds = np.linalg.eigvals(matrices).real.max(axis=1) / decays
        best = np.clip(speeds.argmin(), 1, len(decays) - 2)
        decays = np.linspace(decays[best - 1], decays[best + 1], 41)
    return float(speeds.min())
