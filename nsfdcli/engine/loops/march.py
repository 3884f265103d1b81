"""The time loop. It can pause after any step, and goes on from `job` when called again."""

from typing import Any

from nsfdcli.engine.loops.generated import (
    EXTREME_COUNT,
    FALLBACK,
    IMPLICIT,
    LANES,
    NEW,
    SAVED,
    SAVED_COUNT,
    STATE,
    STATE_COUNT,
    commit,
    compiled,
    fallback,
    observe,
    prepare,
    reset,
    resize,
    step,
)
from nsfdcli.engine.loops.newton import newton
from nsfdcli.engine.loops.signals import (
    BEGUN,
    BUDGET,
    DONE,
    GRID,
    JOB_SIZE,
    MEMBER,
    NO_CONVERGENCE,
    NOT_FINITE,
    NOW,
    PAUSED,
    RESOLUTION,
    ROW,
    ROWS_FULL,
    SAVE,
    START,
    STEP,
    STOP,
    STRIDE,
    TAKEN,
)


@compiled
def _save(w: Any, job: Any, t: float, times: Any, rows: Any) -> None:
    observe(w, t, 0.0, t)
    row, first = int(job[ROW]), int(job[MEMBER])
    for column in range(SAVED_COUNT):
        for i in range(min(LANES, rows.shape[2] - first)):
            rows[row, column, first + i] = w[(SAVED + column) * LANES + i]
    times[row] = t
    job[ROW] += 1


@compiled
def _attempt(w: Any, t: float, h: float) -> int:
    """Fill NEW. Side by side, a member that fails just carries its NaN to the end."""
    mid = t + 0.5 * h
    if IMPLICIT:
        if not newton(w, t, h, mid):
            return NO_CONVERGENCE
    elif FALLBACK:
        if step(w, t, h, mid):
            fallback(w, t, h, mid)
    else:
        step(w, t, h, mid)
    if LANES == 1:
        size = 0.0
        for i in range(STATE_COUNT):
            size += w[NEW + i]
        if not abs(size) < 1e308:
            return NOT_FINITE
    return DONE


@compiled
def _march(w: Any, job: Any, stops: Any, marks: Any, times: Any, rows: Any) -> int:
    """Step along the grid start + n h. A stop between two grid points splits that step."""
    start, whole, stride, close = job[START], job[STEP], int(job[STRIDE]), job[RESOLUTION]
    t, n, stop, taken = job[NOW], job[GRID], int(job[STOP]), int(job[TAKEN])
    last, sized, status = taken + int(job[BUDGET]), 0.0, DONE
    while stop < len(stops):
        if taken >= last or (stride and job[ROW] >= len(times)):
            status = PAUSED if taken >= last else ROWS_FULL
            break
        goal = start + (n + 1) * whole
        lands, on_grid = goal >= stops[stop] - close, goal <= stops[stop] + close
        goal = stops[stop] if lands else goal
        h = whole if abs(goal - t - whole) <= 2 * close else goal - t
        if h != sized:
            resize(w, t, h, t)
            sized = h
        status = _attempt(w, t, h)
        if status != DONE:
            break
        commit(w, t, h, t + 0.5 * h)
        t, n, taken = goal, n + on_grid, taken + 1
        mark = marks[stop] if lands else 0
        stop += lands
        if mark & SAVE or (stride and (stride == 1 or taken % stride == 0)):
            _save(w, job, t, times, rows)
    job[NOW], job[GRID], job[STOP], job[TAKEN], job[BUDGET] = t, n, stop, taken, last - taken
    return status


@compiled
def run(
    w: Any, job: Any, stops: Any, marks: Any, inputs: Any, times: Any, rows: Any, results: Any
) -> int:
    """Run the members LANES at a time. `inputs` and `results` have a column for each."""
    members = inputs.shape[1]
    while job[MEMBER] < members:
        first, t = int(job[MEMBER]), job[START]
        if not job[BEGUN]:
            for slot in range(inputs.shape[0]):
                for i in range(LANES):
                    w[slot * LANES + i] = inputs[slot, min(first + i, members - 1)]
            for entry in range(BEGUN, JOB_SIZE):
                job[entry] = 0.0
            job[BEGUN], job[NOW], job[STOP] = 1.0, t, 1.0
            prepare(w, t, 0.0, t)
            reset(w, t, 0.0, t)
            if marks[0] & SAVE:
                _save(w, job, t, times, rows)
        status = _march(w, job, stops, marks, times, rows)
        if status >= PAUSED:
            return status
        for i in range(min(LANES, members - first)):
            results[0, first + i] = job[TAKEN]
            results[1, first + i] = job[NOW]
            results[2, first + i] = status
            for at in range(STATE_COUNT + EXTREME_COUNT):
                results[3 + at, first + i] = w[(STATE + at) * LANES + i]
        job[MEMBER] += LANES
        job[BEGUN] = 0.0
    return DONE
