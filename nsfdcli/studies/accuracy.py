"""Estimates a run's error by running it again at another step."""

from dataclasses import dataclass, replace

import numpy as np

from nsfdcli.engine.kernel import Progress
from nsfdcli.engine.simulator import Simulator
from nsfdcli.engine.solution import Solution
from nsfdcli.engine.timeline import Clock
from nsfdcli.models.evaluate import Values

_COMPARED_ROWS = 2000
_LONG_RUN = 10**6  # steps; such a run is compared with a coarser one, which is cheaper


@dataclass(frozen=True)
class Estimate:
    absolute: float  # the largest error of any compartment at any compared time
    relative: float  # the largest error as a share of its compartment's range
    worst: str  # the compartment with that share


def _other(clock: Clock, order: int) -> tuple[Clock, float]:
    """A second clock, and the ratio of its error to the first one's."""
    if clock.step is None:
        return replace(clock, tolerance=max(100 * (clock.tolerance or 0), 1e-11)), 100.0
    factor = 2.0 if clock.steps > _LONG_RUN else 0.5
    return replace(clock, step=factor * clock.step), factor**order


def estimate(
    simulator: Simulator,
    values: Values,
    clock: Clock,
    solution: Solution,
    progress: Progress | None = None,
) -> Estimate | None:
    """Richardson's estimate. There is none if either run fails."""
    if solution.failed:
        return None
    model, count = simulator.model, len(solution.times)
    # The first rows hold a fast outbreak, which even spacing over a long run would miss.
    spread = np.linspace(0, count - 1, _COMPARED_ROWS), np.geomspace(1, count, _COMPARED_ROWS) - 1
    picked = np.unique(np.round(spread).astype(int))
    other, ratio = _other(clock, simulator.method.order)
    second = simulator.one(values, other, solution.times[picked], progress=progress)
    if second.failed:
        return None
    gaps = np.abs(solution.rows[picked] - second.rows)[..., : model.size]
    errors = gaps.reshape(-1, model.size).max(axis=0) / abs(1 - ratio)
    low, high = solution.minima[: model.size], solution.maxima[: model.size]
    shares = errors / (high - low + 1e-8 * np.abs(high) + 1e-300)
    return Estimate(float(errors.max()), float(shares.max()), model.compartments[shares.argmax()])
