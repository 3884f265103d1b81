"""The equilibrium without infection, for one set of parameter values or for many at once."""

from functools import lru_cache

import numpy as np

from nsfdcli.dynamics.steady import steady
from nsfdcli.models import expr
from nsfdcli.models.calculus import jacobian
from nsfdcli.models.evaluate import Array, Evaluator, MatrixEvaluator, Values, bind, evaluate
from nsfdcli.models.expr import ZERO, Expr, substitute
from nsfdcli.models.model import Model

_ITERATIONS = 300


class DiseaseFree:
    """Where the model settles from its start, once the infected are susceptible again."""

    def __init__(self, model: Model) -> None:
        self.model, system = model, steady(model)
        self.healthy = [at for at in range(model.size) if at not in model.infected]
        self.empty = {model.states[at]: ZERO for at in model.infected}
        self.start = [system.start[at] if at in self.healthy else ZERO for at in range(model.size)]
        for at in model.infected:
            if (home := system.susceptible(at)) is not None:
                self.start[home] += system.start[at]
        self.rates = substitute(system.rates, self.empty)
        self.unknowns = [model.states[at] for at in self.healthy]
        own = [self.rates[at] for at in self.healthy]
        self.slopes: list[list[Expr]] = jacobian(own, self.unknowns)
        self.linear = not any(entry.kinds & expr.STATE for row in self.slopes for entry in row)
        self._rates, self._slopes = Evaluator(own), MatrixEvaluator(self.slopes)
        self._imports = Evaluator([self.rates[at] for at in model.infected])

    def __call__(self, values: Values) -> Array:
        """NaN where there is none."""
        state = evaluate(self.model.disease_free or self.start, values)
        if self.healthy and not self.model.disease_free:
            with np.errstate(all="ignore"):
                state[..., self.healthy] = self._settle(state[..., self.healthy], values)
            if steady(self.model).kept:
                state = self._with_totals(state, values)
        imports = self._imports({**values, **bind(self.model.states, state)})
        return np.where((imports == 0).all(axis=-1, keepdims=True), state, np.nan)

    def _with_totals(self, state: Array, values: Values) -> Array:
        """Make the totals exact: round-off shifts them, and with delays some are under way."""
        system = steady(self.model)
        for _ in range(8):
            residual = np.nan_to_num(system.residual(state, values))
            if not (
                abs(residual[..., self.model.size :])
                > 1e-14 * abs(state).sum(axis=-1, keepdims=True)
            ).any():
                break
            occupied = (state != 0)[..., None, :]
            slopes = np.nan_to_num(system.jacobian(state, values)) * occupied
            state = (
                state - (np.linalg.pinv(slopes) @ residual[..., None])[..., 0] * occupied[..., 0, :]
            )
        return state

    def _settle(self, x: Array, values: Values) -> Array:
        """Implicit Euler steps that lengthen until they are Newton's. They keep every total."""
        eye, boldness = (
            np.eye(len(self.healthy)),
            np.full(x.shape[:-1], 1.0),
        )
        for count in range(_ITERATIONS):
            here = {**values, **bind(self.unknowns, x)}
            rates, slopes = self._rates(here), np.nan_to_num(self._slopes(here), posinf=0, neginf=0)
            speed = np.abs(slopes).max(axis=(-1, -2))
            shift = np.where(speed > 0, speed, 1) * 1.01 * len(eye) / boldness
            if not self.linear and count < _ITERATIONS - 50:
                # A longer step would settle on the empty state from which a population grows.
                shift = np.maximum(shift, 2 * np.linalg.eigvals(slopes).real.max(axis=-1))
            move = np.linalg.solve(shift[..., None, None] * eye - slopes, rates[..., None])[..., 0]
            size = np.abs(x).max(axis=-1, keepdims=True)
            if not self.model.signed:
                rash = (x + move < -1e-9 * size).any(axis=-1) & (not self.linear)
                move, boldness = move * ~rash[..., None], np.where(rash, boldness / 16, boldness)
            x, boldness = x + move, np.minimum((30 if self.linear else 4) * boldness, 1e10)
            terms = (np.abs(slopes) @ (np.abs(x) + 1e-30 * size)[..., None])[..., 0]
            unsettled = (np.abs(rates) > 1e-13 * terms + 1e-300).any(axis=-1)
            if not unsettled.any():
                break
        size = np.abs(x).max(axis=-1, keepdims=True)
        x = np.where((np.abs(x) < 1e-20 * size) | (size < 1e-200), 0, x)
        lost = unsettled | ((x < 0).any(axis=-1) & (not self.model.signed))
        return np.where(lost[..., None], np.nan, x)


@lru_cache(maxsize=8)
def disease_free(model: Model) -> DiseaseFree:
    return DiseaseFree(model)
