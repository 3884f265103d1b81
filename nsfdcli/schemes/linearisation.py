"""What one step does at an equilibrium and beside it, from the definition that runs."""

from dataclasses import dataclass

import numpy as np

from nsfdcli.dynamics.equilibria import Equilibrium
from nsfdcli.dynamics.spectra import is_marginal, without_nearest
from nsfdcli.dynamics.steady import steady
from nsfdcli.models import expr
from nsfdcli.models.calculus import along
from nsfdcli.models.conditions import MIDDLE
from nsfdcli.models.evaluate import Array, Evaluator, Values, bind
from nsfdcli.models.expr import H, T, symbol, where
from nsfdcli.models.model import Model
from nsfdcli.schemes.method import Method
from nsfdcli.schemes.scheme import POSITIVE
from nsfdcli.schemes.system import System

_TRACE = 1e-30  # of a population, put into its empty compartments
_UNDECIDED = 1e-11  # a multiplier this close to the unit circle shows nothing


@dataclass(frozen=True)
class Verdict:
    fixed: bool  # whether the equilibrium is a fixed point of the step
    multipliers: Array | None
    agrees: bool | None  # whether the step is stable there just if the model is

    @property
    def radius(self) -> float | None:
        return None if self.multipliers is None else float(np.abs(self.multipliers).max(initial=0))


def judge(rest: Equilibrium, fixed: bool, multipliers: Array | None) -> Verdict:
    if multipliers is None or rest.eigenvalues is None or is_marginal(rest.eigenvalues):
        return Verdict(fixed, multipliers, None)
    radius = np.abs(multipliers).max(initial=0)
    return Verdict(
        fixed, multipliers, bool(abs(radius - 1) < _UNDECIDED or (radius < 1) == rest.stable)
    )


class StepMap:
    def __init__(self, model: Model, method: Method) -> None:
        self.model, self.method = model, method
        self.system = system = System(model, method)
        step, size = system.trace(), model.size
        self.implicit = step.implicit
        after = zip(step.fallback or step.next, step.next[:size], strict=False)
        result = [where(step.rejected, safe, trial) for safe, trial in after]
        self._inputs = [*model.states, *system.new[:size]]
        self._seeds = [symbol(("seed", at), expr.STATE) for at in range(len(self._inputs))]
        self._next = Evaluator(result)
        self._slopes = Evaluator(along(result, dict(zip(self._inputs, self._seeds, strict=True))))

    def _at(self, state: Array, values: Values, h: float) -> Values:
        resting = bind(self._inputs, np.tile(state, 2))
        return {**values, **resting, H: h, T: 0.0, MIDDLE: h / 2}

    def _inside(self, state: Array, values: Values, h: float) -> Array:
        """A state a trace away, in the direction in which the step moves the empty compartments.

        A Patankar step of higher order has no derivative where a compartment is empty.
        """
        empty, traces = state == 0, _TRACE * steady(self.model).scales(state)
        if POSITIVE not in self.method.scheme.guarantees or not empty.any():
            return state
        shares = np.ones(len(state))
        for _ in range(40):
            moved = self._next(self._at(np.where(empty, shares * traces, state), values, h))
            shares = np.abs(moved) / traces * empty
            shares = np.maximum(shares / (shares.max() + 1e-300), 1e-60)
        return np.where(empty, shares * traces, state)

    def blocks(self, state: Array, values: Values, h: float) -> list[Array] | None:
        """The derivatives of the step by the old state and by the new one."""
        seeds = bind(self._seeds, np.eye(len(self._seeds)))
        slopes = self._slopes({**self._at(self._inside(state, values, h), values, h), **seeds}).T
        return np.split(slopes, 2, axis=1) if np.isfinite(slopes).all() else None

    def multipliers(self, rest: Equilibrium, values: Values, h: float) -> Array | None:
        if (blocks := self.blocks(rest.state, values, h)) is None:
            return None
        matrix = (
            np.linalg.lstsq(np.eye(self.model.size) - blocks[1], blocks[0])[0]
            if self.implicit
            else blocks[0]
        )
        roots = np.linalg.eigvals(steady(self.model).laws.reduce(matrix))
        return without_nearest(roots, 1, rest.neutral)

    def verdict(self, rest: Equilibrium, values: Values, h: float) -> Verdict:
        with np.errstate(all="ignore"):
            multipliers = self.multipliers(rest, values, h)
            moved = np.abs(self._next(self._at(rest.state, values, h)) - rest.state)
        # An unstable step magnifies the round-off in the equilibrium itself.
        gain = 1 if multipliers is None else np.abs(multipliers).max(initial=1)
        fixed = (moved <= (1e-8 + 1e-12 * gain) * steady(self.model).scales(rest.state)).all()
        return judge(rest, bool(fixed), multipliers)
