"""A model's rates and pulses, in the unknowns of a periodic solution.

Those of a cycle are logarithms where the model is positive, so that a deep trough between two
epidemics is as well resolved as their peaks. Each conserved total removes one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nsfdcli.dynamics.conservation import echelon, laws
from nsfdcli.dynamics.steady import steady
from nsfdcli.dynamics.totals import weighted
from nsfdcli.formulas import expr
from nsfdcli.formulas.conditions import held
from nsfdcli.formulas.evaluate import Array, Evaluator, Values, bind
from nsfdcli.formulas.expr import ZERO, Expr, T, apply, substitute, total
from nsfdcli.formulas.jacobians import Jacobian
from nsfdcli.models.model import Model


@dataclass(frozen=True)
class Map:
    """Rates or a pulse: for the unknowns, their derivative, and that among the empty ones."""

    values: Evaluator
    slopes: Jacobian
    of_empty: Jacobian


class Field:
    def __init__(self, model: Model, occupied: Array, sizes: Array | None = None) -> None:
        """With the typical `sizes` of the compartments, it is for a cycle. Else nothing changes."""
        self.model, self._sizes, system = model, sizes, steady(model)
        self._fixed = {model.states[at]: system.start[at] for at in system.counters}
        self.empty = [
            x for at, x in enumerate(model.states) if not occupied[at] and x not in self._fixed
        ]
        kept = [at for at, x in enumerate(model.states) if occupied[at] and x not in self._fixed]
        following = self._following(kept) if sizes is not None else {}
        self.places = [at for at in kept if model.states[at] not in following]
        self.variables = [*(model.states[at] for at in self.places), *model.settings]
        self.unknowns = [expr.symbol(("u", at), expr.STATE) for at in range(len(self.variables))]
        self.is_log = np.arange(len(self.variables)) < len(self.places)
        self.is_log &= sizes is not None and not model.signed
        own = {
            x: apply("exp", u) if is_log else u
            for x, u, is_log in zip(self.variables, self.unknowns, self.is_log, strict=True)
        }
        self._meaning = own | self._fixed
        self._meaning |= zip(following, self.converted([*following.values()]), strict=True)
        self.compartments = Evaluator(self.converted([model.states[at] for at in kept]))
        rates = dict(zip(model.states, model.rates, strict=True))
        speeds = [rates.get(x, ZERO) / x if log else rates.get(x, ZERO) for x, log in self._each()]
        self.rates = self._map(speeds, [rates[x] for x in self.empty])
        self.pulses = [self._pulse(event.changes) for event in model.events]

    def _each(self) -> list[tuple[Expr, bool]]:
        return list(zip(self.variables, self.is_log.tolist(), strict=True))

    def _following(self, kept: list[int]) -> dict[Expr, Expr]:
        """For each total that the rates and all pulses keep, its largest uninfected compartment."""
        assert self._sizes is not None
        model, system = self.model, steady(self.model)
        # Each pulse gets a factor of its own that varies, so that a total is kept by each alone.
        factors = {(T + 1) ** (1 / (2 + at)): e.changes for at, e in enumerate(model.events)}
        changes = [
            total(factor * (own.get(x, x) - x) for factor, own in factors.items())
            for x in model.states
        ]
        moving = zip(model.states, model.rates, changes, strict=True)
        weights = laws(model, [ZERO if x in self._fixed else a + b for x, a, b in moving]).weights
        sizes = np.abs(self._sizes)
        order = sorted(kept, key=lambda at: (at in model.infected, -sizes[at]))
        found, _ = echelon(weights, order)
        return {
            model.states[pivot]: weighted(row, system.start)
            - weighted(row * (np.arange(model.size) != pivot), model.states)
            for pivot, row in zip(found.pivots, found.weights, strict=True)
        }

    def converted(self, formulas: Sequence[Expr]) -> list[Expr]:
        """With the unknowns for the variables. Conditions on time hold through each interval."""
        return substitute(held(formulas), self._meaning)

    def _map(self, own: list[Expr], of_empty: list[Expr]) -> Map:
        own, of_empty = self.converted(own), self.converted(of_empty)
        return Map(Evaluator(own), Jacobian(own, self.unknowns), Jacobian(of_empty, self.empty))

    def _pulse(self, changes: dict[Expr, Expr]) -> Map:
        after = [
            apply("log", changes.get(x, x)) if is_log else changes.get(x, x)
            for x, is_log in self._each()
        ]
        return self._map(after, [changes.get(x, x) for x in self.empty])

    def at(self, u: Array, values: Values) -> Values:
        return {**values, **dict.fromkeys(self.empty, 0.0), **bind(self.unknowns, u)}

    def unknowns_of(self, variables: Array) -> Array:
        """From the compartments and then the parameters that events set, along the last axis."""
        size = self.model.size
        own = variables[..., [*self.places, *range(size, size + len(self.model.settings))]]
        return np.where(self.is_log, np.log(np.where(self.is_log, own, 1)), own)
