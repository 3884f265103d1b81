"""The linearised step for each kind of model."""

import math

import numpy as np

from nsfdcli.dynamics.equilibria.listing import Equilibrium
from nsfdcli.dynamics.spectra.modes import mode_numbers, wavenumbers
from nsfdcli.formulas.evaluate import Array, Values, bind, evaluate, value_of
from nsfdcli.formulas.expr import Expr
from nsfdcli.models.integrals import Kernel
from nsfdcli.models.model import Model
from nsfdcli.schemes.delayed_values import bernstein
from nsfdcli.schemes.method import Method
from nsfdcli.schemes.spatial import SPACINGS, ModeSystem, at_rest
from nsfdcli.schemes.stability.linearisation import StepMap
from nsfdcli.schemes.stability.multipliers import intervals_back, of_recurrence

_MOST_WEIGHTS = 200_000


class _Delayed(StepMap):
    def _outputs(self) -> list[Expr]:
        return self.system.interpolants()

    def multipliers(self, rest: Equilibrium, values: Values, h: float) -> Array | None:
        if self.system.held:
            return None
        size, matrix = self.model.size, self.matrix(rest.state, values, h)
        rows, lags = list(matrix[:size]), []
        for probe in self.system.probes:
            back, u = intervals_back(value_of(probe.value.delay, values), probe.value.c, h)
            if back > 100 * _MOST_WEIGHTS:
                return None
            first = size + 4 * self.system.lagged.index(probe.value.state)
            rows.append(bernstein(u) @ matrix[first : first + 4])
            lags.append(np.append(np.zeros(back), 1))
        roots = of_recurrence(np.array(rows), lags, self._seeds_from(rest, values, h))
        return self._without_totals(roots, rest)


class _Switched(StepMap):
    def multipliers(self, rest: Equilibrium, values: Values, h: float) -> Array | None:
        """Over one interval: whole steps, and a shorter one to land on the switching time."""
        if (spacing := self.model.spacing) is None:
            return None
        size, whole = self.model.size, math.floor(spacing / h + 1e-9)
        held = [self.model.states.index(past.value.state) for past in self.extras]
        product = np.eye(size)[[*range(size), *held]]
        for length, count in ((h, whole), (spacing - whole * h, 1)):
            if count and length > 1e-9 * spacing:
                step = np.vstack(
                    [self.matrix(rest.state, values, length), np.eye(len(product))[size:]]
                )
                product = np.linalg.matrix_power(step, count) @ product
        return self._without_totals(np.linalg.eigvals(product[:size]), rest)


class _Integrated(StepMap):
    def _outputs(self) -> list[Expr]:
        return list(self.step.remembered)

    def _extras(self) -> list[Expr]:
        return self.system.known

    def _weights(self, values: Values, h: float) -> list[Array]:
        """Each kernel's weights as far as they matter, the last holding whatever lies beyond."""
        found = []
        for part in self.model.integrals:
            kernel = Kernel(part.kernel, values)
            edges = h * np.arange(min(math.ceil(kernel.reach() / h), _MOST_WEIGHTS) + 3)
            weights, inside = (
                self.method.weigh(self.system, kernel, edges),
                kernel.integrals(edges).sum(),
            )
            weights[-1] += (kernel.mass - inside) * (len(edges) > _MOST_WEIGHTS)
            found.append(weights)
        return found

    def _at(self, state: Array, values: Values, h: float) -> dict[Expr, Array]:
        weights, system = self._weights(values, h), self.system
        here = super()._at(state, values, h) | {
            w: each[0] for w, each in zip(system.weights, weights, strict=True)
        }
        rates = evaluate([part.rate for part in self.model.integrals], here)
        forcing = evaluate([part.late_forcing(values) for part in self.model.integrals], here)
        return here | bind(system.known, forcing + rates * [each[1:].sum() for each in weights])

    def multipliers(self, rest: Equilibrium, values: Values, h: float) -> Array | None:
        lags = [weights[1:] for weights in self._weights(values, h)]
        return of_recurrence(
            self.matrix(rest.state, values, h), lags, self._seeds_from(rest, values, h)
        )


class _Spatial(StepMap):
    """The multipliers of the grid's mode that is least stable."""

    def _at(self, state: Array, values: Values, h: float) -> dict[Expr, Array]:
        assert self.model.space is not None
        uniform = dict.fromkeys(ModeSystem.COSINES, 1.0) | bind(
            [*map(at_rest, self.model.states)], state
        )
        spacings = dict(zip(SPACINGS, self.model.space.spacings, strict=False))
        return super()._at(state, {**uniform, **spacings, **values}, h)

    def multipliers(self, rest: Equilibrium, values: Values, h: float) -> Array | None:
        space, order = self.model.space, self.method.order
        assert space is not None
        highest = [
            count // (2 if space.periodic else 1) - bool(space.fixed) for count in space.intervals
        ]
        numbers = mode_numbers(space, highest, 40 if len(highest) == 1 else 7)
        cosines = np.cos(wavenumbers(space, numbers) * space.spacings)
        if self.method.scheme.splits:
            reaction = self.matrix(rest.state, values, h / order)
            z = np.multiply.outer(
                2 * h * (1 - cosines) / np.square(space.spacings), evaluate(space.diffusion, values)
            )
            damping = (1 / (1 + z) if order == 1 else (1 + z - z**2 / 2) / (1 + z) ** 2).prod(
                axis=1
            )
            matrices = [
                np.linalg.matrix_power(reaction, order - 1) @ (d[:, None] * reaction)
                for d in damping
            ]
        else:
            matrices = [
                self.matrix(rest.state, {**values, **bind(ModeSystem.COSINES[: len(c)], c)}, h)
                for c in cosines
            ]
        roots = [np.linalg.eigvals(matrix) for matrix in matrices]
        if not space.fixed:
            roots[0] = self._without_totals(roots[0], rest)
        return max(roots, key=lambda each: np.abs(each).max(initial=0))


def step_map(model: Model, method: Method) -> StepMap:
    kinds = {"delay": _Delayed, "piecewise": _Switched, "volterra": _Integrated, "space": _Spatial}
    return kinds.get(model.kind, StepMap)(model, method)
