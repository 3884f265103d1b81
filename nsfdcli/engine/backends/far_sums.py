"""The far part of Volterra sums, by fast Fourier transforms, in about n log^2 n operations.

Lags from B to 2B form a band, for B = NEAR, 2 NEAR, 4 NEAR and so on. Each block of B terms is
convolved with the band as soon as it is complete, which is just before its first sum is needed.
Both are first tilted by the exponential that levels the band, so that round-off stays small against
sums that are themselves tiny. A bound on that round-off is kept with every sum.
"""

import numpy as np

from nsfdcli.formulas.evaluate import Array

NEAR = 512
_STEEPEST = 300.0  # the largest exponent of a tilt
_ROUND_OFF = 1e-15  # of a convolution by transforms, as a share of the product of the two norms


class _Band:
    def __init__(self, weights: Array) -> None:
        self.size = size = len(weights)
        first, last = np.flatnonzero(weights)[[0, -1]]
        fall = np.log(abs(weights[first])) - np.log(abs(weights[last]))
        rate = np.clip(fall / max(last - first, 1), -_STEEPEST / size, _STEEPEST / size)
        self.tilt = np.exp(rate * (np.arange(size) - size / 2))
        self.untilt = np.exp(-rate * (np.arange(2 * size) - size))
        tilted = weights * self.tilt
        self.height = np.abs(tilted).max()
        self.spectrum = np.fft.rfft(tilted / self.height, 2 * size)
        self.norm = np.linalg.norm(tilted / self.height)

    def add(self, terms: Array, sums: Array, doubts: Array) -> None:
        """Convolve by the convolution theorem, padded to twice the size so that nothing wraps."""
        tilted = terms * self.tilt
        if height := np.abs(tilted).max():
            tilted /= height
            count = min(len(sums), 2 * self.size)
            scale = self.untilt[:count] * self.height * height
            product = np.fft.irfft(np.fft.rfft(tilted, 2 * self.size) * self.spectrum)
            sums[:count] += product[:count] * scale
            doubts[:count] += _ROUND_OFF * self.norm * np.linalg.norm(tilted) * scale


class FarSums:
    def __init__(self, weights: Array) -> None:
        self._bands = []
        size = NEAR
        while size < len(weights):
            if (band := weights[size : 2 * size]).any():
                self._bands.append(_Band(np.pad(band, (0, size - len(band)))))
            size *= 2

    def update(self, done: int, terms: Array, sums: Array, doubts: Array) -> None:
        """Spread every block of terms that ends after `done` steps."""
        for band in self._bands:
            if done % band.size == 0:
                band.add(terms[done - band.size : done], sums[done:], doubts[done:])


def shared_far_sums(weights: Array) -> list[FarSums]:
    """For each row. Neighbours with the same weights, as under one fractional order, share one."""
    found: list[FarSums] = []
    for at, row in enumerate(weights):
        found.append(found[-1] if at and np.array_equal(row, weights[at - 1]) else FarSums(row))
    return found
