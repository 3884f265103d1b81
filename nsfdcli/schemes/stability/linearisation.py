"""What one step does at an equilibrium and beside it, from the definition that runs."""

from dataclasses import dataclass

import numpy as np

from nsfdcli.dynamics.equilibria.listing import Equilibrium
from nsfdcli.dynamics.spectra.stability import is_marginal, without_nearest
from nsfdcli.dynamics.steady import steady
from nsfdcli.formulas import expr
from nsfdcli.formulas.calculus import along
from nsfdcli.formulas.conditions import MIDDLE
from nsfdcli.formulas.evaluate import Array, Evaluator, Values, bind, value_of
from nsfdcli.formulas.expr import Expr, H, T, symbol, where
from nsfdcli.formulas.operations import TINY
from nsfdcli.models.model import Model
from nsfdcli.schemes.method import Method
from nsfdcli.schemes.scheme import POSITIVE
from nsfdcli.schemes.spatial import ModeSystem

_TRACE = 1e-30  # of a population, put into its empty compartments
_UNDECIDED = 1e-11  # a multiplier this close to the unit circle shows nothing
_NEUTRAL = 1e-7  # a multiplier this close to 1 may be that of a total which is kept
_ROUND_OFF = 1e-12  # in an equilibrium, as a share of its population

_POWER_ITERATIONS = 40
_LEAST_SHARE = 1e-60  # of a trace, so that no compartment is empty again


@dataclass(frozen=True)
class Verdict:
    fixed: bool | None  # whether the equilibrium is a fixed point of the step
    multipliers: Array | None
    agrees: bool | None  # whether the step is stable there just if the model is

    @property
    def radius(self) -> float | None:
        return None if self.multipliers is None else float(np.abs(self.multipliers).max(initial=0))


class StepMap:
    """The step of an ordinary model. The other kinds add inputs and outputs to it."""

    def __init__(self, model: Model, method: Method) -> None:
        self.model, self.method = model, method
        self.system = method.system(model, on_grid=ModeSystem)
        self.step = step = method.trace(self.system)
        after = zip(step.fallback or step.next, step.next[: model.size], strict=False)
        outputs = [where(step.rejected, safe, trial) for safe, trial in after] + self._outputs()
        self.extras = self._extras()
        self._inputs = [*self.system.new[: model.size], *model.states, *self.extras]
        self._seeds = [symbol(("seed", at), expr.STATE) for at in range(len(self._inputs))]
        self._next = Evaluator(outputs)
        self._slopes = Evaluator(along(outputs, dict(zip(self._inputs, self._seeds, strict=True))))

    def _outputs(self) -> list[Expr]:
        """What the step leaves behind, beside the new state."""
        return []

    def _extras(self) -> list[Expr]:
        """What the step reads, beside the state."""
        return [*self.system.probes, *self.system.held]

    def _at(self, state: Array, values: Values, h: float) -> dict[Expr, Array]:
        resting = bind(self._inputs[: 2 * len(state)], np.tile(state, 2))
        past = {p: resting[p.value.state] for p in self.extras if p.kinds & expr.PAST}
        return {**values, **resting, **past, H: h, T: 0.0, MIDDLE: h / 2}

    def _inside(self, state: Array, values: Values, h: float) -> Array:
        """A state a trace away, in the direction in which the step moves the empty compartments.

        A Patankar step of higher order has no derivative where a compartment is empty. The
        direction comes from power iteration: take a step, and scale the largest share back to 1.
        """
        empty, traces = state == 0, _TRACE * steady(self.model).scales(state)
        higher_patankar = POSITIVE in self.method.scheme.guarantees and self.method.order >= 2
        if not (higher_patankar and empty.any()):
            return state
        shares = np.ones(len(state))
        for _ in range(_POWER_ITERATIONS):
            moved = self._next(self._at(np.where(empty, shares * traces, state), values, h))
            shares = np.abs(moved[: len(state)]) / traces * empty
            shares = np.maximum(shares / (shares.max() + TINY), _LEAST_SHARE)
        return np.where(empty, shares * traces, state)

    def matrix(self, state: Array, values: Values, h: float) -> Array:
        """The derivatives of the new state and the outputs, by the old state and the extras.

        A step y = F(y, x) may be implicit, so dy/dx = (1 - dF/dy)^-1 dF/dx.
        """
        size, seeds = len(state), bind(self._seeds, np.eye(len(self._seeds)))
        slopes = self._slopes({**self._at(self._inside(state, values, h), values, h), **seeds}).T
        by_new, by_old = slopes[:, :size], slopes[:, size:]
        new = np.linalg.solve(np.eye(size) - by_new[:size], by_old[:size])
        return np.vstack([new, by_old[size:] + by_new[size:] @ new])

    def multipliers(self, rest: Equilibrium, values: Values, h: float) -> Array | None:
        matrix = steady(self.model).laws.reduce(self.matrix(rest.state, values, h))
        return without_nearest(np.linalg.eigvals(matrix), 1, rest.neutral)

    def _without_totals(self, roots: Array, rest: Equilibrium) -> Array:
        near = int((np.abs(roots - 1) < _NEUTRAL).sum())
        return without_nearest(roots, 1, min(near, rest.neutral + len(steady(self.model).kept)))

    def _seeds_from(self, rest: Equilibrium, values: Values, h: float) -> Array:
        """First guesses at the multipliers: exp(lambda phi) for the model's eigenvalues, and 1."""
        rates = np.zeros(1) if rest.eigenvalues is None else rest.eigenvalues
        return np.append(np.exp(rates * value_of(self.system.length, {**values, H: h})), 1)

    def verdict(self, rest: Equilibrium, values: Values, h: float, slack: float = 1e-8) -> Verdict:
        """`slack` is the share of its population by which an equilibrium may move."""
        # Where a positive scheme holds back an outflow from an empty source, it has no derivative.
        emptied = (rest.state[[*self.model.network.unbounded]] == 0).any()
        cut_off = emptied and POSITIVE in self.method.scheme.guarantees and not self.model.integrals
        with np.errstate(all="ignore"):
            try:
                multipliers = None if cut_off else self.multipliers(rest, values, h)
            except np.linalg.LinAlgError:  # the step has no finite derivative here
                multipliers = None
            moved = self._next(self._at(rest.state, values, h))[: self.model.size] - rest.state
        moved[steady(self.model).counters] = 0
        radius = 0 if multipliers is None else np.abs(multipliers).max(initial=0)
        # An unstable step magnifies the round-off in the equilibrium itself.
        allowed = (slack + _ROUND_OFF * radius) * steady(self.model).scales(rest.state)
        fixed = (abs(moved) <= allowed).all()
        agrees = None
        if not (multipliers is None or rest.eigenvalues is None or is_marginal(rest.eigenvalues)):
            agrees = bool(abs(radius - 1) < _UNDECIDED or (radius < 1) == rest.stable)
        return Verdict(bool(fixed), multipliers, agrees)
