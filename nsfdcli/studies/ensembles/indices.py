"""Measures of sensitivity: partial rank correlation, and Sobol indices."""

import numpy as np
from scipy import stats

from nsfdcli.formulas.evaluate import Array

_RESAMPLES = 200  # of the bootstrap
_LEAST_UNEXPLAINED = 1e-12  # added to the sum of squares, which is zero for a perfect fit

# An output is averaged in bins along an input, to see whether it turns.
_PER_BIN = 15
_FEWEST_BINS, _MOST_BINS = 3, 12
_BEYOND_CHANCE = 6  # standard errors of a bin's mean
_LEAST_TURN = 0.05  # standard deviations of the output's ranks


def _standard_ranks(columns: Array) -> Array:
    ranks = stats.rankdata(columns, axis=0)
    with np.errstate(all="ignore"):
        return (ranks - ranks.mean(axis=0)) / ranks.std(axis=0)


class RankRegression:
    """The ranks of one output against those of all inputs."""

    def __init__(self, inputs: Array, output: Array) -> None:
        self.x, self.y = _standard_ranks(inputs), _standard_ranks(output)
        self._inverse = np.linalg.inv(self.x.T @ self.x)
        self.slopes = self._inverse @ (self.x.T @ self.y)
        self.residuals = self.y - self.x @ self.slopes

    def prcc(self) -> tuple[Array, Array]:
        """Each partial correlation and its p-value, from the t statistic of that input's slope.

        With f degrees of freedom, the correlation is t / sqrt(f + t^2). `ratio` is t / sqrt(f).
        """
        free = len(self.y) - len(self.slopes) - 1
        unexplained = self.residuals @ self.residuals + _LEAST_UNEXPLAINED
        ratio = self.slopes / np.sqrt(unexplained * np.diag(self._inverse))
        return ratio / np.sqrt(1 + ratio**2), 2 * stats.t.sf(np.abs(ratio) * np.sqrt(free), free)

    def turns(self) -> Array:
        """The inputs along which the output both rises and falls by more than chance allows."""
        bins = int(np.clip(len(self.y) // _PER_BIN, _FEWEST_BINS, _MOST_BINS))
        found = []
        for x, slope in zip(self.x.T, self.slopes, strict=True):
            groups = np.array_split((self.residuals + slope * x)[np.argsort(x)], bins)
            means = np.array([group.mean() for group in groups])
            noise = np.sqrt(np.mean([group.var() / max(len(group) - 1, 1) for group in groups]))
            rise = (means - np.minimum.accumulate(means)).max()
            fall = (np.maximum.accumulate(means) - means).max()
            found.append(min(rise, fall) > max(_BEYOND_CHANCE * noise, _LEAST_TURN))
        return np.array(found)

    @property
    def explained(self) -> float:
        return float(1 - self.residuals.var())


def _sobol(a: Array, b: Array, mixed: Array) -> Array:
    """Saltelli's estimator of the first-order indices, and Jansen's of the total ones.

    With the mean m and the variance V of a and b together, they are
    mean((b - m) (mixed - a)) / V and mean((a - mixed)^2) / (2 V).
    """
    both = np.concatenate([a, b])
    with np.errstate(all="ignore"):
        first = ((b - both.mean()) * (mixed - a)).mean(axis=1)
        return np.array([first, ((a - mixed) ** 2).mean(axis=1) / 2]) / both.var()


def sobol(blocks: Array, random: np.random.Generator) -> tuple[Array, Array]:
    """The indices by kind and input, and their 95% bootstrap intervals.

    `blocks` holds the output at the samples A, at B, and at A with each input in turn from B.
    """
    count = blocks.shape[1]
    draws = (blocks[:, random.integers(count, size=count)] for _ in range(_RESAMPLES))
    spread = np.quantile([_sobol(d[0], d[1], d[2:]) for d in draws], [0.025, 0.975], axis=0)
    return _sobol(blocks[0], blocks[1], blocks[2:]), np.moveaxis(spread, 0, -1)
