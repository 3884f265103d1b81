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
from nsfdcli.schemes.spatial import SPACINGS, ModeSystem, at_rest, reach
from nsfdcli.schemes.stability.linearisation import StepMap
from nsfdcli.schemes.stability.memory_maps import Fractional, Staying
from nsfdcli.schemes.stability.multipliers import intervals_back, of_recurrence

_MOST_WEIGHTS = 200_000
_MOST_STEPS_BACK = 100 * _MOST_WEIGHTS
_SLIVER = 1e-9  # a share of a step, or of a switching interval, that is only round-off
# Along each axis, this many low modes are tried, and as many again spread up to the highest.
_MODES_ON_LINE, _MODES_IN_PLANE = 40, 7


class _Delayed(StepMap):
    def _outputs(self) -> list[Expr]:
        curves = self.system.interpolants(self.system.new)
        return [point for curve in curves.values() for point in curve]

    def multipliers(self, rest: Equilibrium, values: Values, h: float) -> Array | None:
        if self.system.held:
            return None
        size, matrix = self.model.size, self.matrix(rest.state, values, h)
        rows, lags = list(matrix[:size]), []
        for probe in self.system.probes:
            back, u = intervals_back(value_of(probe.value.delay, values), probe.value.c, h)
            if back > _MOST_STEPS_BACK:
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
        size, whole = self.model.size, math.floor(spacing / h + _SLIVER)
        held = [self.model.states.index(past.value.state) for past in self.extras]
        product = np.eye(size)[[*range(size), *held]]
        for length, count in ((h, whole), (spacing - whole * h, 1)):
            if count and length > _SLIVER * spacing:
                still_held = np.eye(len(product))[size:]
                step = np.vstack([self.matrix(rest.state, values, length), still_held])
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
            weights = self.method.weigh(self.system, kernel, edges)
            beyond = kernel.mass - kernel.integrals(edges).sum()  # NaN if the mass is not finite
            if len(edges) > _MOST_WEIGHTS or math.isnan(beyond):
                weights[-1] += beyond
            found.append(weights)
        return found

    def _at(self, state: Array, values: Values, h: float) -> dict[Expr, Array]:
        weights, system = self._weights(values, h), self.system
        newest = {w: each[0] for w, each in zip(system.weights, weights, strict=True)}
        here = super()._at(state, values, h) | newest
        rates = evaluate([part.rate for part in self.model.integrals], here)
        forcing = evaluate([part.late_forcing(values) for part in self.model.integrals], here)
        return here | bind(system.known, forcing + rates * [each[1:].sum() for each in weights])

    def multipliers(self, rest: Equilibrium, values: Values, h: float) -> Array | None:
        lags = [weights[1:] for weights in self._weights(values, h)]
        matrix = self.matrix(rest.state, values, h)
        return of_recurrence(matrix, lags, self._seeds_from(rest, values, h))


class _Spatial(StepMap):
    """The multipliers of the grid's mode that is least stable."""

    def _at(self, state: Array, values: Values, h: float) -> dict[Expr, Array]:
        assert self.model.space is not None
        resting = bind([*map(at_rest, self.model.states)], state)
        uniform = dict.fromkeys(ModeSystem.COSINES, 1.0) | resting
        # A uniform state does not diffuse, whatever the coefficients are.
        uniform |= {reach(at, axis): 2.0 for at in range(len(state)) for axis in range(2)}
        spacings = dict(zip(SPACINGS, self.model.space.spacings, strict=False))
        return super()._at(state, {**uniform, **spacings, **values}, h)

    def _split_steps(self, state: Array, values: Values, h: float, cosines: Array) -> list[Array]:
        """Each mode's matrix: reactions, diffusion, and at order 2 the reactions' second half.

        With z = 2 h D (1 - cos(k dx)) / dx^2, diffusion along an axis multiplies a mode by
        1 / (1 + z) in implicit Euler, and by (1 + z - z^2 / 2) / (1 + z)^2 in mprk22.
        """
        space, order = self.model.space, self.method.order
        assert space is not None
        reaction = self.matrix(state, values, h / order)
        decay = 2 * h * (1 - cosines) / np.square(space.spacings)
        z = np.multiply.outer(decay, evaluate(space.diffusion, values))
        by_axis = 1 / (1 + z) if order == 1 else (1 + z - z**2 / 2) / (1 + z) ** 2
        second_half = np.linalg.matrix_power(reaction, order - 1)
        return [second_half @ (damping[:, None] * reaction) for damping in by_axis.prod(axis=1)]

    def multipliers(self, rest: Equilibrium, values: Values, h: float) -> Array | None:
        space = self.model.space
        assert space is not None
        if not space.is_even:
            return None
        highest = [count // 2 if space.periodic else count for count in space.intervals]
        if space.fixed:
            highest = [number - 1 for number in highest]
        count = _MODES_ON_LINE if len(highest) == 1 else _MODES_IN_PLANE
        numbers = mode_numbers(space, highest, count)
        cosines = np.cos(wavenumbers(space, numbers) * space.spacings)
        if self.method.scheme.splits:
            matrices = self._split_steps(rest.state, values, h, cosines)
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
    kinds: dict[str, type[StepMap]] = {
        "delay": _Delayed,
        "piecewise": _Switched,
        "volterra": _Integrated,
        "stays": Staying,
        "fractional": Fractional,
        "space": _Spatial,
    }
    return kinds.get(model.kind, StepMap)(model, method)
