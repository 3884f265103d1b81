"""Runs the time loop: for one member, or for many side by side."""

import numpy as np

from nsfdcli.engine import blocks
from nsfdcli.engine.kernel import BETWEEN_PAUSES, Kernel, Progress
from nsfdcli.engine.loops import march, newton, signals
from nsfdcli.engine.solution import Readout, Solution
from nsfdcli.engine.timeline import Clock, Timeline, timeline
from nsfdcli.models.evaluate import Array, Values
from nsfdcli.models.model import Model
from nsfdcli.schemes.method import Method, option
from nsfdcli.schemes.system import System
from nsfdcli.spec import limits

LANES = 64
_FIRST_ROWS = 4096


class Marcher:
    """Simulates a model with one scheme, at any parameter values and step."""

    def __init__(self, model: Model, method: Method, readout: Readout) -> None:
        self.model, self.readout = model, readout
        self._system = System(model, method)
        self._step = self._system.trace()
        self._parameters = [*model.parameters, *map(option, method.options)]
        self._kernels: dict[int, tuple[Kernel, int]] = {}

    def _kernel(self, members: int) -> tuple[Kernel, int]:
        """The kernel for this many members, and the operations in one of its steps."""
        lanes = 1 if members < LANES // 4 or self._step.implicit else LANES
        if lanes not in self._kernels:
            program = blocks.marching(
                self._system, self._step, self.readout, self._parameters, lanes
            )
            cost = program.operations(["step", "commit"]) + 60
            if self._step.implicit:
                cost = 4 * (cost + 3 * len(self._system.x) ** 3)
            self._kernels[lanes] = Kernel(program, [signals, newton, march]), cost * lanes
        return self._kernels[lanes]

    def __call__(
        self,
        values: Values,
        start: Array,
        clock: Clock,
        saves: Array | int,
        progress: Progress | None = None,
    ) -> Solution:
        """Run each row of `start`. `saves` lists times, or for one member is a number of steps."""
        members = len(start)
        inputs = np.zeros((len(self._parameters) + len(self._system.x), members))
        for at, name in enumerate(self._parameters):
            inputs[at] = values[name]
        inputs[len(self._parameters) :][: start.shape[1]] = start.T
        stride = saves if isinstance(saves, int) else 0
        first = {name: np.ravel(value)[0] for name, value in values.items()}
        line = timeline(self.model, first, clock, None if isinstance(saves, int) else saves)
        return self._march(inputs, clock, line, stride, progress)

    def _march(
        self, inputs: Array, clock: Clock, line: Timeline, stride: int, progress: Progress | None
    ) -> Solution:
        members, readout = inputs.shape[1], self.readout
        kernel, cost = self._kernel(members)
        job = np.zeros(signals.JOB_SIZE)
        job[: signals.LONGEST] = clock.start, clock.step, stride, clock.resolution, limits.STEPS
        sizes = [len(self._system.x), len(readout.minima), len(readout.maxima)]
        results = np.zeros((3 + sum(sizes) + sizes[2] * readout.peak_times, members))
        times = np.zeros(_FIRST_ROWS if stride else line.saves)
        rows = np.full((len(times), len(readout.saved), members), np.nan)
        w, status = kernel.workspace(), signals.PAUSED
        small = kernel.stays_small(cost * (clock.steps + len(line.stops)) * members / kernel.lanes)
        while status != signals.DONE:
            job[signals.BUDGET] = 1 + BETWEEN_PAUSES // cost
            status = kernel(small, w, job, line.stops, line.marks, inputs, times, rows, results)
            if status == signals.ROWS_FULL:
                times, rows = np.concatenate([times, times]), np.concatenate([rows, rows])
            if progress and status != signals.DONE:
                within = kernel.lanes * (job[signals.NOW] - clock.start) / clock.span
                progress(min(1, (job[signals.MEMBER] + within) / members))
        if members == 1:
            times, rows = times[: int(job[signals.ROW])], rows[: int(job[signals.ROW])]
        steps, reached, ended = results[:3]
        final, minima, maxima, peak_times = np.split(results[3:], np.cumsum(sizes))
        ended[(ended == signals.DONE) & ~np.isfinite(final).all(axis=0)] = signals.NOT_FINITE
        return Solution(times, rows, final, minima, maxima, peak_times, steps, reached, ended)
