"""Whether the residuals of a fit are what its loss assumes: independent, and of one spread.

Each test is at a level of one in a thousand, and must also find a fault large enough to matter.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from nsfdcli.formulas.evaluate import Array
from nsfdcli.studies.findings import Caution
from nsfdcli.studies.fit.observations import Observations

_LEVEL = 1e-3
_OVERDISPERSED = 1.5  # times the variance of Poisson counts
_VISIBLE = 0.005  # of the data's spread; residuals below this are the scheme's or rounding's
_VISIBLE_OF_LARGEST = 1e-6  # of the largest value, added to that for data with no spread
_LARGE_FOR_COUNTS = 0.8  # a root mean square of residuals; counts' own noise gives 1
_FEWEST_FREE = 3  # degrees of freedom, for a test of an outlier
_IN_RUNS = 1.2  # Durbin and Watson's statistic must be below this; independent residuals give 2
_ONE_SIDED = 0.7  # the least mean of deviance residuals that counts
_FEWEST = 6  # rows of a column, for a test of their order or their spread
_WORSE = 1.5  # times the variance of a column
_NAMED = 3  # rows


@dataclass(frozen=True)
class Residuals:
    loss: str
    columns: list[str]
    data: Observations
    fitted: Array
    values: Array  # like the data's; NaN where a cell was not used
    estimated: int

    @property
    def used(self) -> Array:
        return np.asarray(np.isfinite(self.values))

    def matter(self, sizes: Array, seen: Array) -> bool:
        """Whether residuals of these sizes are large, for data with the values `seen`."""
        size = np.sqrt(np.mean(sizes**2))
        if self.loss == "squares":
            return bool(size > _VISIBLE * seen.std() + _VISIBLE_OF_LARGEST * np.abs(seen).max())
        return bool(size > _LARGE_FOR_COUNTS)


def _overdispersion(fit: Residuals) -> Iterator[str]:
    """The deviance of Poisson counts, against the chi-squared law."""
    deviance, free = np.nansum(fit.values**2), fit.used.sum() - fit.estimated
    is_large = deviance > _OVERDISPERSED * free and special.chdtrc(free, deviance) < _LEVEL
    if fit.loss == "poisson" and is_large:
        yield f"the deviance is {deviance / free:.3g} times that of Poisson counts"


def _outlier(fit: Residuals, own: Array, seen: Array) -> bool:
    """The largest against the spread of the rest, with Bonferroni's correction."""
    sizes, chance = np.sort(np.abs(own)), _LEVEL / (2 * fit.used.sum())
    if fit.loss == "poisson":
        return bool(sizes[-1] > -special.ndtri(chance))
    free = len(own) - 1 - fit.estimated
    # Even a quarter of the largest must matter.
    if free < _FEWEST_FREE or not fit.matter(sizes[-1:] / 4, seen):
        return False
    spread = np.sqrt((sizes[:-1] ** 2).sum() / free)
    return bool(sizes[-1] > -special.stdtrit(free, chance) * spread)


def _in_runs(own: Array) -> bool:
    """Durbin and Watson's statistic, against the beta law with its mean and variance."""
    count = len(own)
    statistic = (np.diff(own) ** 2).sum() / (own**2).sum()
    shape = (count**2 - 1) / (2 * (count - 2)) - 0.5
    return bool(statistic < _IN_RUNS and special.betainc(shape, shape, statistic / 4) < _LEVEL)


def _to_one_side(fit: Residuals, own: Array) -> bool:
    """Student's test of the mean. Small counts always leave small residuals of one sign."""
    if fit.loss != "squares" and abs(own.mean()) < _ONE_SIDED:
        return False
    limit = -special.stdtrit(len(own) - 1, _LEVEL / 2)
    return bool(abs(own.mean()) > limit * own.std(ddof=1) / np.sqrt(len(own)))


def _of_column(fit: Residuals, at: int) -> Iterator[str]:
    used, name = fit.used[:, at], f"'{fit.columns[at]}'"
    own, seen, fitted = fit.values[used, at], fit.data.values[used, at], fit.fitted[used, at]
    if len(own) and _outlier(fit, own, seen):
        yield f"a value of {name} lies far from the curve"
    if len(own) < _FEWEST or not fit.matter(own, seen):
        return
    unexplained = np.mean((seen - fitted) ** 2)
    if unexplained > _WORSE * seen.var() > 0:
        yield f"a constant would fit {name} better"
    elif _to_one_side(fit, own):
        yield f"{name} lies {'above' if own.mean() > 0 else 'below'} the curve"
    elif _in_runs(own):
        yield f"{name} lies above and below the curve in long runs"


def _worst(fit: Residuals) -> str:
    sizes, data = np.nan_to_num(np.abs(fit.values)), fit.data
    ranked = np.argsort(-sizes, axis=None, kind="stable")[: min(_NAMED, fit.used.sum())]
    texts = []
    for row, at in zip(*np.unravel_index(ranked, sizes.shape), strict=True):
        text = (
            f"{data.labels[row]} (t = {data.times[row]:g}) has {data.values[row, at]:.6g} "
            f"for the model's {fit.fitted[row, at]:.4g}"
        )
        if len(fit.columns) > 1:
            text += f" in '{fit.columns[at]}'"
        texts.append(text)
    return "; ".join(texts)


def poor_fit(fit: Residuals, hint: str | None) -> list[Caution]:
    """`hint` is a likely cause, where one is known."""
    spread = list(_overdispersion(fit))
    faults = spread + [text for at in range(len(fit.columns)) for text in _of_column(fit, at)]
    if not faults:
        return []
    advice = "Check those rows, the model and the bounds"
    advice += ", or use the loss negative-binomial." if spread else "."
    message = (
        f"The estimates and their intervals are not to be trusted: {', and '.join(faults[:2])}. "
        f"At worst, {_worst(fit)}. {hint or advice}"
    )
    return [Caution("poor-fit", message)]
