"""Profile-likelihood intervals.

The profile of a quantity is the least loss at each of its values. It is found here with one more
residual, which pulls the quantity towards a target. Wherever that leaves it, the rest are at their
best for that value, so the point lies on the profile. This serves R0 as well as an estimate.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass

import numpy as np
from scipy import special

from nsfdcli.formulas.evaluate import Array
from nsfdcli.studies.fit import losses
from nsfdcli.studies.fit.estimation import Estimator, descend

Quantity = Callable[[Array], Array]  # of many places at once

_RISE = 0.45  # of the root of the deviance, from one point to the next
_PAST = 1.2  # times the limit, to which a profile is followed
_LONGEST = 0.1  # a step, as a share of the bounds or in the logarithm of R0
_MOST_STEPS = 40
_PULL = 20  # a target that is missed by one step costs this many standard errors
_NOISE = 0.01  # of the deviance
_UNDEFINED = 1e30  # the pull where the quantity has no finite value
_COST_TOLERANCE, _DISPERSION_TOLERANCE = 1e-7, 1e-2  # looser than those of the fit itself
_STUCK = 1e-3  # a profile ends where it advances by no more than this share of a step
_LEAST_RISE = 1e-9  # so that a flat profile does not divide by zero
_STEP_FACTORS = (0.2, 3)  # the least and the most, from one step to the next
_MOST_REFINEMENTS = 12  # of an end of the interval
_AT_LIMIT = 2e-3  # in the root of the deviance


class BetterFit(Exception):
    """A profile has left a local minimum for a lower one."""

    def __init__(self, place: Array) -> None:
        self.place = place


@dataclass(frozen=True)
class _Point:
    place: Array
    value: float
    deviance: float

    @property
    def root(self) -> float:
        return float(np.sqrt(max(self.deviance, 0)))


@dataclass(frozen=True)
class Profile:
    values: Array  # in order
    deviances: Array
    limit: float  # the deviance at the ends of the interval
    interval: tuple[float, float]
    is_open: bool  # whether an end is where the bounds stopped the profile


class Profiler:
    """The deviance is twice the fall in log-likelihood, and is held to chi-squared.

    For squares it is the rise in their sum over the residual variance, and is held to F.
    """

    def __init__(self, estimator: Estimator, place: Array) -> None:
        self._estimator, self._place = estimator, place
        self._least = self._loss(estimator, place)
        free = len(estimator.data) - len(place)
        by_squares = estimator.loss == "squares"
        self._variance = self._least / free if by_squares else 1.0
        self._quantile = special.stdtrit(free, 0.975) if by_squares else special.ndtri(0.975)

    @staticmethod
    def _loss(estimator: Estimator, place: Array) -> float:
        means = estimator.predict(place[None])[0]
        total = losses.total(estimator.loss, estimator.data, means, estimator.dispersion)
        return total if estimator.loss == "squares" else 2 * total

    def _pulled(self, quantity: Quantity, start: Array, target: float, step: float) -> _Point:
        estimator = copy(self._estimator)
        weight = _PULL * np.sqrt(self._variance) / abs(step)

        def residuals(places: Array) -> Array:
            pull = weight * (quantity(places) - target)
            pull = np.nan_to_num(pull, nan=_UNDEFINED, posinf=_UNDEFINED, neginf=_UNDEFINED)
            return np.column_stack([estimator.residuals(places), pull])

        def improve(place: Array) -> Array:
            return descend(residuals, place, _COST_TOLERANCE)[1]

        place = estimator.with_dispersion(start, improve, _DISPERSION_TOLERANCE)
        deviance = (self._loss(estimator, place) - self._least) / self._variance
        if deviance < -_NOISE:
            raise BetterFit(place)
        return _Point(place, float(quantity(place[None])[0]), deviance)

    def _outward(self, quantity: Quantity, best: _Point, step: float) -> list[_Point]:
        points = [best]
        while len(points) < _MOST_STEPS and points[-1].root < _PAST * self._quantile:
            last = points[-1]
            point = self._pulled(quantity, last.place, last.value + step, step)
            if not ((point.value - last.value) / step > _STUCK and np.isfinite(point.deviance)):
                break
            points.append(point)
            step *= np.clip(_RISE / max(point.root - last.root, _LEAST_RISE), *_STEP_FACTORS)
            step = float(np.clip(step, -_LONGEST, _LONGEST))
        return points

    def _crossing(self, quantity: Quantity, inside: _Point, outside: _Point) -> float:
        """By false position on the root of the deviance, which is nearly a straight line."""
        for _ in range(_MOST_REFINEMENTS):
            share = (self._quantile - inside.root) / (outside.root - inside.root)
            gap = outside.value - inside.value
            target = inside.value + share * gap
            if min(self._quantile - inside.root, outside.root - self._quantile) < _AT_LIMIT:
                break
            point = self._pulled(quantity, inside.place, target, gap / 5)
            if not inside.root < point.root < outside.root:
                break
            if point.root < self._quantile:
                inside = point
            else:
                outside = point
        return target

    def __call__(self, quantity: Quantity, half_width: float) -> Profile:
        """`half_width` is that from the curvature, and sets the first step."""
        best = _Point(self._place, float(quantity(self._place[None])[0]), 0.0)
        step = min(_RISE * half_width / self._quantile, _LONGEST / 2)
        sides = [self._outward(quantity, best, sign * step) for sign in (-1, 1)]
        ends, is_open = [], False
        for points in sides:
            last = max(at for at, point in enumerate(points) if point.root < self._quantile)
            if last + 1 < len(points):
                ends.append(self._crossing(quantity, points[last], points[last + 1]))
            else:
                ends.append(points[last].value)
                is_open = True
        points = [*reversed(sides[0]), *sides[1][1:]]
        return Profile(
            values=np.array([point.value for point in points]),
            deviances=np.array([max(point.deviance, 0) for point in points]),
            limit=float(self._quantile**2),
            interval=(ends[0], ends[1]),
            is_open=is_open,
        )
