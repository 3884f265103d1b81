"""Estimates a run's error by running it again at another step."""

from dataclasses import dataclass, replace

import numpy as np

from nsfdcli.engine.backends.reference import TIGHT
from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Readout, Solution
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.conditions import MIDDLE
from nsfdcli.formulas.evaluate import Array, Values, evaluate
from nsfdcli.formulas.expr import H, T
from nsfdcli.models.model import Model
from nsfdcli.progress import Progress
from nsfdcli.schemes.method import Method
from nsfdcli.studies.refinement.in_space import on_grid, regridded

_COMPARED_ROWS = 2000
_COMPARED_FRAMES = 6
_LONG_RUN = 10**6  # steps times cells; such a run is compared with a coarser one, which is cheaper


@dataclass(frozen=True)
class Estimate:
    absolute: float  # the largest error of any compartment at any compared time
    relative: float  # the largest error as a share of its compartment's range
    worst: str  # the compartment with that share
    from_grid: bool  # whether most of its error comes from the space step


def other_clock(
    simulator: Simulator, values: Values, clock: Clock, may_coarsen: bool = False
) -> tuple[Clock, float]:
    """A second clock, and the ratio of its error to the first one's."""
    if clock.step is None:
        tolerance = clock.tolerance or TIGHT
        factor = 0.1 if tolerance > 1e-11 else 100.0
        absolute = factor * clock.absolute_tolerance
        return replace(clock, tolerance=factor * tolerance, absolute_tolerance=absolute), factor
    step = min(clock.step, clock.span)
    # A bounded denominator can stop the clock at h and at h/2 alike, and the two runs then agree.
    factors = 0.5 ** np.arange(-1, 60)
    here = {x: nodes.flat[0] for x, nodes in simulator.model.coordinates().items()}
    here |= {T: clock.start, MIDDLE: clock.start, H: step * factors}
    runs_true = evaluate([simulator.denominator], {**values, **here})[:, 0] >= 0.8 * step * factors
    runs_true[:2] = may_coarsen and runs_true[0], False
    factor = max(factors[runs_true].max(initial=0), min(0.5, clock.steps / (10 * _LONG_RUN)))
    if not simulator.model.autonomous and not simulator.model.integrals:
        factor *= 0.9137  # whole fractions of a step can all meet a periodic rate at one phase
    return replace(clock, step=float(factor * step)), factor**simulator.method.order


def _compared(model: Model, count: int) -> Array:
    """The rows to compare. The first hold a fast outbreak, which even spacing would miss."""
    most = _COMPARED_FRAMES if model.space else _COMPARED_ROWS
    spread = np.linspace(0, count - 1, most), np.geomspace(1, count, most) - 1
    return np.unique(np.round(spread[: 1 if model.space else 2]).astype(int))[1:]


def _errors(rows: Array, others: Array, ratio: float, size: int) -> Array:
    return np.abs(rows - others)[..., :size].reshape(-1, size).max(axis=0) / abs(1 - ratio)


def _in_space(
    model: Model, method: Method, values: Values, clock: Clock, times: Array, rows: Array
) -> Array | None:
    """The error that comes from the grid. A small grid is refined, and a large one coarsened."""
    assert model.space is not None
    other = on_grid(
        model,
        model.space.step
        * (0.5 if rows[0].size * clock.steps < _LONG_RUN or min(model.space.intervals) < 4 else 2),
    )
    assert other.space is not None and clock.step is not None
    ratio = (other.space.spacings[0] / model.space.spacings[0]) ** 2
    if not method.scheme.splits and (ratio < 1 or "ratio" in method.options):
        clock = replace(clock, step=clock.step * ratio)
    second = Simulator(other, method, Readout(model.states)).one(values, clock, times)
    if second.failed:
        return None
    coarse = other.space if ratio > 1 else model.space
    both = (
        regridded(rows[..., : model.size], model.space, coarse),
        regridded(second.rows, other.space, coarse),
    )
    return _errors(*both, ratio, model.size)


def estimate(
    simulator: Simulator,
    values: Values,
    clock: Clock,
    solution: Solution,
    progress: Progress | None = None,
) -> Estimate | None:
    """Richardson's estimate. There is none if any of the runs fails."""
    if solution.failed:
        return None
    model, method = simulator.model, simulator.method
    picked = _compared(model, len(solution.times))
    times, rows = solution.times[picked], solution.rows[picked]
    in_time = in_space = np.zeros(model.size)
    if "ratio" not in method.options:  # such a scheme's two steps can only change together
        cells = rows[0].size // rows.shape[-1]
        # An explicit step in space may be stable at h and not at 2h.
        long = (
            clock.steps * cells > _LONG_RUN and (method.scheme.splits or not model.space)
            if clock.step
            else False
        )
        other, ratio = other_clock(simulator, values, clock, long and clock.steps >= 20)
        second = simulator.one(values, other, times, progress=progress)
        if second.failed:
            return None
        in_time = _errors(rows, second.rows, ratio, model.size)
    if model.space:
        if (found := _in_space(model, method, values, clock, times, rows)) is None:
            return None
        in_space = found
    errors, low, high = (
        in_time + in_space,
        solution.minima[: model.size],
        solution.maxima[: model.size],
    )
    shares = errors / (high - low + 1e-8 * np.abs(high) + 1e-300)
    worst = shares.argmax()
    return Estimate(
        errors.max(), shares[worst], model.compartments[worst], in_space[worst] > in_time[worst]
    )
