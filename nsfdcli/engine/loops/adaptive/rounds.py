"""The rounds of attempts. They can pause between two, and go on when called again."""

from typing import Any

from nsfdcli.engine.loops.adaptive.book import (
    BEGAN,
    BEGUN,
    BOOK_SIZE,
    BUDGET,
    COARSE,
    FIRST_STEP,
    MEMBER,
    NOW,
    PATIENCE,
    PROPOSED,
    ROW,
    RUNNING,
    START,
    STATUS,
    STRIDE,
    TAKEN,
)
from nsfdcli.engine.loops.adaptive.curves import has_room, read_delayed, remember, within_reach
from nsfdcli.engine.loops.adaptive.extremes import seek_extremes
from nsfdcli.engine.loops.adaptive.happenings import arrive, begin_happenings, happen
from nsfdcli.engine.loops.adaptive.solves import implicit_attempt
from nsfdcli.engine.loops.adaptive.step_size import judge, plan
from nsfdcli.engine.loops.adaptive.stiffness import FIRST_PATIENCE, reconsider
from nsfdcli.engine.loops.adaptive.stops import (
    POINTS_PER_STEP,
    hold,
    pass_stops,
    save_inner_points,
    save_point,
)
from nsfdcli.engine.loops.generated import (
    ACCEPTED,
    DELAYED,
    DENSE,
    DRAINS,
    HAS_DRAINING,
    HAS_STIFF,
    HYBRID,
    IS_STIFF,
    LANES,
    LENGTH,
    MAY_DRAIN,
    MAY_STIFFEN,
    MIDDLE,
    SIDE_COUNT,
    TIME,
    WATCHED_COUNT,
    commit,
    drain,
    gauge,
    place,
    prepare,
    reset,
    step,
)
from nsfdcli.engine.loops.members import ENDING, REACHED, STEPS, load, unload
from nsfdcli.engine.loops.signals import (
    DONE,
    NEEDS_DRAINING,
    NEEDS_STIFF,
    PAST_FULL,
    PAUSED,
    ROWS_FULL,
)


def _attempt(w: Any, book: Any) -> int:
    """Each running lane makes its own kind of attempt. A kind may not be compiled yet."""
    any_usual = any_stiff = any_drains = False
    for i in range(LANES):
        is_running, is_stiff = book[STATUS, i] == RUNNING, w[IS_STIFF * LANES + i] != 0
        any_usual = any_usual or (is_running and not is_stiff)
        any_stiff = any_stiff or (is_running and is_stiff)
    if any_usual:
        step(w)
    if any_stiff:
        if not HAS_STIFF:
            return NEEDS_STIFF
        implicit_attempt(w)
    if MAY_DRAIN:
        for i in range(LANES):
            any_drains = any_drains or (book[STATUS, i] == RUNNING and w[DRAINS * LANES + i] != 0)
        if any_drains:
            if not HAS_DRAINING:
                return NEEDS_DRAINING
            drain(w)
    return DONE


def _conclude(w: Any, job: Any, book: Any, stops: Any, past: Any) -> None:
    """Keep the attempts that are good enough."""
    if SIDE_COUNT:
        gauge(w)
    for i in range(LANES):
        w[ACCEPTED * LANES + i] = 0.0
        if book[STATUS, i] == RUNNING:
            judge(w, job, book, stops, i)
            if MAY_STIFFEN and not book[COARSE, i]:
                reconsider(w, job, book, stops[len(stops) - 1], i)
    commit(w)
    if DELAYED:
        for i in range(LANES):
            if w[ACCEPTED * LANES + i]:
                remember(w, book, past, i)
                book[PROPOSED, i] = min(book[PROPOSED, i], within_reach(w, book, past[i], i))
    if DENSE and WATCHED_COUNT:
        seek_extremes(w, job, book, past)
    if HYBRID:
        for i in range(LANES):
            if w[ACCEPTED * LANES + i]:
                arrive(w, job, book, stops, i)


def _rounds(
    w: Any, job: Any, book: Any, stops: Any, marks: Any, past: Any, times: Any, rows: Any, log: Any
) -> int:
    has_moved = False
    while True:
        saves_points = LANES == 1 and has_moved and job[STRIDE] > 0
        if saves_points:
            save_inner_points(w, job, book, past, times, rows)
        pass_stops(w, job, book, stops, marks, past, times, rows)
        if HYBRID:
            happen(w, job, book, stops, marks, past, log)
            pass_stops(w, job, book, stops, marks, past, times, rows)
        if saves_points and book[STATUS, 0] == RUNNING:
            save_point(w, job, book, book[NOW, 0], past, times, rows)
        any_running = False
        for i in range(LANES):
            if book[STATUS, i] == RUNNING and plan(w, job, book, stops, i):
                any_running = True
        if not any_running:
            return DONE
        if job[BUDGET] <= 0:
            return PAUSED
        if job[STRIDE] and book[ROW, 0] + POINTS_PER_STEP > len(times):
            return ROWS_FULL
        if DELAYED:
            if not has_room(job, book, past):
                return PAST_FULL
            read_delayed(w, job, book, past)
        status = _attempt(w, book)
        if status != DONE:
            return status
        _conclude(w, job, book, stops, past)
        has_moved = w[ACCEPTED * LANES] != 0
        job[BUDGET] -= 1


def _begin(w: Any, job: Any, book: Any, past: Any) -> None:
    t = job[START]
    for i in range(LANES):
        for entry in range(BOOK_SIZE):
            book[entry, i] = 0.0
        book[NOW, i], book[BEGAN, i], book[PROPOSED, i] = t, t, job[FIRST_STEP]
        book[STATUS, i], book[PATIENCE, i], book[COARSE, i] = RUNNING, FIRST_PATIENCE, not DENSE
        w[TIME * LANES + i], w[LENGTH * LANES + i], w[MIDDLE * LANES + i] = t, 0.0, t
        w[IS_STIFF * LANES + i] = 0.0
        hold(w, i)
    prepare(w)
    if DELAYED:
        place(w)
        read_delayed(w, job, book, past)
    if HYBRID:
        begin_happenings(w, job, book)
    reset(w)
    job[BEGUN] = 1.0


def run(
    w: Any,
    job: Any,
    book: Any,
    stops: Any,
    marks: Any,
    common: Any,
    varied: Any,
    own: Any,
    past: Any,
    times: Any,
    rows: Any,
    results: Any,
    log: Any,
) -> int:
    """Run the members LANES at a time."""
    members = results.shape[1]
    while job[MEMBER] < members:
        first = int(job[MEMBER])
        if not job[BEGUN]:
            load(w, common, varied, own, first)
            _begin(w, job, book, past)
        status = _rounds(w, job, book, stops, marks, past, times, rows, log)
        if status != DONE:
            return status
        for i in range(min(LANES, members - first)):
            results[STEPS, first + i] = book[TAKEN, i]
            results[REACHED, first + i] = book[NOW, i]
            results[ENDING, first + i] = book[STATUS, i]
        unload(w, results, first)
        job[MEMBER] += LANES
        job[BEGUN] = 0.0
    return DONE
