"""How a run with delays begins."""

import numpy as np

from nsfdcli.engine.backends.reference import TIGHTEST, Reference
from nsfdcli.engine.solution import Readout
from nsfdcli.engine.timeline import Clock, Timeline
from nsfdcli.formulas.evaluate import Array, Values, evaluate
from nsfdcli.formulas.expr import T
from nsfdcli.models.model import Model

_CONTINUOUS = 1e-12  # a history that ends this close to the start, in relative terms, has no jump


def rough_delays(model: Model, order: int, values: Values, starts: Array, clock: Clock) -> int:
    """For how many delays after the start the solution is too rough for a scheme of this order."""
    if order < 2:
        return 0
    if order > 2 or model.events:
        return 3 if order < 5 else order
    ends = evaluate(list(model.history.values()), {**values, T: clock.start})
    columns = [model.states.index(state) for state in model.history]
    continuous = np.allclose(starts[:, columns], ends, rtol=_CONTINUOUS, atol=0)
    return 0 if continuous else 1


def exact_steps(model: Model, values: Values, start: Array, clock: Clock, line: Timeline) -> Array:
    """The state after each step within the first delay, solved to round-off."""
    lengths, readout = evaluate(model.delays, values), Readout([*model.states, *model.totals])
    span = min(min(lengths[lengths > 0], default=0), clock.span)
    if clock.step is None or span <= clock.resolution:
        return np.zeros((0, len(readout.saved)))
    first = Clock(clock.start, clock.start + span + clock.resolution, tolerance=TIGHTEST)
    grid = first.every(clock.step, ("time", "step"))
    times = np.union1d(grid, line.stops[line.stops <= first.end])
    times = times[1:][np.diff(times) > clock.resolution]
    solution = Reference(model, readout)(values, start, first, times, progress=None)
    return np.ascontiguousarray(solution.rows[..., 0])
