"""Stability and thresholds of Volterra equations."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from nsfdcli.dynamics.spectra.roots import distinct, refine
from nsfdcli.formulas.calculus import derivatives, jacobian
from nsfdcli.formulas.evaluate import Array, Evaluator, MatrixEvaluator, Values, bind, value_of
from nsfdcli.models.integrals import Kernel, kernel_at
from nsfdcli.models.model import Model

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_EDGES = 60  # of panels: this many evenly spaced, and at most this many of the kernel's own
_EXPONENTIAL = 1e-11  # the share by which a kernel may differ from one
_LEAST_MASS = 1e-25  # of the largest
_LATE_SHARE = 0.3  # of a kernel, which lies past its typical age
_REAL_SEEDS, _FREQUENCIES = (0, 3), np.linspace(1, 40, 27)  # over the typical age
_NEGLIGIBLE_TAIL = 1e-6
_LEVELS = np.geomspace(1e-6, 1e9, 6001)  # of x, between which critical points are sought
_TOLERANCE = 1e-15  # for Brent's method


def _exponential(kernel: Kernel, reach: float) -> tuple[float, float] | None:
    """The height and rate of a kernel that is an exponential."""
    ages = np.linspace(0, reach, 50)
    heights = kernel(ages)
    rate = np.log(heights[0] / heights[-1]) / reach
    matches = np.allclose(heights, heights[0] * np.exp(-rate * ages), rtol=_EXPONENTIAL, atol=0)
    return (heights[0], rate) if matches and np.isfinite(rate) else None


@lru_cache(maxsize=16)
def _quadrature(kernel: Kernel, reach: float) -> tuple[Array, Array]:
    """Ages and masses that stand for the kernel in its Laplace transform.

    By Gauss-Legendre quadrature on panels, each scaled to the kernel's integral over it.
    """
    edges = np.union1d(np.linspace(0, reach, _EDGES), kernel.cuts[kernel.cuts < reach][-_EDGES:])
    half = np.diff(edges)[:, None] / 2
    ages = edges[:-1, None] + half * (1 + _NODES)
    masses = half * _WEIGHTS * kernel(ages)
    sums = masses.sum(axis=1, keepdims=True)
    masses *= np.where(sums == 0, 1, kernel.integrals(edges)[:, None] / sums)
    kept = np.abs(masses) >= _LEAST_MASS * np.abs(masses).max()
    return ages[kept], masses[kept]


def characteristic_roots(model: Model, state: Array, values: Values) -> Array | None:
    """Roots of det(1 - K(z) g'(x)) = 0, where K holds the Laplace transforms of the kernels.

    A stable state may have none where those converge.
    """
    rates = jacobian([part.rate for part in model.integrals], model.states)
    slopes = MatrixEvaluator(rates)({**values, **bind(model.states, state)})
    if not np.isfinite(slopes).all():
        return None
    kernels = [kernel_at(part.kernel, values) for part in model.integrals]
    reaches = [kernel.reach() for kernel in kernels]
    with np.errstate(all="ignore"):
        simple = [_exponential(*pair) for pair in zip(kernels, reaches, strict=True)]
        if None not in simple:
            heights, decays = np.array(simple).T
            return np.linalg.eigvals(heights[:, None] * slopes - np.diag(decays))
        ages, masses = np.moveaxis(np.array(_padded(kernels, reaches)), 1, 0)

    def pencil(z: Array) -> tuple[Array, Array]:
        terms = masses * np.exp(-z[:, None, None] * ages)
        transform = terms.sum(axis=-1)[..., None]
        slope = (terms * ages).sum(axis=-1)[..., None]
        return np.eye(model.size) - transform * slopes, slope * slopes

    typical = max(kernel.reach(_LATE_SHARE) for kernel in kernels)
    seeds = np.r_[_REAL_SEEDS, 1j * _FREQUENCIES] / typical
    scale = 1 / typical
    if model.size == 1 and _never_rises(kernels[0], ages[0]):
        roots = refine(pencil, seeds[: len(_REAL_SEEDS)], scale, iterations=60)
    else:
        roots = refine(pencil, seeds, scale, iterations=25)
    roots = distinct(roots, scale)
    # A root of the shortened kernel is one of the whole only if the cut-off tail is negligible.
    tails = [
        abs(k(np.array(r), 1)) * r * np.exp(-roots.real * r)
        for k, r in zip(kernels, reaches, strict=True)
    ]
    return roots[np.max(tails, axis=0) * np.abs(slopes).max() < _NEGLIGIBLE_TAIL]


def _never_rises(kernel: Kernel, ages: Array) -> bool:
    heights = kernel(np.append(ages[0] / 2, ages))
    return bool((np.diff(heights) <= 0).all())


def _padded(kernels: list[Kernel], reaches: list[float]) -> list[Array]:
    rules = [np.array(_quadrature(*pair)) for pair in zip(kernels, reaches, strict=True)]
    longest = max(rule.shape[1] for rule in rules)
    return [np.pad(rule, [(0, 0), (0, longest - rule.shape[1])]) for rule in rules]


def thresholds(model: Model, values: Values) -> tuple[float, float] | None:
    """R0^c and R0^m of a single equation, whose endemic states solve R0 f(x) = 1.

    They are 1/max and 1/min of f over zero and its critical points, which Brent's method locates.
    """
    if len(model.integrals) != 1:
        return None
    from scipy.optimize import brentq

    [x], rate = model.states, model.integrals[0].rate
    f = rate / x / value_of(derivatives([rate], x)[0], {**values, x: 0.0})
    curve = Evaluator([f, *derivatives([f], x)])
    heights, slopes = curve({**values, x: _LEVELS}).T
    inside = np.minimum.accumulate(heights) > 0
    turns = [
        brentq(lambda at: curve({**values, x: at})[1], *ends, xtol=_TOLERANCE)
        for ends, (a, b) in zip(pairwise(_LEVELS[inside]), pairwise(slopes[inside]), strict=True)
        if a * b < 0 or (a != 0 and b == 0)
    ]
    levels = [1.0, *(float(curve({**values, x: turn})[0]) for turn in turns)]
    return (1 / max(levels), 1 / min(levels)) if inside.any() else None
