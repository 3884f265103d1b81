"""The equations that a model's equilibria solve."""

from functools import cached_property, lru_cache

import numpy as np

from nsfdcli.dynamics.conservation import laws
from nsfdcli.models.calculus import jacobian
from nsfdcli.models.evaluate import Array, Evaluator, MatrixEvaluator, Values, bind, evaluate
from nsfdcli.models.expr import ONE, STATE, ZERO, Expr, T, nodes, substitute, total
from nsfdcli.models.model import Model
from nsfdcli.models.operations import COMPARISONS
from nsfdcli.models.past import delays, pasts

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


class Steady:
    """The rates when nothing changes, then each conserved total less its value at the start."""

    def __init__(self, model: Model) -> None:
        self.model, self.laws = model, laws(model)
        self.rates = model.at_rest(model.rates)
        # Without initial values, a closed population has size one.
        sizes = {self.susceptible(at) for at in model.infected} or {g[0] for g in self.groups}
        sizes |= {group[0] for group in self.groups if not sizes & {*group}}
        self.start = model.mean_initial or [
            ONE if at in sizes else ZERO for at in range(model.size)
        ]
        parts = [node for node in nodes(self.rates) if node.kinds & STATE]
        self._conditional = not model.signed and any(node.op in COMPARISONS for node in parts)
        self._wholes = Evaluator([node.args[1] for node in parts if node.op == "share"])
        self.kept = [self._kept(weights) for weights in self.laws.weights]

    def _kept(self, weights: Array) -> tuple[Expr, Expr]:
        """A conserved total and its value. With delays, it includes what is under way."""
        model, start = self.model, dict(zip(self.model.states, self.start, strict=True))
        now, change = (
            total(float(w) * x for w, x in zip(weights, each, strict=True))
            for each in (model.states, model.rates)
        )
        value, symbols = substitute([now], start)[0], pasts([change])
        nothing = dict.fromkeys([*model.states, *symbols], ZERO)
        for delay in delays([change]):
            own = {past: past.value.state for past in symbols if past.value.delay is delay}
            arriving = substitute([change], nothing | own)[0] - substitute([change], nothing)[0]
            before = substitute([arriving], start | model.history)[0]
            times = (model.origin - delay * float(1 - node) / 2 for node in _NODES)
            samples = (substitute([before], {T: time})[0] for time in times)
            now += delay * arriving
            value += delay * total(float(w) / 2 * s for w, s in zip(_WEIGHTS, samples, strict=True))
        return now, value

    @property
    def groups(self) -> list[list[int]]:
        return self.model.network.populations

    def susceptible(self, infected: int) -> int | None:
        """The first compartment from which infection leads to this infected one."""
        model, reached = self.model, [infected]
        for target in reached:
            if target in model.infected:
                sources = (flow.source for flow in model.flows if flow.target == target)
                reached += [s for s in dict.fromkeys(sources) if s is not None and s not in reached]
        return min((at for at in reached if at not in model.infected), default=None)

    @cached_property
    def equations(self) -> list[Expr]:
        return [*self.rates, *(now - value for now, value in self.kept)]

    @cached_property
    def _residual(self) -> Evaluator:
        return Evaluator(self.equations)

    @cached_property
    def _jacobian(self) -> MatrixEvaluator:
        return MatrixEvaluator(jacobian(self.equations, self.model.states))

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
            moved = np.where(state == 0, 1e-100, state)
            jumps = np.abs(self.residual(moved, values) - self.residual(state, values)) > 1e-40
            state = np.where(jumps.any(axis=-1, keepdims=True), np.nan, moved)
        return self.at(state, values)

    def jacobian(self, state: Array, values: Values) -> Array:
        return self._jacobian(self.inside(state, values))

    def is_smooth(self, state: Array, values: Values) -> bool:
        """A share of an empty population has no derivative."""
        return bool(self._wholes(self.at(state, values)).all())

    def initial(self, values: Values) -> Array:
        return evaluate(self.start, values)

    def scales(self, *states: Array) -> Array:
        """For each compartment, the size of its population in the largest of these states."""
        sizes = np.ones(self.model.size)
        for group in self.groups:
            sizes[group] = max(np.abs(state[group]).sum() for state in states) or 1.0
        return sizes

    def balanced(self, state: Array, values: Values, tolerance: float = 1e-9) -> bool:
        """Whether each equation holds, relative to the size of its terms."""
        terms = np.abs(np.nan_to_num(self.jacobian(state, values), posinf=0, neginf=0))
        sizes = terms @ (np.abs(state) + 1e-6 * self.scales(state) * self.model.signed)
        flows = self._flows(self.at(state, values))
        for flow, size in zip(self.model.flows, np.abs(flows), strict=True):
            sizes[[end for end in (flow.source, flow.target) if end is not None]] += size
        return bool((np.abs(self.residual(state, values)) <= tolerance * sizes).all())


@lru_cache(maxsize=8)
def steady(model: Model) -> Steady:
    return Steady(model)
