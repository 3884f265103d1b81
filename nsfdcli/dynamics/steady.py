"""The equations that a model's equilibria solve."""

from functools import cached_property, lru_cache

import numpy as np

from nsfdcli.dynamics.conservation import Laws, echelon, independent, laws
from nsfdcli.dynamics.susceptible import susceptibles
from nsfdcli.dynamics.totals import Total, totals
from nsfdcli.formulas.evaluate import Array, Evaluator, Values, bind, evaluate
from nsfdcli.formulas.expr import ONE, STATE, ZERO, Expr, nodes, symbols
from nsfdcli.formulas.jacobians import Jacobian
from nsfdcli.formulas.operations import COMPARISONS
from nsfdcli.models.model import Model

_TRACE = 1e-100  # stands for an empty compartment in a condition
_JUMP = 1e-40  # a rate that a trace changes by more than this is not continuous
_BALANCED = 1e-9  # of the terms of an equation
_SIGNED_FLOOR = 1e-6  # of its population; added to the size of a variable that may be negative


class Steady:
    """The rates when nothing changes, then each conserved total less its value at the start.

    A counter, such as the dead or all cases so far, may grow while everything else is at rest. Here
    it is held at its start, as one more law.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.conserved = laws(model, model.at_rest(model.rates))
        self.counters = self._counters()
        self._moving = [ZERO if at in self.counters else r for at, r in enumerate(model.rates)]
        self.rates = model.at_rest(self._moving)
        self.laws = laws(model, self.rates) if self.counters else self.conserved
        for pivot, weights in zip(self.laws.pivots, self.laws.weights, strict=True):
            if model.delays and np.count_nonzero(weights) == 1:
                self.rates[pivot] = ZERO  # f(t) - f(t - d), of which only round-off would be left
        # Without initial values, a closed population has size one.
        sizes = {*susceptibles(model).values()}
        sizes |= {group[0] for group in self.groups if not sizes & {*group}}
        self.start = model.mean_initial or [
            ONE if at in sizes and at not in self.counters else ZERO for at in range(model.size)
        ]
        parts = [node for node in nodes(self.rates) if node.kinds & STATE]
        self._conditional = not model.signed and any(node.op in COMPARISONS for node in parts)
        self._wholes = Evaluator([node.args[1] for node in parts if node.op == "share"])

    def _counters(self) -> list[int]:
        """Compartments that only gain, that no rate reads, and that no total holds back."""
        model = self.model
        factors = [factor for terms in model.terms for term in terms for factor, _ in term.monomial]
        read = {*symbols(model.at_rest(factors), STATE)}
        sinks = [at for at, x in enumerate(model.states) if x not in read]
        if model.signed or not read:
            return []
        held = echelon(self.conserved.weights, sinks)[0].weights[:, sinks]
        return [
            at
            for at, alone in zip(sinks, np.eye(len(sinks)), strict=True)
            if at not in model.infected
            and any(term.is_gain for term in model.terms[at])
            and all(flow.source != at for flow in model.flows)
            and independent(alone[None], held)
        ]

    @cached_property
    def kept(self) -> list[Total]:
        return totals(self.model, self.laws, self._moving, self.start)

    @cached_property
    def invariants(self) -> Laws:
        """The totals that every run keeps. With stays, others hold only between states at rest."""
        return laws(self.model, self.model.stays.rates) if self.model.stays else self.conserved

    @property
    def is_closed(self) -> bool:
        """Whether the equilibria depend on a total of the start."""
        return len(self.laws.pivots) > len(self.counters)

    @property
    def groups(self) -> list[list[int]]:
        return self.model.network.populations

    @cached_property
    def equations(self) -> list[Expr]:
        return [*self.rates, *(each.now - each.value for each in self.kept)]

    @cached_property
    def _residual(self) -> Evaluator:
        return Evaluator(self.equations)

    @cached_property
    def _jacobian(self) -> Jacobian:
        return Jacobian(self.equations, self.model.states)

    @cached_property
    def _flows(self) -> Evaluator:
        return Evaluator(self.model.at_rest([flow.rate for flow in self.model.flows]))

    def at(self, state: Array, values: Values) -> Values:
        return {**values, **bind(self.model.states, state)}

    def residual(self, state: Array, values: Values) -> Array:
        return self._residual(self.at(state, values))

    def inside(self, state: Array, values: Values) -> Values:
        """Values at which to take derivatives; NaN where there are none.

        A condition such as I > 0 is taken a trace inside, unless the rate jumps there.
        """
        if self._conditional:
            moved = np.where(state == 0, _TRACE, state)
            jumps = np.abs(self.residual(moved, values) - self.residual(state, values)) > _JUMP
            state = np.where(jumps.any(axis=-1, keepdims=True), np.nan, moved)
        return self.at(state, values)

    def jacobian(self, state: Array, values: Values) -> Array:
        here = self.inside(state, values)
        if not self._conditional:
            return self._jacobian(here)
        jumps = np.isnan(here[self.model.states[0]])
        return np.where(jumps[..., None, None], np.nan, self._jacobian(here))

    def is_smooth(self, state: Array, values: Values) -> Array:
        """A share of an empty population has no derivative."""
        return np.asarray(self._wholes(self.at(state, values)).all(axis=-1))

    def initial(self, values: Values) -> Array:
        return evaluate(self.start, values)

    def scales(self, *states: Array) -> Array:
        """For each compartment, the size of its population in the largest of these states."""
        sizes = np.ones(self.model.size)
        for group in self.groups:
            sizes[group] = max(np.abs(state[group]).sum() for state in states) or 1.0
        return sizes

    def balanced(self, state: Array, values: Values, tolerance: float = _BALANCED) -> Array:
        """Whether each equation holds, relative to the size of its terms."""
        terms = np.abs(np.nan_to_num(self.jacobian(state, values), posinf=0, neginf=0))
        floor = _SIGNED_FLOOR if self.model.signed else 0.0
        sizes = terms @ (np.abs(state) + floor * self.scales(state))
        flows = self._flows(self.at(state, values))
        for flow, size in zip(self.model.flows, np.abs(flows), strict=True):
            sizes[[end for end in (flow.source, flow.target) if end is not None]] += size
        return np.asarray(np.abs(self.residual(state, values)) <= tolerance * sizes)

    def growing(self, state: Array, values: Values) -> list[int]:
        """The counters that go on growing in this state."""
        rates = self.model.at_rest([self.model.rates[at] for at in self.counters])
        found = evaluate(rates, self.at(state, values))
        return [at for at, rate in zip(self.counters, found, strict=True) if rate]


@lru_cache(maxsize=8)
def steady(model: Model) -> Steady:
    return Steady(model)
