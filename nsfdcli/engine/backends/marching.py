"""Runs the time loop: for one member, or for many side by side."""

import threading

import numpy as np

from nsfdcli.engine.backends import delay_start
from nsfdcli.engine.codegen import blocks
from nsfdcli.engine.kernel import BETWEEN_PAUSES, Kernel
from nsfdcli.engine.loops import delay_buffer, march, signals
from nsfdcli.engine.solution import Readout, Solution
from nsfdcli.engine.timeline import Clock, Timeline, timeline
from nsfdcli.formulas import landmarks
from nsfdcli.formulas.conditions import conditions, held
from nsfdcli.formulas.evaluate import Array, Values, bind, evaluate
from nsfdcli.formulas.expr import PARAMETER, TIME, Expr, T, symbols
from nsfdcli.formulas.past import delays, pasts
from nsfdcli.models.model import Model
from nsfdcli.progress import Progress
from nsfdcli.schemes.method import Method
from nsfdcli.schemes.system import option
from nsfdcli.spec import limits

LANES = 64
_BUILDING = threading.Lock()
_FIRST_ROWS = 4096
_MOST_ADAPTIVE_VALUES = 2 * 10**6  # past these, every second row is dropped
_FEWEST_SIDE_BY_SIDE = LANES // 4
_FIRST_PAST_ROWS = 16  # a power of two
_TRACE = 1e-3  # of the smallest initial value above zero
_FEWEST_STEPS = 200  # adaptive ones, where the rates vary smoothly in time
_SHORTEST_DELAY = 1e-5  # of the run; a shorter delay limits adaptive steps no further

# For a rough count of the operations in a step.
_LOOP_COST = _PROBE_COST = 60
_NEWTON_ITERATIONS = 4


