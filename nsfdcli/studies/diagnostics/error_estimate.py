"""Estimates a run's error by running it again at another step.

Where the second run's error is r times the first's, their difference is 1 - r times that error.
This is Richardson's estimate.
"""

from dataclasses import dataclass, replace

import numpy as np

from nsfdcli.engine.backends.reference import TIGHT
from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Solution
from nsfdcli.engine.timeline import Clock
from nsfdcli.formulas.conditions import MIDDLE
from nsfdcli.formulas.evaluate import Array, Values, evaluate
from nsfdcli.formulas.expr import H, T
from nsfdcli.formulas.operations import TINY
from nsfdcli.progress import Progress
from nsfdcli.studies.kinds.kind import Kind
from nsfdcli.studies.kinds.registry import kind_for

_LONG_RUN = 10**6  # steps times cells; such a run is compared with a coarser one, which is cheaper
_FEWEST_DOUBLED = 20  # steps
_MOST_STEPS = 10**7  # of a second run that is finer than half the step
_TIGHTEST = 1e-11  # a tolerance that can still be made ten times tighter
_NEARLY_THE_STEP = 0.8  # a denominator that is this share of h lets the clock run true
_OFF_PHASE = 0.9137  # whole fractions of a step can all meet a periodic rate at one phase
_APART = 64  # roundings
_FLAT = 1e-8  # of a compartment's size, which stands for the range of one that is constant


@dataclass(frozen=True, kw_only=True)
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
        factor = 0.1 if tolerance > _TIGHTEST else 100.0
        absolute = factor * clock.absolute_tolerance
        return replace(clock, tolerance=factor * tolerance, absolute_tolerance=absolute), factor
    model, step = simulator.model, min(clock.step, clock.span)
    # A bounded denominator can stop the clock at h and at h/2 alike, and the two runs then agree.
    factors = 0.5 ** np.arange(-1, 60)  # 2, 1, 1/2, ...
    here = {x: nodes.flat[0] for x, nodes in model.coordinates().items()}
    here |= {T: clock.start, MIDDLE: clock.start, H: step * factors}
    denominators = evaluate([simulator.denominator], {**values, **here})[:, 0]
    usable = denominators >= _NEARLY_THE_STEP * step * factors
    usable[0] &= may_coarsen
    usable[1] = False
    factor = max(factors[usable].max(initial=0), min(0.5, clock.steps / _MOST_STEPS))
    if not model.autonomous and not kind_for(model).needs_even_steps:
        factor *= _OFF_PHASE
    return replace(clock, step=float(factor * step)), factor ** simulator.method.order_on(model)


def _may_coarsen(kind: Kind, simulator: Simulator, clock: Clock, rows: Array) -> bool:
    if clock.step is None or clock.steps < _FEWEST_DOUBLED:
        return False
    cells = rows[0].size // rows.shape[-1]
    return clock.steps * cells > _LONG_RUN and kind.may_double_step(simulator.method)


def _is_apart(times: Array, clock: Clock) -> Array:
    """From the next. A second run would take two times that differ by round-off for one."""
    return np.diff(times, append=np.inf) > _APART * np.spacing(abs(times) + abs(clock.start))


def _is_between(times: Array, first: Solution, second: Solution, clock: Clock) -> Array:
    """The times at which only one of the runs has had an event, which both have in the end."""
    count = min(len(first.firings), len(second.firings))
    pairs = np.array([first.firings[:count, 0], second.firings[:count, 0]])
    pairs = pairs[:, pairs[0] != pairs[1]]
    slack = _APART * clock.resolution
    begun = np.searchsorted(pairs.min(axis=0) - slack, times)
    return np.asarray(begun > np.searchsorted(pairs.max(axis=0) + slack, times))


def estimate(
    simulator: Simulator,
    values: Values,
    clock: Clock,
    solution: Solution,
    progress: Progress | None = None,
) -> Estimate | None:
    """There is none if any of the runs fails."""
    if solution.failed:
        return None
    model, method, kind = simulator.model, simulator.method, kind_for(simulator.model)
    picked = np.unique(np.round(kind.compared_rows(len(solution.times))).astype(int))[1:]
    picked = picked[_is_apart(solution.times[picked], clock)]
    times, rows, size = solution.times[picked], solution.rows[picked], model.size
    in_time = np.zeros(size)
    if "ratio" not in method.options:  # such a scheme's two steps can only change together
        may_coarsen = _may_coarsen(kind, simulator, clock, rows)
        other, ratio = other_clock(simulator, values, clock, may_coarsen)
        second = simulator.one(values, other, times, progress=progress)
        if second.failed:
            return None
        gaps = np.abs(rows - second.rows)[~_is_between(times, solution, second, clock)][..., :size]
        in_time = gaps.reshape(-1, size).max(axis=0, initial=0) / abs(1 - ratio)
    if (in_space := kind.grid_error(method, values, clock, times, rows)) is None:
        return None
    errors, low, high = in_time + in_space, solution.minima[:size], solution.maxima[:size]
    shares = errors / (high - low + _FLAT * np.abs(high) + TINY)
    worst = shares.argmax()
    return Estimate(
        absolute=errors.max(),
        relative=shares[worst],
        worst=model.compartments[worst],
        from_grid=in_space[worst] > in_time[worst],
    )
