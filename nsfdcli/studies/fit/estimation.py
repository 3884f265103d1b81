"""Minimises a fit's loss from several starts, and says how well the data fix the estimates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from nsfdcli.formulas.evaluate import Array
from nsfdcli.progress import Progress
from nsfdcli.spec.errors import SpecError
from nsfdcli.studies.fit import losses

_DIFFERENCE = 1e-5  # of the way between the bounds
_FLAT = 1e-4  # a direction this much flatter than the steepest is not determined
_FAILED = 1e60  # the residual of a run that blew up
_STRETCH = 2.0**20  # SciPy moves a start that is within 1e-10 of a bound
_ROUNDS = 30  # of fitting the estimates and the dispersion in turn
_SCREENED = 12  # random points tried for each start


class Box:
    """Coordinates from 0 to 1 between the bounds; logarithmic where those are above zero."""

    def __init__(self, bounds: Array) -> None:
        self.bounds, self.logarithmic = bounds, bounds[:, 0] > 0
        self._low, self._high = self._warp(bounds.T)

    def _warp(self, values: Array) -> Array:
        return np.where(self.logarithmic, np.log(np.where(self.logarithmic, values, 1)), values)

    def place(self, values: Array) -> Array:
        return (self._warp(values.clip(*self.bounds.T)) - self._low) / (self._high - self._low)

    def values(self, places: Array) -> Array:
        warped = self._low + places * (self._high - self._low)
        return np.where(self.logarithmic, np.exp(warped * self.logarithmic), warped).clip(
            *self.bounds.T
        )


@np.errstate(all="ignore")
def _differences(function: Callable[[Array], Array], place: Array, moves: Array) -> Array:
    up, down = (np.clip(place + sign * moves, 0, 1) for sign in (1, -1))
    above, below = np.split(function(np.concatenate([up, down])), 2)
    return np.atleast_2d((above - below).T) / (up - down).sum(axis=1)


@np.errstate(all="ignore")
def slopes(function: Callable[[Array], Array], place: Array) -> Array:
    """Central differences, one-sided at a bound. `function` takes many places at once.

    Close to a bound of zero, a value may act on a scale far below the range. Its step then shrinks
    until two of them agree.
    """
    moves = _DIFFERENCE * np.eye(len(place))
    found = _differences(function, place, moves)
    for at in np.flatnonzero(place < 100 * _DIFFERENCE):
        for shrink in (1e-2, 1e-4, 1e-6, 1e-8, 1e-10):
            finer = _differences(function, place, shrink * moves[at : at + 1])[:, 0]
            agree = np.abs(finer - found[:, at]).max() < 1e-3 * np.abs(finer).max()
            found[:, at] = finer
            if agree or shrink < 10 * place[at]:
                break
    return found


@np.errstate(all="ignore")
def descend(
    residuals: Callable[[Array], Array], place: Array, tolerance: float = 1e-12
) -> tuple[float, Array]:
    """Half the least sum of squares near a place, and where that is."""
    found = optimize.least_squares(
        lambda at: residuals(at[None] / _STRETCH)[0],
        place.clip(1e-15, 1 - 1e-9) * _STRETCH,
        lambda at: slopes(residuals, at / _STRETCH) / _STRETCH,
        bounds=(0, _STRETCH),
        x_scale="jac",
        ftol=tolerance,
        xtol=1e-15,
        gtol=None,
        max_nfev=60 * len(place) + 60,
    )
    return found.cost, found.x / _STRETCH


class Estimator:
    def __init__(
        self,
        predict: Callable[[Array], Array],
        data: Array,
        loss: str,
        linear: Array | bool = False,
    ) -> None:
        """`predict` gives a row of means for each row of places; `linear` marks bounds of zero."""
        self.linear = linear
        self.predict, self.data, self.loss = predict, data, loss
        self.dispersion = 10.0 if loss == "negative-binomial" else np.inf

    def against(self, means: Array) -> Array:
        with np.errstate(all="ignore"):
            found = losses.residuals(self.loss, self.data, means, self.dispersion)
        return np.where(np.abs(found) < _FAILED, found, _FAILED)

    def residuals(self, places: Array) -> Array:
        return self.against(self.predict(places))

    def with_dispersion(
        self, place: Array, improve: Callable[[Array], Array], tolerance: float
    ) -> Array:
        """Improves the place, in turn with the dispersion if the loss has one."""
        for _ in range(_ROUNDS):
            place = improve(place)
            if self.loss != "negative-binomial":
                break
            before = self.dispersion
            self.dispersion = losses.best_dispersion(self.data, self.predict(place[None])[0])
            if abs(np.log(before / self.dispersion)) < tolerance:
                break
        return place

    def polish(self, place: Array) -> Array:
        return self.with_dispersion(place, lambda at: descend(self.residuals, at)[1], 1e-4)

    def minimise(
        self, first: Array, starts: int, seed: int, progress: Progress | None
    ) -> tuple[Array, int]:
        """The best place, and the number of starts that reached it."""
        random = np.random.default_rng(seed)
        places = [first[None], *(random.random((_SCREENED, len(first))) for _ in range(starts - 1))]
        for group in places[1:]:  # half of the points try every order of magnitude
            group[::2] = np.where(self.linear, 1e-10 ** (group[::2] ** 2), group[::2])
        ends = []
        for done, group in enumerate(places, start=1):
            costs = (self.residuals(group) ** 2).sum(axis=1)
            if costs.min() < _FAILED**2:
                ends.append(descend(self.residuals, group[costs.argmin()]))
            if progress:
                progress(done / (starts + 1))
        if not ends:
            cause = (
                "at every value tried within these bounds, a run fails or a row has no prediction"
            )
            raise SpecError(
                ("fit", "estimate"),
                cause,
                "Check the bounds, the step and the formulas in observe.",
            )
        cost, place = min(ends, key=lambda end: end[0])
        near = cost * (1 + 1e-5) + 1e-14 * (self.against(0 * self.data + 1) ** 2).sum()
        place = self.polish(place) if self.loss == "negative-binomial" else place
        return place, sum(other <= near for other, _ in ends)


@dataclass(frozen=True)
class Precision:
    """The quadratic approximation of the loss at its minimum."""

    inverse: Array  # from a change in the residuals to the change in the estimates
    flat: Array  # rows: the directions that the data do not determine
    sizes: Array  # the length of each column of the Jacobian
    spread: float  # the residuals' standard deviation, times the quantile of a 95% interval

    def half_width(self, gradient: Array) -> float:
        """Of the interval of a quantity with this gradient; infinite if it is not determined."""
        scaled = gradient / self.sizes
        if np.abs(self.flat @ scaled).max(initial=0) > 1e-2 * np.linalg.norm(scaled):
            return np.inf
        return float(self.spread * np.linalg.norm(gradient @ self.inverse))


def precision(estimator: Estimator, place: Array) -> Precision:
    jacobian, residuals = slopes(estimator.residuals, place), estimator.residuals(place[None])[0]
    sizes = np.linalg.norm(jacobian, axis=0)
    idle = sizes <= 1e-9 * np.linalg.norm(estimator.against(estimator.data / 2))
    sizes[idle] = sizes.max() or 1
    left, singular, right = np.linalg.svd(jacobian * ~idle / sizes, full_matrices=False)
    kept = singular > _FLAT * singular[0]
    inverse = (right[kept].T / singular[kept]) @ left[:, kept].T / sizes[:, None]
    free = len(residuals) - kept.sum()
    # Poisson counts have a known variance. Otherwise it is estimated, which widens the interval.
    variance = {"squares": residuals @ residuals / free, "poisson": 1}.get(
        estimator.loss, len(residuals) / free
    )
    quantile = special.stdtrit(1e9 if estimator.loss == "poisson" else free, 0.975)
    return Precision(inverse, right[~kept], sizes, float(quantile * np.sqrt(variance)))
