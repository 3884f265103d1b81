"""Runs the time loop: for one member, or for many side by side."""

import threading

import numpy as np

from nsfdcli.engine import blocks
from nsfdcli.engine.kernel import BETWEEN_PAUSES, Kernel, Progress
from nsfdcli.engine.loops import march, memory, newton, signals, stepping
from nsfdcli.engine.reference import Reference
from nsfdcli.engine.solution import Readout, Solution
from nsfdcli.engine.timeline import Clock, Timeline, timeline
from nsfdcli.models.conditions import conditions
from nsfdcli.models.evaluate import Array, Values, bind, evaluate
from nsfdcli.models.expr import PARAMETER, T, symbols
from nsfdcli.models.model import Model
from nsfdcli.models.past import delays, pasts
from nsfdcli.schemes.method import Method, option
from nsfdcli.schemes.system import System
from nsfdcli.spec import limits

LANES = 64
_BUILDING = threading.Lock()
_FIRST_ROWS = 4096


class Marcher:
    """Simulates a model with one scheme, at any parameter values and step."""

    def __init__(self, model: Model, method: Method, readout: Readout, planned: int = 0) -> None:
        self.model, self.readout, self._planned = model, readout, planned
        self._system = System(model, method)
        self._step = self._system.trace()
        self._parameters = [*model.parameters, *map(option, method.options)]
        everything = [*model.formulas, *readout.saved, *readout.minima, *readout.maxima]
        self._delays, self._reference = delays(everything), Readout(self._system.x)
        self._lagged = [*dict.fromkeys(p.value.state for p in pasts(everything) if p.value.delay)]
        self._parameters += [blocks.ORIGIN, blocks.RESOLUTION, *map(blocks.start_of, self._lagged)]
        self.method, clocked = method, conditions([*model.formulas, *model.history.values()])
        # The parameters that move the stops. Members run side by side only if they share these.
        self.timing = symbols([*self._delays, *clocked], PARAMETER)
        self._kernels: dict[int, tuple[Kernel, int]] = {}

    def _kernel(self, members: int) -> tuple[Kernel, int]:
        """The kernel for this many members, and the operations in one of its steps."""
        lanes = 1 if members < LANES // 4 or self._step.implicit else LANES
        with _BUILDING:
            return self._kernels.get(lanes) or self._kernels.setdefault(lanes, self._build(lanes))

    def _build(self, lanes: int) -> tuple[Kernel, int]:
        program = blocks.marching(self._system, self._step, self.readout, self._parameters, lanes)
        cost = program.operations(["step", "commit"]) + 60 + 60 * len(self._system.probes)
        if self._step.implicit:
            cost = 4 * (cost + 3 * len(self._system.x) ** 3)
        return (
            Kernel(program, [signals, newton, stepping, memory, march], self._planned),
            cost * lanes,
        )

    def __call__(
        self,
        values: Values,
        start: Array,
        clock: Clock,
        saves: Array | int,
        progress: Progress | None,
    ) -> Solution:
        return self.together(values, start[None], clock, saves, progress)

    def together(
        self,
        values: Values,
        starts: Array,
        clock: Clock,
        saves: Array | int,
        progress: Progress | None = None,
    ) -> Solution:
        """Run each of `starts`. `saves` lists times, or for one member is a number of steps."""
        first = {name: np.ravel(value)[0] for name, value in values.items()}
        values = {**values, blocks.ORIGIN: clock.start, blocks.RESOLUTION: clock.resolution}
        values |= bind([*map(blocks.start_of, self.model.states)], starts)
        inputs = np.zeros((len(self._parameters) + len(self._system.x), len(starts)))
        for at, name in enumerate(self._parameters):
            inputs[at] = values[name]
        inputs[len(self._parameters) :][: starts.shape[1]] = starts.T
        listed = None if isinstance(saves, int) else saves
        line = timeline(self.model, first, clock, listed, self._kinks(first, starts, clock))
        job = np.zeros(signals.JOB_SIZE)
        stride, longest = (
            saves if isinstance(saves, int) else 0,
            evaluate(self._delays, first).max(initial=0),
        )
        job[: signals.BUDGET] = (
            clock.start,
            clock.step,
            stride,
            clock.resolution,
            limits.STEPS,
            longest,
        )
        return self._march(
            job, inputs, self._opening(first, starts[0], clock, line), clock, line, progress
        )

    def _kinks(self, values: Values, starts: Array, clock: Clock) -> int:
        """How many delays after a jump the solution is still too rough for the scheme's order."""
        history = self.model.history
        if self.method.order != 2:
            return 3 * (self.method.order > 2)
        ends = evaluate(list(history.values()), {**values, T: clock.start})
        return int(
            not np.allclose(starts[:, [*map(self.model.states.index, history)]], ends, 1e-12, 0)
        )

    def _opening(self, values: Values, start: Array, clock: Clock, line: Timeline) -> Array:
        """The states after the steps within the first delay, if the scheme takes those exactly."""
        lengths = evaluate(self.model.delays, values)
        end = min(clock.start + min(lengths[lengths > 0], default=0), clock.end) + clock.resolution
        if not (
            self.method.scheme.exact_opening
            and clock.step
            and end - clock.start > 2 * clock.resolution
        ):
            return np.zeros((0, len(self._system.x)))
        grid = Clock(clock.start, end).every(clock.step, ("time", "step"))
        times = np.union1d(grid, line.stops[line.stops <= end])
        times = times[1:][np.diff(times) > clock.resolution]
        exact = Reference(self.model, self._reference)(
            values, start, Clock(clock.start, end, tolerance=3e-14), times, None
        )
        return np.ascontiguousarray(exact.rows[..., 0])

    def _march(
        self,
        job: Array,
        inputs: Array,
        opening: Array,
        clock: Clock,
        line: Timeline,
        progress: Progress | None,
    ) -> Solution:
        members, readout, stride = inputs.shape[1], self.readout, job[signals.STRIDE]
        kernel, cost = self._kernel(members)
        past = np.zeros((16, 2 + 4 * len(self._lagged) * kernel.lanes))
        sizes = [len(self._system.x), len(readout.minima), len(readout.maxima)]
        results = np.zeros((3 + sum(sizes) + sizes[2] * readout.peak_times, members))
        times = np.zeros(_FIRST_ROWS if stride else line.saves)
        rows = np.full((len(times), len(readout.saved), members), np.nan)
        w, status = kernel.workspace(), signals.PAUSED
        small = kernel.stays_small(cost * (clock.steps + len(line.stops)) / kernel.lanes, members)
        while status != signals.DONE:
            job[signals.BUDGET] = 1 + BETWEEN_PAUSES // cost
            status = kernel(
                small, w, job, line.stops, line.marks, inputs, opening, past, times, rows, results
            )
            if status == signals.PAST_FULL:  # a ring twice as long holds each row in both places
                past = np.concatenate([past, past])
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
