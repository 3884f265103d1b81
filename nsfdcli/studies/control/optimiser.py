"""The best levels on one grid, by SciPy: L-BFGS-B, or SLSQP where there are limits."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from nsfdcli.formulas.evaluate import Array
from nsfdcli.studies.control.discrete import Discrete

FEASIBLE = 1e-6  # of its size, by which a limit may be passed
# On a singular arc the objective hardly tells a control from one that chatters about it. A charge
# on the squared change from level to level, as a share of the objective, settles that.
_CHATTER = 1e-7
_ITERATIONS, _ITERATIONS_WITH_LIMITS = 1500, 250
_TOLERANCE = 1e-11
_FAILED = 1e10  # stands for the objective of a run that blows up


@dataclass(frozen=True)
class Scales:
    objective: float
    limits: Array


@dataclass(frozen=True)
class Gap:
    """What other controls would gain to first order, as shares of the objective's scale.

    It is zero just where the optimality conditions hold.
    """

    total: float
    by_interval: Array
    at_bounds: Array  # the part of that which a missed switch would gain


class Optimiser:
    """Its unknowns are the levels, each times the root of the time for which it holds."""

    def __init__(self, discrete: Discrete, scales: Scales) -> None:
        self.discrete, self.scales, self.limits = discrete, scales, discrete.problem.limits
        self._roots = np.sqrt(discrete.grid.shares)
        self._bounds = optimize.Bounds(0 * self._roots, self._roots)
        self._joined = np.ones(len(self._roots) - 1)
        self._joined[[part.stop - 1 for part in discrete.grid.parts[:-1]]] = 0

    def _levels(self, y: Array) -> Array:
        return np.asarray((y / self._roots).clip(0, 1))

    def _objective(self, y: Array) -> float:
        levels = self._levels(y)
        charge = _CHATTER * (self._joined * np.diff(levels) ** 2).sum()
        found = self.discrete.objective(levels) / self.scales.objective + charge
        return float(found) if np.isfinite(found) else _FAILED

    def _gradient(self, y: Array) -> Array:
        levels = self._levels(y)
        charge = -2 * _CHATTER * np.diff(np.pad(self._joined * np.diff(levels), 1))
        return np.asarray(
            (self.discrete.gradient(levels) / self.scales.objective + charge) / self._roots
        )

    def _slacks(self, y: Array, is_equality: bool) -> Array:
        each = zip(
            self.discrete.slacks(self._levels(y)), self.scales.limits, self.limits, strict=True
        )
        parts = [slack / size for slack, size, limit in each if limit.is_equality == is_equality]
        return np.nan_to_num(np.concatenate([[], *parts]), nan=-_FAILED)

    def _slopes(self, y: Array, is_equality: bool) -> Array:
        each = zip(
            self.discrete.slack_slopes(self._levels(y)),
            self.scales.limits,
            self.limits,
            strict=True,
        )
        parts = [rows / size for rows, size, limit in each if limit.is_equality == is_equality]
        return np.asarray(np.vstack([np.zeros((0, len(y))), *parts]) / self._roots)

    def breaches(self, levels: Array) -> Array:
        """By how much each limit is passed, as a share of its size."""
        each = zip(self.discrete.slacks(levels), self.limits, strict=True)
        worst = [
            np.abs(slack).max() if limit.is_equality else -slack.min() for slack, limit in each
        ]
        return np.nan_to_num(worst / self.scales.limits, nan=_FAILED).clip(0)

    def _least_breach(self, y: Array) -> Array:
        """The sum of their squares is made least."""

        def squares(y: Array) -> tuple[float, Array]:
            gaps = np.append(self._slacks(y, False).clip(max=0), self._slacks(y, True))
            slopes = np.vstack([self._slopes(y, False), self._slopes(y, True)])
            return float(gaps @ gaps), 2 * gaps @ slopes

        options = {"maxiter": _ITERATIONS_WITH_LIMITS, "ftol": 0, "gtol": 0}
        return np.asarray(
            optimize.minimize(squares, y, jac=True, bounds=self._bounds, options=options).x
        )

    def _with_limits(self, y: Array) -> Array:
        kinds = {"eq" if limit.is_equality else "ineq" for limit in self.limits}
        constraints = [
            {"type": kind, "fun": self._slacks, "jac": self._slopes, "args": (kind == "eq",)}
            for kind in sorted(kinds)
        ]
        options = {"maxiter": _ITERATIONS_WITH_LIMITS, "ftol": 100 * _TOLERANCE}
        own = {"jac": self._gradient, "bounds": self._bounds, "constraints": constraints}
        return np.asarray(
            optimize.minimize(self._objective, y, method="SLSQP", options=options, **own).x
        )

    def _rank(self, y: Array) -> tuple[float, float]:
        return max(self.breaches(self._levels(y)).max(initial=0), FEASIBLE), self._objective(y)

    @np.errstate(all="ignore")
    def __call__(self, levels: Array) -> Array:
        """Where the limits cannot be met, the levels that come nearest to them."""
        y = levels * self._roots
        if not self.limits:
            options = {"maxiter": _ITERATIONS, "ftol": _TOLERANCE / 100, "gtol": 0, "maxcor": 30}
            own = {"jac": self._gradient, "bounds": self._bounds, "options": options}
            return self._levels(optimize.minimize(self._objective, y, **own).x)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # SLSQP may step just past a bound, and says so
            tried = [y, self._with_limits(y)]
            if self._rank(tried[-1])[0] > FEASIBLE:
                tried.append(self._least_breach(min(tried, key=self._rank)))
                if self._rank(tried[-1])[0] <= 100 * FEASIBLE:
                    tried.append(self._with_limits(tried[-1]))
        return self._levels(min(tried, key=self._rank))

    def _prices(self, levels: Array) -> tuple[float, list[Array]]:
        """The most that other levels would gain to first order, and each limit's multipliers."""
        slopes, y = self.discrete.gradient(levels) / self.scales.objective, levels * self._roots
        if not self.limits:
            return float(np.maximum(slopes * levels, slopes * (levels - 1)).sum()), []
        rows, equal = (self._slopes(y, each) * self._roots for each in (False, True))
        room, slacks = np.column_stack([-levels, 1 - levels]), self.discrete.slacks(levels)
        found = all(np.isfinite(a).all() for a in (slopes, rows, equal)) and optimize.linprog(
            slopes, -rows, self._slacks(y, False).clip(0), equal, np.zeros(len(equal)), room
        )
        if not (found and found.success):
            return np.nan, [np.zeros(len(each)) for each in slacks]
        left = {False: iter(-found.ineqlin.marginals), True: iter(found.eqlin.marginals)}
        prices = [
            np.fromiter(left[limit.is_equality], float, len(own)) / size
            for limit, own, size in zip(self.limits, slacks, self.scales.limits, strict=True)
        ]
        return max(0.0, -float(found.fun)), prices

    def gap(self, levels: Array) -> Gap:
        on_grid, prices = self._prices(levels)
        every, real = self.discrete.gains(levels, self.scales.objective, prices)
        return Gap(float(np.maximum(on_grid, every.sum())), every, real)
