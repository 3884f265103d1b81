"""What the two time loops have in common: their inputs, and the reading of their results."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nsfdcli.engine.backends.forms import Form
from nsfdcli.engine.codegen.program import length
from nsfdcli.engine.kernel import Kernel
from nsfdcli.engine.loops import signals
from nsfdcli.engine.loops.members import ENDING, EVENTS, FINAL, REACHED, STEPS
from nsfdcli.engine.solution import Solution
from nsfdcli.engine.timeline import Clock, Timeline
from nsfdcli.formulas.evaluate import Array
from nsfdcli.spec import limits

FIRST_ROWS, _FEWEST_ROWS, _FIRST_VALUES = 4096, 128, 400_000
LANES_BY_GROUP = 8  # with more, one vector's groups would lie too far apart for the cache
FIRST_PAST_ROWS = 16  # a power of two
PROBE_COST = LOOP_COST = 60  # for a rough count of the operations in a step


class Inputs(NamedTuple):
    """The first slots: the parameters, then the first state."""

    common: Array
    varied: Array  # the slots in which members differ
    own: Array  # a row for each of those, and a column for each member


def inputs_of(values: Sequence[Array | float], members: int) -> Inputs:
    """Each value is a number, or has an entry for each member."""
    common, varied = np.zeros(len(values)), []
    for slot, value in enumerate(values):
        if isinstance(value, np.ndarray) and value.ndim:
            varied.append(slot)
        else:
            common[slot] = value
    own = np.empty((len(varied), members))
    for row, slot in enumerate(varied):
        own[row] = values[slot]
    return Inputs(common, np.array(varied, np.int64), own)


@dataclass(frozen=True)
class Task:
    clock: Clock
    line: Timeline
    inputs: Inputs
    stride: int  # from one saved row to the next, or 0 where the timeline has the times
    delays: Array  # their lengths

    @property
    def members(self) -> int:
        return self.inputs.own.shape[1]


class Outcome:
    """The arrays that a loop fills."""

    def __init__(self, task: Task, form: Form) -> None:
        model, readout, columns = form.model, form.readout, length(form.readout.saved)
        peaks = length(readout.maxima) if readout.peak_times else 0
        self._sizes = [*map(length, (model.variables, readout.minima, readout.maxima))]
        first_rows = min(FIRST_ROWS, max(_FEWEST_ROWS, _FIRST_VALUES // (columns or 1)))
        self.results = np.empty((FINAL + sum(self._sizes) + peaks, task.members))
        self.times = np.zeros(first_rows if task.stride else task.line.saves)
        self.rows = np.full((len(self.times), columns, task.members), np.nan)
        is_logged = readout.events and model.events and task.members == 1
        self.log = np.zeros((limits.EVENTS + 1 if is_logged else 0, 2))

    def make_room(self) -> None:
        self.times = np.concatenate([self.times, self.times])
        self.rows = np.concatenate([self.rows, self.rows])

    def solution(self, filled: int) -> Solution:
        """A single member has only the rows that it has `filled`."""
        results, count = self.results, filled if self.results.shape[1] == 1 else len(self.times)
        lows = FINAL + self._sizes[0]
        highs = lows + self._sizes[1]
        peaks = highs + self._sizes[2]
        status, final = results[ENDING], results[FINAL:lows]
        if not np.isfinite(final).all():
            status[(status == signals.DONE) & ~np.isfinite(final).all(axis=0)] = signals.NOT_FINITE
        return Solution(
            times=self.times[:count],
            rows=self.rows[:count],
            final=final,
            minima=results[lows:highs],
            maxima=results[highs:peaks],
            peak_times=results[peaks:],
            steps=results[STEPS],
            reached=results[REACHED],
            status=status,
            firings=self.log[: int(results[EVENTS, 0])].copy(),
        )


def longer_ring(past: Array, axis: int) -> Array:
    """A ring twice as long holds each row in both places."""
    shape = [2 * size if at == axis else size for at, size in enumerate(past.shape)]
    return np.concatenate([past, past], axis, out=Kernel.aligned(2 * past.size).reshape(shape))
