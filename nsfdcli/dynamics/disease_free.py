"""The state without infection, for one set of parameter values or for many at once."""

from functools import lru_cache

import numpy as np

from nsfdcli.dynamics.blocks import irreducible
from nsfdcli.dynamics.conservation import independent, laws
from nsfdcli.dynamics.linear import solve_each
from nsfdcli.dynamics.steady import steady
from nsfdcli.dynamics.susceptible import susceptibles
from nsfdcli.dynamics.totals import weighted
from nsfdcli.formulas.evaluate import Array, Evaluator, Values, bind, evaluate
from nsfdcli.formulas.expr import ZERO, Expr, apply, substitute
from nsfdcli.formulas.jacobians import Jacobian
from nsfdcli.formulas.past import pasts
from nsfdcli.models.model import Model

_ITERATIONS = 300
_NEWTON_STEPS = 50  # the last of them, which may also settle on an unstable state
_ESCAPED = 1e40  # times the start
_DOUBLINGS = 280  # of a population that grows for ever; its square still fits in a double

# Settling.
_FIRST_SHIFT = 1.01  # times a bound on the eigenvalues, which the first 1 / h must exceed
_LINEAR_STRETCH, _NONLINEAR_STRETCH = 30, 4  # by which each step is longer than the last
_MOST_STRETCH = 1e10  # times the first step
_RETREAT = 16  # divides a step that went below zero
_OVERSHOOT = 1e-9  # of the largest compartment; how far below zero a step may go
_SETTLED = 1e-13  # of the terms of a rate
_TRACE = 1e-30  # of the largest compartment; what an empty one counts as in those terms
_EMPTY = 1e-20  # of the largest compartment
_EXTINCT = 1e-200
_UNDERFLOW = 1e-300  # a smaller rate counts as zero
_LEAST_SHIFT = 1e-10  # of the largest slope

# Making the totals exact.
_CORRECTIONS = 8
_EXACT = 1e-14  # of the sum of the compartments
_LEAST_ROW = 1e-9  # of the largest row; a smaller one is not scaled up in full
_NOISE = 1e-12  # of the largest move


