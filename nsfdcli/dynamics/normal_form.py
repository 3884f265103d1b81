"""The first Lyapunov coefficient of a Hopf point, by Kuznetsov's projection formula.

With A q = i w q, |q| = 1, a left eigenvector p with p q = 1, and the second and third derivatives
B and C of the rates, it is the real part of

    p [C(q, q, q*) - 2 B(q, A^-1 B(q, q*)) + B(q*, (2 i w - A)^-1 B(q, q))] / 2.
"""

from functools import lru_cache
from itertools import product

import numpy as np

from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas import expr
from nsfdcli.formulas.calculus import along
from nsfdcli.formulas.evaluate import Array, Evaluator, Values, bind
from nsfdcli.models.model import Model

_CANCELLED = 1e-9  # of its three terms; a smaller coefficient has no sign


class _Derivatives:
    def __init__(self, model: Model) -> None:
        self._seeds: list[list[expr.Expr]] = []
        self._forms, formulas = [], steady(model).rates
        for order in range(3):
            seeds = [expr.symbol(("seed", order, at), expr.STATE) for at in range(model.size)]
            formulas = along(formulas, dict(zip(model.states, seeds, strict=True)))
            self._seeds.append(seeds)
            self._forms.append(Evaluator(formulas))

    def __call__(self, here: Values, *directions: Array) -> Array:
        """Along complex directions, from every choice of their real and imaginary parts."""
        choices = np.array([*product((0, 1), repeat=len(directions))])
        for seeds, direction, own in zip(self._seeds, directions, choices.T, strict=False):
            here = {**here, **bind(seeds, np.array([direction.real, direction.imag])[own])}
        return np.asarray(1j ** choices.sum(axis=1) @ self._forms[len(directions) - 1](here))


_derivatives = lru_cache(maxsize=8)(_Derivatives)


def critical_mode(matrix: Array, frequency: float) -> Array:
    """The eigenvector of length 1 whose eigenvalue is nearest to i times the frequency."""
    roots, vectors = np.linalg.eig(matrix)
    return np.asarray(vectors[:, np.abs(roots - 1j * frequency).argmin()])


def lyapunov_coefficient(model: Model, state: Array, values: Values, frequency: float) -> float:
    """Zero where its terms cancel, and NaN where the rates lack the derivatives."""
    system, form = steady(model), _derivatives(model)
    here, whole = system.inside(state, values), system.jacobian(state, values)
    matrix = whole[: model.size]
    q, p = critical_mode(matrix, frequency), critical_mode(matrix.T, frequency)
    steady_part, double_part = form(here, q, q.conj()), form(here, q, q)
    if not np.isfinite([steady_part, double_part]).all():
        return np.nan
    # The rows of the conserved totals single out the solution that keeps them.
    targets, rows = np.pad(steady_part, (0, len(whole) - model.size)), np.abs(whole).max(axis=1)
    rows[rows == 0] = 1
    shift = np.linalg.lstsq(whole / rows[:, None], targets / rows, rcond=0)[0]
    overtone = np.linalg.solve(2j * frequency * np.eye(model.size) - matrix, double_part)
    parts = form(here, q, q, q.conj()), -2 * form(here, q, shift), form(here, q.conj(), overtone)
    terms = np.array(parts) @ p / (2 * p @ q)
    found = float(terms.real.sum())
    return 0.0 if abs(found) <= _CANCELLED * np.abs(terms).sum() else found
