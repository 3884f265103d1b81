"""How a run with delays begins."""

import numpy as np

from nsfdcli.engine.backends.reference import Reference
from nsfdcli.engine.solution import Readout
from nsfdcli.engine.timeline import Clock, Timeline
from nsfdcli.formulas.evaluate import Array, Values, evaluate
from nsfdcli.formulas.expr import T
from nsfdcli.models.model import Model


def rough_delays(model: Model, order: int, values: Values, starts: Array, clock: Clock) -> int:
    """For how many delays after the start the solution is too rough for a scheme of this order."""
    if order != 2:
        return 3 * (order > 2)
    ends = evaluate(list(model.history.values()), {**values, T: clock.start})
    continuous = np.allclose(starts[:, [*map(model.states.index, model.history)]], ends, 1e-12, 0)
    return int(not continuous)


def exact_steps(model: Model, values: Values, start: Array, clock: Clock, line: Timeline) -> Array:
    """The state after each step within the first delay, solved to round-off."""
    lengths, readout = evaluate(model.delays, values), Readout([*model.states, *model.totals])
    span = min(min(lengths[lengths > 0], default=0), clock.span)
    if clock.step is None or span <= clock.resolution:
        return np.zeros((0, len(readout.saved)))
    first = Clock(clock.start, clock.start + span + clock.resolution, tolerance=3e-14)
    times = np.union1d(
        first.every(clock.step, ("time", "step")), line.stops[line.stops <= first.end]
    )
    times = times[1:][np.diff(times) > clock.resolution]
    return np.ascontiguousarray(
        Reference(model, readout)(values, start, first, times, None).rows[..., 0]
    )