class DiseaseFree:
    """Where the model settles from its start, once the infected are susceptible again."""

    def __init__(self, model: Model) -> None:
        self.model, system = model, steady(model)
        self.healthy = sorted({*range(model.size)} - {*model.infected})
        self.start = [system.start[at] if at in self.healthy else ZERO for at in range(model.size)]
        for at, home in susceptibles(model).items():
            self.start[home] += system.start[at]
        self._empty = {model.states[at]: ZERO for at in model.infected}
        self.rates = substitute(system.rates, self._empty)
        self.unknowns = [model.states[at] for at in self.healthy]
        own = [self.rates[at] for at in self.healthy]
        self._rates, self._slopes = Evaluator(own), Jacobian(own, self.unknowns)
        self._linear, self._coupled = self._slopes.is_constant, self._slopes.pattern
        self._imports = Evaluator([self.rates[at] for at in model.infected])
        self.totals = self._totals(own)
        self._gaps = Evaluator([*own, *self.totals])
        self._gap_slopes = Jacobian([*own, *self.totals], self.unknowns)

    def _totals(self, rates: list[Expr]) -> list[Expr]:
        """Formulas that vanish where the state has the totals that it should.

        Those of the whole model count if moving the infected back leaves them as they were, or if
        they alone fix the state. Any freedom that is left keeps what the moved start has.
        """
        model = self.model
        homes, kept = susceptibles(model), steady(model).kept
        own = laws(model, rates).weights
        rows = np.reshape([each.weights[self.healthy] for each in kept], (len(kept), len(rates)))
        suffice = not model.delays and not independent(own, rows)
        found, used = [], []
        for at, each in enumerate(kept):
            weights = each.weights
            at_home = {i: weights[home] for i, home in homes.items()}
            unmoved = (weights[i] == at_home.get(i, 0) for i in model.infected)
            if rows[at].any() and (suffice or all(unmoved)):
                # A history that overdraws a compartment says nothing of the model.
                value = apply("max", each.value, 0) if (weights >= 0).all() else each.value
                found.append(substitute([each.now], self._empty)[0] - value)
                used.append(at)
        start = [self.start[at] for at in self.healthy]
        others = own[independent(own, rows[used])]
        return found + [weighted(w, self.unknowns) - weighted(w, start) for w in others]

    def __call__(self, values: Values) -> Array:
        """The equilibrium; NaN where there is none."""
        state = evaluate(self.model.disease_free or self.start, values)
        if self.healthy and not self.model.disease_free:
            with np.errstate(all="ignore"):
                settled = self._settle(state[..., self.healthy], values)
                state[..., self.healthy] = self._with_totals(settled, values)
        return self._without_imports(state, values)

    def _without_imports(self, state: Array, values: Values) -> Array:
        imports = self._imports({**values, **bind(self.model.states, state)})
        return np.where((imports == 0).all(axis=-1, keepdims=True), state, np.nan)

    def _at(self, x: Array, values: Values) -> Values:
        return {**values, **bind(self.unknowns, x)}

    def _linearised(self, x: Array, values: Values) -> tuple[Array, Array]:
        here = self._at(x, values)
        return self._rates(here), np.nan_to_num(self._slopes(here), posinf=0, neginf=0)

    def _with_totals(self, x: Array, values: Values) -> Array:
        """Make the totals exact: round-off shifts them, and with delays some are under way.

        By Gauss-Newton steps on the rates and the totals together.
        """
        if not self.totals:
            return x
        for _ in range(_CORRECTIONS):
            gaps = np.nan_to_num(self._gaps(self._at(x, values)))
            size = abs(x).sum(axis=-1)
            if not (abs(gaps[..., len(self.healthy) :]) > _EXACT * size[..., None]).any():
                break
            slopes = np.nan_to_num(self._gap_slopes(self._at(x, values)), posinf=0, neginf=0)
            rows = np.abs(slopes).max(axis=-1, keepdims=True)
            rows = np.maximum(rows, _LEAST_ROW * rows.max(axis=-2, keepdims=True))
            move = (np.linalg.pinv(slopes / rows) @ (gaps[..., None] / rows))[..., 0]
            noise = _NOISE * np.abs(move).max(axis=-1, keepdims=True)
            x = np.where(np.abs(x - move) <= noise, 0, x - move)
        return x

    def _settle(self, x: Array, values: Values) -> Array:
        """Implicit Euler steps that lengthen until they are Newton's. They keep every total.

        This is pseudo-transient continuation. A step of length h solves (shift - J) move = f(x),
        where the shift is 1 / h.
        """
        eye, signed = np.eye(len(self.healthy)), self.model.signed
        stretch = np.full(x.shape[:-1], 1.0)
        lengthening = _LINEAR_STRETCH if self._linear else _NONLINEAR_STRETCH
        far = _ESCAPED * (1 + np.abs(x).max(axis=-1))
        for count in range(_ITERATIONS):
            rates, slopes = self._linearised(x, values)
            if count == 0 or not self._linear:
                growth = np.linalg.eigvals(slopes).real.max(axis=-1)
            speed = np.abs(slopes).max(axis=(-1, -2))
            shift = np.where(speed > 0, speed, 1) * _FIRST_SHIFT * len(eye) / stretch
            if count < _ITERATIONS - _NEWTON_STEPS:
                # A longer step would settle on the empty state from which a population grows.
                shift = np.maximum(shift, 2 * growth)
            move = solve_each(shift[..., None, None] * eye - slopes, rates)
            size = np.abs(x).max(axis=-1, keepdims=True)
            if not (signed or self._linear):
                rejected = (x + move < -_OVERSHOOT * size).any(axis=-1)
                move = move * ~rejected[..., None]
                stretch = np.where(rejected, stretch / _RETREAT, stretch)
            x = x + move
            stretch = np.minimum(lengthening * stretch, _MOST_STRETCH)
            x = np.where(size > far[..., None], np.nan, x)
            terms = (np.abs(slopes) @ (np.abs(x) + _TRACE * size)[..., None])[..., 0]
            unsettled = (np.abs(rates) > _SETTLED * terms + _UNDERFLOW).any(axis=-1)
            if not unsettled.any():
                break
        size = np.abs(x).max(axis=-1, keepdims=True)
        x = np.where((np.abs(x) < _EMPTY * size) | (size < _EXTINCT), 0, x)
        lost = unsettled | ((x < 0).any(axis=-1) & (not signed))
        return np.where(lost[..., None], np.nan, x)

    @property
    def populations(self) -> list[list[int]]:
        """The uninfected compartments that depend on each other, by their place in `healthy`."""
        return irreducible(self._coupled | self._coupled.T) if self.healthy else []

    def late_states(self, values: Values) -> Array:
        """Two states far along the solution without infection, along a new first axis.

        This is for a population that grows or shrinks for ever. Implicit Euler steps, each of which
        at most doubles or halves it, end in the same proportions as the solution itself.
        """
        model, state = self.model, evaluate(self.start, values)
        gone = {past: ZERO for past in pasts(model.rates) if past.value.state in self._empty}
        without_infection = gone | self._empty
        nothing_to_find = not self.healthy or model.disease_free
        if nothing_to_find or pasts(substitute(model.rates, without_infection)):
            return np.full((2, *state.shape), np.nan)
        x, eye = state[..., self.healthy], np.eye(len(self.healthy))
        members = np.transpose([eye[group].sum(axis=0) for group in self.populations])
        late, shift = [], None
        with np.errstate(all="ignore"):
            for count in range(1, _DOUBLINGS + 1):
                rates, slopes = self._linearised(x, values)
                change = np.nan_to_num(np.abs(rates @ members) / (np.abs(x) @ members), posinf=0)
                growth = np.linalg.eigvals(slopes).real.max(axis=-1)
                speed = np.abs(slopes).max(axis=(-1, -2)) + change.max(axis=-1)
                shift = 2 * len(eye) * np.where(speed > 0, speed, 1) if shift is None else shift / 2
                shift = np.maximum(shift, 2 * np.maximum(change.max(axis=-1), growth))
                shift = np.maximum(shift, _LEAST_SHIFT * np.abs(slopes).max(axis=(-1, -2)))
                matrix = shift[..., None, None] * eye - slopes
                x = x + solve_each(matrix, np.nan_to_num(rates))
                if count in (2 * _DOUBLINGS // 3, _DOUBLINGS):
                    state[..., self.healthy] = x
                    late.append(self._without_imports(state, values))
        return np.array(late)


@lru_cache(maxsize=8)
def disease_free(model: Model) -> DiseaseFree:
    return DiseaseFree(model)
