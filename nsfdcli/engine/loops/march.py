"""The loop of fixed steps. It can pause after any step, and goes on when called again."""

from typing import Any

from nsfdcli.engine.loops.delay_buffer import has_room, read_delayed, remember
from nsfdcli.engine.loops.events.crossings import is_on_target
from nsfdcli.engine.loops.events.firing import NUDGE, after_step, begin_settling, settle
from nsfdcli.engine.loops.generated import (
    CUT,
    DELAYED,
    EXACT_FIRST_DELAY,
    FAULT,
    HYBRID,
    LANES,
    NEW,
    SAVED,
    SAVED_COUNT,
    SETTLING,
    SIDE_COUNT,
    STATE_COUNT,
    commit,
    gauge,
    hold,
    observe,
    place,
    prepare,
    reset,
    resize,
)
from nsfdcli.engine.loops.members import ENDING, REACHED, STEPS, load, unload
from nsfdcli.engine.loops.signals import (
    BEGUN,
    BUDGET,
    DONE,
    GRID,
    JOB_SIZE,
    LAND,
    MEMBER,
    NOW,
    PAST_FULL,
    PAUSED,
    RESOLUTION,
    ROW,
    ROWS_FULL,
    SAVE,
    START,
    STEP,
    STOP,
    STRIDE,
    SWITCH,
    TAKEN,
)
from nsfdcli.engine.loops.stepping import attempt

_INSTANT = 8  # resolutions of the clock; a step may end so long after a threshold


def _save(w: Any, job: Any, t: float, taken: int, past: Any, times: Any, rows: Any) -> None:
    if DELAYED:
        read_delayed(w, job, past, t, 0.0, taken)
    observe(w, t, 0.0, t)
    row, first = int(job[ROW]), int(job[MEMBER])
    for column in range(SAVED_COUNT):
        for i in range(min(LANES, rows.shape[2] - first)):
            rows[row, column, first + i] = w[(SAVED + column) * LANES + i]
    times[row] = t
    job[ROW] += 1


def _happen(w: Any, job: Any, t: float, taken: int, past: Any, log: Any) -> int:
    if w[SETTLING]:
        if DELAYED:
            read_delayed(w, job, past, t, 0.0, taken)
        settle(w, t, t + NUDGE * job[RESOLUTION], job[START], log)
    return int(w[FAULT])


def _march(
    w: Any,
    job: Any,
    stops: Any,
    marks: Any,
    exact_states: Any,
    past: Any,
    times: Any,
    rows: Any,
    log: Any,
) -> int:
    """Steps follow the grid start + n h, and a stop between two of its points splits a step."""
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
        if HYBRID and w[CUT] < goal - close:
            goal, lands, on_grid = w[CUT], False, False
        h = whole if abs(goal - t - whole) <= 2 * close else goal - t
        if h != sized:
            resize(w, t, h, t)
            sized = h
        if DELAYED:
            if not has_room(job, past, t, taken):
                status = PAST_FULL
                break
            read_delayed(w, job, past, t, h, taken)
        if EXACT_FIRST_DELAY and taken < len(exact_states):
            for i in range(STATE_COUNT):
                w[NEW + i] = exact_states[taken, i]
        else:
            status = attempt(w, t, h)
        if status != DONE:
            break
        if SIDE_COUNT:
            gauge(w, t, h, t + 0.5 * h)
            if not is_on_target(w, t, h, _INSTANT * close, 0):
                continue
        if DELAYED:
            remember(w, past, t, h, taken)
        commit(w, t, h, t + 0.5 * h)
        t, taken = goal, taken + 1
        if on_grid:
            n += 1
        mark = 0
        if lands:
            mark = marks[stop]
            stop += 1
        if mark & SWITCH:
            hold(w, t, h, t)
        if HYBRID:
            after_step(w, t, close, mark & LAND != 0, 0)
            status = _happen(w, job, t, taken, past, log)
            if status != DONE:
                break
            if mark & SWITCH:
                hold(w, t, h, t)
        if mark & SAVE or (stride and (stride == 1 or taken % stride == 0)):
            _save(w, job, t, taken, past, times, rows)
    job[NOW], job[GRID], job[STOP], job[TAKEN], job[BUDGET] = t, n, stop, taken, last - taken
    return status


def run(
    w: Any,
    job: Any,
    stops: Any,
    marks: Any,
    common: Any,
    varied: Any,
    own: Any,
    exact_states: Any,
    past: Any,
    times: Any,
    rows: Any,
    results: Any,
    log: Any,
) -> int:
    """Run the members LANES at a time."""
    members = results.shape[1]
    while job[MEMBER] < members:
        first, t, status = int(job[MEMBER]), job[START], DONE
        if not job[BEGUN]:
            load(w, common, varied, own, first)
            for entry in range(BEGUN, JOB_SIZE):
                job[entry] = 0.0
            job[BEGUN], job[NOW], job[STOP] = 1.0, t, 1.0
            prepare(w, t, 0.0, t)
            hold(w, t, 0.0, t)
            if DELAYED:
                place(w, t, 0.0, t)
                read_delayed(w, job, past, t, 0.0, int(job[TAKEN]))
            if HYBRID:
                begin_settling(w, t, t - NUDGE * job[RESOLUTION])
            reset(w, t, 0.0, t)
            if HYBRID:
                status = _happen(w, job, t, 0, past, log)
                hold(w, t, 0.0, t)
            if marks[0] & SAVE:
                _save(w, job, t, int(job[TAKEN]), past, times, rows)
        if status == DONE:
            status = _march(w, job, stops, marks, exact_states, past, times, rows, log)
        if status >= PAUSED:
            return status
        for i in range(min(LANES, members - first)):
            results[STEPS, first + i] = job[TAKEN]
            results[REACHED, first + i] = job[NOW]
            results[ENDING, first + i] = status
        unload(w, results, first)
        job[MEMBER] += LANES
        job[BEGUN] = 0.0
    return DONE
