"""Runs the loop of fixed steps."""

import threading

import numpy as np

from nsfdcli.engine.backends.forms import Form
from nsfdcli.engine.backends.task import (
    FIRST_PAST_ROWS,
    LANES_BY_GROUP,
    LOOP_COST,
    PROBE_COST,
    Outcome,
    Task,
    longer_ring,
)
from nsfdcli.engine.codegen import blocks
from nsfdcli.engine.codegen.events import locating
from nsfdcli.engine.codegen.program import length
from nsfdcli.engine.kernel import BETWEEN_PAUSES, Kernel
from nsfdcli.engine.loops import delay_buffer, march, signals
from nsfdcli.engine.solution import Solution
from nsfdcli.formulas.evaluate import Array
from nsfdcli.progress import Progress
from nsfdcli.schemes.method import Method

LANES = 64
_FEWEST_SIDE_BY_SIDE = LANES // 4
_NEWTON_ITERATIONS = 4  # for a rough count of operations


class FixedSteps:
    def __init__(self, form: Form, method: Method) -> None:
        self._form, self._method = form, method
        self._system = locating(method, form.model)
        self._step = method.trace(self._system)
        self._kernels: dict[int, tuple[Kernel, int]] = {}
        self._building = threading.Lock()

    def _kernel(self, members: int) -> tuple[Kernel, int]:
        """The kernel for this many members, and the operations in one step of one member."""
        system, step = self._system, self._step
        is_alone = step.implicit or system.model.is_hybrid
        lanes = 1 if members < _FEWEST_SIDE_BY_SIDE or is_alone else LANES
        form = self._form
        lanes = min(lanes, LANES_BY_GROUP) if form.is_by_group else lanes
        with self._building:
            if lanes not in self._kernels:
                program = blocks.marching(system, step, form.readout, form.parameters, lanes)
                program.constants["EXACT_FIRST_DELAY"] = self._method.scheme.exact_first_delay
                cost = program.operations(["step", "commit"])
                cost += LOOP_COST + PROBE_COST * length(system.probes)
                if step.implicit:
                    elimination = 3 * len(system.x) ** 3
                    cost = _NEWTON_ITERATIONS * (cost + elimination)
                self._kernels[lanes] = Kernel(program, march), cost
            return self._kernels[lanes]

    def __call__(
        self, task: Task, exact_states: Array, planned: int, progress: Progress | None
    ) -> Solution:
        """Call the loop until it is done, and make room whenever it asks for more."""
        clock, line, job = task.clock, task.line, np.zeros(signals.JOB_SIZE)
        job[signals.START] = clock.start
        job[signals.STEP] = clock.step
        job[signals.STRIDE] = task.stride
        job[signals.RESOLUTION] = clock.resolution
        job[signals.LONGEST] = task.delays.max(initial=0)
        kernel, cost = self._kernel(task.members)
        kernel.expect(cost * (len(line.stops) + clock.steps) * max(task.members, planned))
        width = delay_buffer.POINTS + 4 * length(self._system.lagged) * kernel.lanes
        past = kernel.aligned(FIRST_PAST_ROWS * width).reshape(FIRST_PAST_ROWS, width)
        out = Outcome(task, self._form)
        given = kernel.workspace(), job, line.stops, line.marks, *task.inputs, exact_states
        while True:
            job[signals.BUDGET] = 1 + BETWEEN_PAUSES // (cost * kernel.lanes)
            status = kernel(*given, past, out.times, out.rows, out.results, out.log)
            if status == signals.DONE:
                return out.solution(int(job[signals.ROW]))
            if status == signals.PAST_FULL:
                past = longer_ring(past, axis=0)
            elif status == signals.ROWS_FULL:
                out.make_room()
            if progress:
                within = kernel.lanes * (job[signals.NOW] - clock.start) / clock.span
                progress(min(1, (job[signals.MEMBER] + within) / task.members))
