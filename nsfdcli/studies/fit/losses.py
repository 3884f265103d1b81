"""The losses of a fit. Each is a sum of squared residuals, plus what the model cannot change."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import betaln, gammaln, xlogy

from nsfdcli.formulas.evaluate import Array

_SMALLEST_MEAN = 1e-12
_NEARLY_EQUAL = 1e-5  # a count and its mean, as a share of the mean
_LOG_DISPERSIONS = (-7, 16)  # the range of log k that is searched
_LOG_TOLERANCE = 1e-7


def residuals(loss: str, data: Array, means: Array, dispersion: float) -> Array:
    """Data less model; for counts, the deviance residuals.

    For a count y with the mean m, that is the root of 2 (y log(y / m) - r), signed as y - m.
    Poisson counts have r = y - m, and negative binomial ones r = (y + k) log((y + k) / (m + k)).
    """
    if loss == "squares":
        return data - means
    means = np.maximum(means, _SMALLEST_MEAN)
    gap = data - means
    rest = gap if loss == "poisson" else (data + dispersion) * np.log1p(gap / (means + dispersion))
    deviance = 2 * (xlogy(data, data / means) - rest)
    # Where the two nearly agree, the deviance cancels, and Pearson's form equals it.
    pearson = gap / np.sqrt(means + means**2 / dispersion)
    signed_root = np.sign(gap) * np.sqrt(np.abs(deviance))
    return np.where(abs(gap) < _NEARLY_EQUAL * means, pearson, signed_root)


def total(loss: str, data: Array, means: Array, dispersion: float) -> float:
    """The sum of squares, or the negative log-likelihood."""
    if loss == "squares":
        return float(((data - means) ** 2).sum())
    means, k = np.maximum(means, _SMALLEST_MEAN), dispersion
    if loss == "poisson":
        return float((means - xlogy(data, means) + gammaln(data + 1)).sum())
    ways = -betaln(data + 1, k) - np.log(data + k)
    return float((k * np.log1p(means / k) - xlogy(data, means / (means + k)) - ways).sum())


def aic(loss: str, least: float, observations: int, estimated: int) -> float:
    """2 k - 2 log L. Squares are taken as normal errors, and k counts a variance or dispersion."""
    if loss != "squares":
        count = estimated + 1 if loss == "negative-binomial" else estimated
        return 2 * count + 2 * least
    with np.errstate(divide="ignore"):
        deviance = observations * (np.log(2 * np.pi * least / observations) + 1)
    return float(2 * (estimated + 1) + deviance)


def best_dispersion(data: Array, means: Array) -> float:
    """The k of greatest likelihood, where the variance is mean + mean^2 / k. By Brent's method."""

    def loss(logarithm: float) -> float:
        return total("negative-binomial", data, means, np.exp(logarithm))

    found = minimize_scalar(loss, bounds=_LOG_DISPERSIONS, options={"xatol": _LOG_TOLERANCE})
    return float(np.exp(found.x))
