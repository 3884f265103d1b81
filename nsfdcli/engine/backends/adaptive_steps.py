"""Runs the loop of adaptive steps."""

import threading
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nsfdcli.engine.backends.forms import Forms
from nsfdcli.engine.backends.task import (
    FIRST_PAST_ROWS,
    LANES_BY_GROUP,
    LOOP_COST,
    PROBE_COST,
    Outcome,
    Task,
    longer_ring,
)
from nsfdcli.engine.codegen.attempts import Wanted, adapting
from nsfdcli.engine.codegen.events import locating
from nsfdcli.engine.codegen.program import length
from nsfdcli.engine.kernel import BETWEEN_PAUSES, Kernel
from nsfdcli.engine.loops import signals
from nsfdcli.engine.loops.adaptive import book, curves, rounds
from nsfdcli.engine.solution import Solution
from nsfdcli.formulas.conditions import held
from nsfdcli.formulas.evaluate import Array
from nsfdcli.formulas.expr import TIME, T, symbols
from nsfdcli.models.model import Model
from nsfdcli.progress import Progress
from nsfdcli.schemes.method import Method
from nsfdcli.spec import limits

LANES = 16
_FEWEST_SIDE_BY_SIDE = LANES // 2
_MOST_VALUES = 2 * 10**6  # of saved points; past these, every second one is dropped
_MANY_COLUMNS = 100  # with more, that begins once the first rows are full
_FEWEST_STEPS = 200  # where the rates vary smoothly in time
_SHORTEST_DELAY = 1e-5  # of the run; a shorter delay limits the steps no further
# The first step, and the first after an intervention, as a share of the largest. A pair of high
# order can start boldly where no pulse in time can lie ahead.
_CAUTIOUS_START, _BOLD_START = 1e-6, 1e-3
_FIRST_RESOLUTIONS = 100  # the least first step, in units of the clock's resolution
_TYPICAL_ROUNDS = 100  # for the work of a study that has yet to begin


class _Built(NamedTuple):
    kernel: Kernel
    cost: int  # the operations in one round of one member
    lagged: int  # the number of delayed compartments


class AdaptiveSteps:
    def __init__(self, model: Model, method: Method, forms: Forms) -> None:
        assert method.scheme.control is not None
        self._method, self._control, self._forms = method, method.scheme.control, forms
        self._first_form = forms.explicit if self._control.dense else forms.usual
        courses = [*model.timed, *(event.trigger for event in model.events if not event.is_timed)]
        self._varies_smoothly = T in symbols(held(courses), TIME)
        is_timeless = not any(f.kinds & TIME for f in (*model.timed, *model.history.values()))
        self._first_step = _BOLD_START if self._control.dense and is_timeless else _CAUTIOUS_START
        self._wanted = Wanted()
        self._built: dict[tuple[int, Wanted], _Built] = {}
        self._building = threading.Lock()

    def _build(self, wanted: Wanted, lanes: int, members: int) -> _Built:
        with self._building:
            if (key := (lanes, wanted)) not in self._built:
                form = self._first_form if wanted == Wanted() else self._forms.plain
                system = locating(self._method, form.model)
                program, cost = adapting(
                    system, self._control, wanted, form.readout, form.parameters, lanes
                )
                cost += 2 * LOOP_COST + PROBE_COST * length(system.probes)
                self._built[key] = _Built(Kernel(program, rounds), cost, length(system.lagged))
                self._built[key].kernel.expect(cost * _TYPICAL_ROUNDS * members)
            return self._built[key]

    def _job(self, task: Task) -> Array:
        """A step must not leap over a pulse in time, nor lose its order to a delay."""
        clock, job, delays = task.clock, np.zeros(book.JOB_SIZE), task.delays.tolist()
        largest = clock.span / (_FEWEST_STEPS if self._varies_smoothly else 1)
        shortest = min(filter(None, delays), default=np.inf)
        largest = min(largest, max(shortest, _SHORTEST_DELAY * clock.span))
        close = clock.resolution
        job[book.START] = clock.start
        job[book.FIRST_STEP] = max(self._first_step * largest, _FIRST_RESOLUTIONS * close)
        job[book.LARGEST] = largest
        job[book.FARTHEST] = largest + _FIRST_RESOLUTIONS * close if self._control.dense else np.inf
        job[book.MOST_STEPS] = limits.ADAPTIVE_STEPS
        job[book.LONGEST] = max(delays, default=0)
        job[book.RESOLUTION] = close
        job[book.STRIDE] = task.stride
        return job

    def __call__(self, task: Task, planned: int, progress: Progress | None) -> Solution:
        """Members that call for an attempt which is not compiled yet begin again once it is."""
        form = self._first_form
        lanes = LANES_BY_GROUP if form.is_by_group else LANES
        lanes = 1 if task.members < _FEWEST_SIDE_BY_SIDE else lanes
        # Steps by group round otherwise, so there no task may go by what another has needed.
        out, wanted = Outcome(task, form), Wanted() if form.is_by_group else self._wanted
        job, pages = self._job(task), np.zeros((book.BOOK_SIZE, lanes))
        while True:
            built = self._build(wanted, lanes, max(task.members, planned))
            status = _march(built, task, job, pages, out, progress)
            if status == signals.DONE:
                return out.solution(int(pages[book.ROW, 0]))
            kind = "stiff" if status == signals.NEEDS_STIFF else "draining"
            self._wanted = wanted = replace(wanted, **{kind: True})
            job[book.BEGUN], job[book.STRIDE] = 0, task.stride


def _is_enough(out: Outcome) -> bool:
    return out.rows.size > _MOST_VALUES or out.rows.shape[1] > _MANY_COLUMNS


def _thin(out: Outcome, job: Array, pages: Array) -> None:
    kept = np.arange(0, int(pages[book.ROW, 0]), 2)
    out.times[: len(kept)], out.rows[: len(kept)] = out.times[kept], out.rows[kept]
    pages[book.ROW, 0] = len(kept)
    job[book.STRIDE] *= 2


def _march(
    built: _Built, task: Task, job: Array, pages: Array, out: Outcome, progress: Progress | None
) -> int:
    """Call the loop until it is done or lacks an attempt, and make room whenever it asks."""
    kernel, clock, cost = built.kernel, task.clock, built.cost * built.kernel.lanes
    past = np.zeros((kernel.lanes, FIRST_PAST_ROWS, curves.HEAD + curves.CURVE * built.lagged))
    given = kernel.workspace(), job, pages, task.line.stops, task.line.marks, *task.inputs
    while True:
        job[book.BUDGET] = budget = 1 + BETWEEN_PAUSES // cost
        status = kernel(*given, past, out.times, out.rows, out.results, out.log)
        kernel.expect(cost * (budget - job[book.BUDGET]))  # as much again as this call did
        if status in (signals.DONE, signals.NEEDS_STIFF, signals.NEEDS_DRAINING):
            return status
        if status == signals.PAST_FULL:
            past = longer_ring(past, axis=1)
        elif status == signals.ROWS_FULL and _is_enough(out):
            _thin(out, job, pages)
        elif status == signals.ROWS_FULL:
            out.make_room()
        if progress:
            within = (pages[book.NOW] - clock.start).sum() / clock.span
            progress(min(1, (job[book.MEMBER] + within) / task.members))