class Marcher:
    """Simulates a model with one scheme, at any parameter values and step."""

    def __init__(self, model: Model, method: Method, readout: Readout, planned: int = 0) -> None:
        self.model, self.method, self.readout, self._planned = model, method, readout, planned
        self._system = method.system(model)
        self._step = method.trace(self._system)
        everything = [*model.formulas, *readout.saved, *readout.minima, *readout.maxima]
        self._delays = delays(everything)
        self._lagged = [*dict.fromkeys(p.value.state for p in pasts(everything) if p.value.delay)]
        self._parameters = [*model.parameters, *map(option, method.options), *blocks.CLOCK]
        self._parameters += map(blocks.start_of, self._lagged)
        # The parameters that move the stops. Members run side by side only if they share these.
        clocked = conditions([*model.formulas, *model.history.values()])
        self._timing = symbols([*self._delays, *clocked], PARAMETER)
        self._varies_smoothly = T in symbols(held(model.timed), TIME)
        self._last: tuple[object, Timeline] | None = None
        self._kernels: dict[tuple[int, bool], tuple[Kernel, int]] = {}

    def timing(self, clock: Clock) -> list[Expr]:
        """The parameters on which the timeline depends."""
        if clock.step:
            return self._timing
        courses = [*self.model.timed, *self.model.history.values()]
        flipping = symbols(conditions(courses), PARAMETER)
        return [*dict.fromkeys([*self._timing, *flipping, *landmarks.parameters(courses)])]

    def _kernel(self, members: int, adaptive: bool = False) -> tuple[Kernel, int]:
        """The kernel for this many members, and the operations in one step of one member."""
        lanes = 1 if members < _FEWEST_SIDE_BY_SIDE or self._step.implicit or adaptive else LANES
        with _BUILDING:
            if (lanes, adaptive) not in self._kernels:
                program = blocks.marching(
                    self._system,
                    self._step,
                    self.readout,
                    self._parameters,
                    lanes=lanes,
                    adaptive=adaptive,
                )
                program.constants["EXACT_FIRST_DELAY"] = self.method.scheme.exact_first_delay
                cost = program.operations(["step", "commit"])
                cost += _LOOP_COST + _PROBE_COST * len(self._system.probes)
                if self._step.implicit:
                    elimination = 3 * len(self._system.x) ** 3
                    cost = _NEWTON_ITERATIONS * (cost + elimination)
                self._kernels[lanes, adaptive] = Kernel(program, march), cost
            return self._kernels[lanes, adaptive]

    def __call__(
        self,
        values: Values,
        start: Array,
        clock: Clock,
        saves: Array | int,
        progress: Progress | None,
    ) -> Solution:
        return self.together(values, start[None], clock, saves, progress)

    def _inputs(self, values: Values, starts: Array, clock: Clock) -> Array:
        """A column for each member: its parameters, then its first state."""
        least = np.where(starts > 0, starts, np.inf).min(axis=1) if clock.tolerance else 0
        values = {
            **values,
            blocks.ORIGIN: clock.start,
            blocks.RESOLUTION: clock.resolution,
            blocks.RELATIVE: clock.tolerance or 0,
            blocks.ABSOLUTE: clock.absolute_tolerance,
            blocks.TRACE: _TRACE * np.where(least < np.inf, least, 1),
        }
        values |= bind([*map(blocks.start_of, self.model.states)], starts)
        values |= dict.fromkeys(map(blocks.start_of, self.model.totals), 0.0)
        inputs = np.zeros((len(self._parameters) + len(self._system.x), len(starts)))
        for at, name in enumerate(self._parameters):
            inputs[at] = values[name]
        inputs[len(self._parameters) :][: starts.shape[1]] = starts.T
        return inputs

    def _job(self, values: Values, clock: Clock, stride: int) -> Array:
        job, lengths = np.zeros(signals.JOB_SIZE), evaluate(self._delays, values)
        # An adaptive step must not leap over a pulse in time, nor lose its order to a delay.
        largest = clock.span / (_FEWEST_STEPS if self._varies_smoothly else 1)
        shortest = min(lengths[lengths > 0], default=np.inf)
        largest = min(largest, max(shortest, _SHORTEST_DELAY * clock.span))
        job[signals.START] = clock.start
        job[signals.STEP] = clock.step or largest
        job[signals.STRIDE] = stride
        job[signals.RESOLUTION] = clock.resolution
        job[signals.MOST_STEPS] = limits.ADAPTIVE_STEPS
        job[signals.LONGEST] = lengths.max(initial=0)
        return job

    def _timeline(self, values: Values, clock: Clock, saves: Array | None, depth: int) -> Timeline:
        """The chunks of a study, and the trials of a fit, mostly share one."""
        timing = [values[name] for name in self.timing(clock)]
        key = clock, depth, None if saves is None else saves.tobytes(), timing
        if (last := self._last) is None or last[0] != key:
            last = self._last = key, timeline(self.model, values, clock, saves, depth)
        return last[1]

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
        stride, listed = (saves, None) if isinstance(saves, int) else (0, saves)
        depth = delay_start.rough_delays(self.model, self.method.order, first, starts, clock)
        line = self._timeline(first, clock, listed, depth)
        exact_states = np.zeros((0, 1))
        if self.method.scheme.exact_first_delay:
            exact_states = delay_start.exact_steps(self.model, first, starts[0], clock, line)
        job, inputs = self._job(first, clock, stride), self._inputs(values, starts, clock)
        return self._march(job, inputs, exact_states, clock, line, progress)

    def _march(
        self,
        job: Array,
        inputs: Array,
        exact_states: Array,
        clock: Clock,
        line: Timeline,
        progress: Progress | None,
    ) -> Solution:
        """Call the loop until it is done, and make room whenever it asks for more."""
        members, readout, adaptive = inputs.shape[1], self.readout, clock.step is None
        kernel, cost = self._kernel(members, adaptive)
        width = delay_buffer.POINTS + 4 * len(self._lagged) * kernel.lanes
        past = kernel.aligned(_FIRST_PAST_ROWS * width).reshape(_FIRST_PAST_ROWS, width)
        sizes = [len(self._system.x), len(readout.minima), len(readout.maxima)]
        peaks = len(readout.maxima) if readout.peak_times else 0
        results = np.zeros((3 + sum(sizes) + peaks, members))
        times = np.zeros(_FIRST_ROWS if job[signals.STRIDE] else line.saves)
        rows = np.full((len(times), len(readout.saved), members), np.nan)
        w, status = kernel.workspace(), signals.PAUSED
        if not adaptive:
            kernel.expect(cost * (len(line.stops) + clock.steps) * max(members, self._planned))
        given = line.stops, line.marks, inputs, exact_states
        while status != signals.DONE:
            job[signals.BUDGET] = budget = 1 + BETWEEN_PAUSES // (cost * kernel.lanes)
            status = kernel(w, job, *given, past, times, rows, results)
            if adaptive:  # as much again as this call did
                kernel.expect(cost * kernel.lanes * (budget - job[signals.BUDGET]))
            if status == signals.PAST_FULL:  # a ring twice as long holds each row in both places
                longer = kernel.aligned(2 * past.size).reshape(-1, width)
                past = np.concatenate([past, past], out=longer)
            elif status == signals.ROWS_FULL and adaptive and rows.size > _MOST_ADAPTIVE_VALUES:
                half = len(times) // 2
                times[:half], rows[:half] = times[::2].copy(), rows[::2].copy()
                job[signals.ROW] = half
                job[signals.STRIDE] *= 2
            elif status == signals.ROWS_FULL:
                times, rows = np.concatenate([times, times]), np.concatenate([rows, rows])
            if progress and status != signals.DONE:
                within = kernel.lanes * (job[signals.NOW] - clock.start) / clock.span
                progress(min(1, (job[signals.MEMBER] + within) / members))
        if members == 1:
            times, rows = times[: int(job[signals.ROW])], rows[: int(job[signals.ROW])]
        taken, reached, ended = results[:3]
        final, minima, maxima, peak_times = np.split(results[3:], np.cumsum(sizes))
        ended[(ended == signals.DONE) & ~np.isfinite(final).all(axis=0)] = signals.NOT_FINITE
        return Solution(
            times=times,
            rows=rows,
            final=final,
            minima=minima,
            maxima=maxima,
            peak_times=peak_times,
            steps=taken,
            reached=reached,
            status=ended,
        )
