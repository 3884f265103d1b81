"""Minimises a fit's loss from several starts, and says how well the data fix the estimates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from nsfdcli.formulas.evaluate import Array
from nsfdcli.progress import Progress
from nsfdcli.spec.errors import SpecError
from nsfdcli.studies.fit import losses

# Places and steps are shares of the way between the bounds.
_DIFFERENCE = 1e-5  # the step of a difference quotient
_NEAR_ZERO = 100 * _DIFFERENCE  # below this place, smaller steps are tried
_SHRINKS = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10)  # of the step
_SLOPES_AGREE = 1e-3  # of the largest slope

_FAILED = 1e60  # the residual of a run that blew up
_STRETCH = 2.0**20  # SciPy moves a start that is within 1e-10 of a bound
_INSIDE = (1e-15, 1 - 1e-9)  # the places from which a descent may start
_COST_TOLERANCE, _PLACE_TOLERANCE = 1e-12, 1e-15  # relative changes that end a descent
_EVALUATIONS = 60  # of a descent, for each estimate and once more
_FIRST_DISPERSION = 10.0
_ROUNDS = 30  # of fitting the estimates and the dispersion in turn
_DISPERSION_TOLERANCE = 1e-4  # the change in its logarithm that ends those rounds
_SCREENED = 12  # random points tried for each start
_LOWEST_TRIED = 1e-10  # place, above a bound of zero
_SAME_COST = 1e-5  # two starts whose costs differ by this share reached one minimum
_ROUND_OFF = 1e-14  # of the cost of predicting 1 throughout; it decides where a fit is exact

_FLAT = 1e-4  # a direction this much flatter than the steepest is not determined
_ALONG_FLAT = 1e-2  # nor is a quantity with this share of its gradient in such a direction
_IDLE = 1e-9  # an estimate does nothing if its effect is this share of that of halving the data
_NORMAL_FREEDOM = 1e9  # degrees of freedom at which Student's t is the normal law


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
        values = np.where(self.logarithmic, np.exp(warped * self.logarithmic), warped)
        return values.clip(*self.bounds.T)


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
    for at in np.flatnonzero(place < _NEAR_ZERO):
        for shrink in _SHRINKS:
            finer = _differences(function, place, shrink * moves[at : at + 1])[:, 0]
            agree = np.abs(finer - found[:, at]).max() < _SLOPES_AGREE * np.abs(finer).max()
            found[:, at] = finer
            if agree or shrink < 10 * place[at]:  # the step is then tiny beside the place
                break
    return found


@np.errstate(all="ignore")
def descend(
    residuals: Callable[[Array], Array], place: Array, tolerance: float = _COST_TOLERANCE
) -> tuple[float, Array]:
    """Half the least sum of squares near a place, and where that is.

    The method is SciPy's trust-region reflective one, which keeps within the bounds.
    """
    found = optimize.least_squares(
        fun=lambda at: residuals(at[None] / _STRETCH)[0],
        x0=place.clip(*_INSIDE) * _STRETCH,
        jac=lambda at: slopes(residuals, at / _STRETCH) / _STRETCH,
        bounds=(0, _STRETCH),
        x_scale="jac",
        ftol=tolerance,
        xtol=_PLACE_TOLERANCE,
        gtol=None,
        max_nfev=_EVALUATIONS * (len(place) + 1),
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
        self.dispersion = _FIRST_DISPERSION if loss == "negative-binomial" else np.inf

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
        def improve(start: Array) -> Array:
            return descend(self.residuals, start)[1]

        return self.with_dispersion(place, improve, _DISPERSION_TOLERANCE)

    def minimise(
        self, first: Array, starts: int, seed: int, progress: Progress | None
    ) -> tuple[Array, int]:
        """The best place, and the number of starts that reached it."""
        random = np.random.default_rng(seed)
        places = [first[None], *(random.random((_SCREENED, len(first))) for _ in range(starts - 1))]
        for group in places[1:]:  # half of the points try every order of magnitude
            group[::2] = np.where(self.linear, _LOWEST_TRIED ** (group[::2] ** 2), group[::2])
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
            remedy = "Check the bounds, the step and the formulas in observe."
            raise SpecError(("fit", "estimate"), cause, remedy)
        cost, place = min(ends, key=lambda end: end[0])
        scale = (self.against(0 * self.data + 1) ** 2).sum()
        near = cost * (1 + _SAME_COST) + _ROUND_OFF * scale
        if self.loss == "negative-binomial":
            place = self.polish(place)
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
        if np.abs(self.flat @ scaled).max(initial=0) > _ALONG_FLAT * np.linalg.norm(scaled):
            return np.inf
        return float(self.spread * np.linalg.norm(gradient @ self.inverse))


def precision(estimator: Estimator, place: Array) -> Precision:
    """The Gauss–Newton approximation: the estimates' covariance is the variance times (J'J)^-1.

    J is the Jacobian of the residuals. With its columns scaled to length one, its singular value
    decomposition gives the pseudo-inverse and the flat directions.
    """
    jacobian = slopes(estimator.residuals, place)
    residuals = estimator.residuals(place[None])[0]
    sizes = np.linalg.norm(jacobian, axis=0)
    idle = sizes <= _IDLE * np.linalg.norm(estimator.against(estimator.data / 2))
    sizes[idle] = sizes.max() or 1
    left, singular, right = np.linalg.svd(jacobian * ~idle / sizes, full_matrices=False)
    kept = singular > _FLAT * singular[0]
    inverse = (right[kept].T / singular[kept]) @ left[:, kept].T / sizes[:, None]
    free = len(residuals) - kept.sum()
    # Poisson counts have a known variance. Otherwise it is estimated, which widens the interval.
    variances = {"squares": residuals @ residuals / free, "poisson": 1}
    variance = variances.get(estimator.loss, len(residuals) / free)
    quantile = special.stdtrit(_NORMAL_FREEDOM if estimator.loss == "poisson" else free, 0.975)
    spread = float(quantile * np.sqrt(variance))
    return Precision(inverse=inverse, flat=right[~kept], sizes=sizes, spread=spread)
