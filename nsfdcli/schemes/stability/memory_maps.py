"""The linearised steps of models with stays, and of fractional ones."""

import math
from dataclasses import replace

import numpy as np

from nsfdcli.dynamics.equilibria.listing import Equilibrium
from nsfdcli.dynamics.spectra.fractional import orders_at
from nsfdcli.dynamics.spectra.sectors import Sector
from nsfdcli.dynamics.spectra.stability import is_marginal
from nsfdcli.formulas.evaluate import Array, Values, bind, evaluate
from nsfdcli.formulas.expr import Expr
from nsfdcli.models.integrals import kernel_at
from nsfdcli.schemes.stability.linearisation import StepMap, Verdict
from nsfdcli.schemes.stability.multipliers import of_recurrence
from nsfdcli.schemes.stays.system import StaySystem

_MOST_WEIGHTS = 30_000
_NEGLIGIBLE_TAIL = 1e-12
_APEX, _FAR = 1e-11, 1e6  # of (z - 1) / (z + 1)
_LEAST_GROWTH = 1e-8  # in a step, that the count of multipliers can see


class Staying(StepMap):
    system: StaySystem

    @property
    def _weighted(self) -> list[Expr]:
        return self.system.x[len(self.model.variables) :]

    def _outputs(self) -> list[Expr]:
        step = self.step
        return [*step.next[len(self.model.variables) :], *step.remembered, *step.fading]

    def _extras(self) -> list[Expr]:
        return [*self._weighted, *self.system.known]

    def _count(self, values: Values, h: float) -> float:
        """Of the weights that matter."""
        kernels = [c.presence for c in self.system.sums]
        kernels += [x.value.weight * c.presence for c in self.system.sums for x in c.weighted]
        return max(kernel_at(k, values).reach(_NEGLIGIBLE_TAIL) for k in kernels) / h + 3

    def _resting(self, state: Array, values: Values, h: float) -> tuple[Values, Array, Array]:
        """The inputs at rest; and by sum, the weight of each earlier term and of each fading."""
        system, count = self.system, math.ceil(self._count(values, h))
        assert self.method.scheme.memory is not None
        start = np.pad(state, (0, len(self.model.totals)))
        weights = self.method.scheme.memory(system, values, start, h, count).weights
        here = super()._at(state, values, h) | bind(system.weights, weights[:, 0])
        here |= bind(self._weighted, evaluate(self.model.at_rest(self._weighted), here))
        known = np.zeros(len(weights))
        for _ in range(2):  # a second stage fades by rates that depend on what is known
            fading = evaluate(self.step.fading, here | bind(system.known, known))[:, None]
            lags, terms = weights[:, 1:] * fading ** np.arange(count - 1), np.zeros(len(weights))
            for cohorts, sums in system.sums.items():
                held = weights[sums.held, 0] + fading[sums.held, 0] * lags[sums.held].sum()
                terms[sums.all] = state[cohorts.at] / held
            known = terms * lags.sum(axis=1)
        later = np.cumsum(lags[:, :0:-1], axis=1)[:, ::-1]
        return here | bind(system.known, known), lags, terms[:, None] * later / fading

    def _at(self, state: Array, values: Values, h: float) -> dict[Expr, Array]:
        return dict(self._resting(state, values, h)[0])

    def _inside(self, state: Array, values: Values, h: float) -> Array:
        """The direction of an empty compartment's growth lies in its whole past."""
        return state

    def multipliers(self, rest: Equilibrium, values: Values, h: float) -> Array | None:
        if self.method.order > 1 and not rest.state.all():
            return None  # such a Patankar step has no derivative there
        _, by_term, by_fading = self._resting(rest.state, values, h)
        matrix = self.matrix(rest.state, values, h)
        matrix = np.hstack([matrix, matrix[:, -len(by_term) :]])
        lags = [*np.ones((len(self._weighted), 1)), *by_term, *by_fading]
        lags = [np.trim_zeros(each, "b") for each in lags]
        first = self.model.size
        used = [*range(first), *(at for at, each in enumerate(lags, first) if len(each))]
        seeds = self._seeds_from(rest, values, h)
        roots = of_recurrence(matrix[np.ix_(used, used)], [*filter(len, lags)], seeds)
        return self._without_totals(roots, rest)

    def verdict(self, rest: Equilibrium, values: Values, h: float, slack: float = 1e-8) -> Verdict:
        is_lasting = any(cohorts.is_lasting for cohorts in self.system.sums)
        if is_lasting or not self._count(values, h) < _MOST_WEIGHTS:
            return Verdict(None, None, None)
        return super().verdict(rest, values, h, slack)


class Fractional(StepMap):
    """Disturbances fade as a power of time, so there are only multipliers of growth, to count."""

    def _outputs(self) -> list[Expr]:
        return [*self.step.remembered[: self.model.size]]

    def _extras(self) -> list[Expr]:
        return self.system.known[: self.model.size]

    def _weights(self, values: Values, h: float, z: Array) -> tuple[Array, Array]:
        assert self.method.scheme.generating is not None
        return self.method.scheme.generating(orders_at(self.model, values), h, z[:, None])

    def _at(self, state: Array, values: Values, h: float) -> dict[Expr, Array]:
        newest, _ = self._weights(values, h, np.array([2 + 0j]))
        memory = bind(self.extras, state) | bind(self.system.weights[: len(state)], newest)
        return super()._at(state, values, h) | memory

    def multipliers(self, rest: Equilibrium, values: Values, h: float) -> None:
        return None

    def _growing(self, state: Array, values: Values, h: float) -> int | None:
        """The outside of the unit circle is the right half of the plane of (z - 1) / (z + 1)."""
        slopes = self.matrix(state, values, h)

        def matrix(u: Array) -> Array:
            z = (1 + u) / (1 - u)
            past = self._weights(values, h, z)[1]
            factors = np.hstack([np.broadcast_to(1 / z[:, None], past.shape), past])
            return np.asarray(np.eye(len(slopes)) - factors[..., None] * slopes)

        return Sector(matrix, 0, _APEX, _FAR, _APEX).missing(np.zeros(0))

    def verdict(self, rest: Equilibrium, values: Values, h: float, slack: float = 1e-8) -> Verdict:
        verdict, roots = super().verdict(rest, values, h, slack), rest.eigenvalues
        if roots is None or is_marginal(roots):
            return verdict
        power = 1 / orders_at(self.model, values).max()
        if not rest.stable and h * roots[0].real * abs(roots[0]) ** (power - 1) < _LEAST_GROWTH:
            return verdict
        with np.errstate(all="ignore"):
            try:
                count = self._growing(rest.state, values, h)
            except np.linalg.LinAlgError:
                count = None
        return replace(verdict, agrees=None if count is None else (count == 0) == rest.stable)
