"""What happens at the stops that a step has reached or passed, and the saving of rows."""

from typing import Any

from nsfdcli.engine.loops.adaptive.book import (
    BEGAN,
    COARSE,
    FIRST_STEP,
    LANDING,
    LOOKING,
    MEMBER,
    NOW,
    POINTS,
    PROPOSED,
    ROW,
    RUNNING,
    STATUS,
    STOP,
    STRIDE,
)
from nsfdcli.engine.loops.adaptive.curves import read_delayed
from nsfdcli.engine.loops.generated import (
    HELD,
    HELD_COUNT,
    HELD_STATES,
    HYBRID,
    LANES,
    LENGTH,
    LOOKS_BACK,
    MIDDLE,
    SAVED,
    SAVED_COUNT,
    SETTLING,
    SHARE,
    STATE,
    TIME,
    observe,
)
from nsfdcli.engine.loops.signals import DONE, JUMP, LAND, SAVE, SWITCH

POINTS_PER_STEP = 8  # where no times are asked for; they make a smooth curve of long steps


def hold(w: Any, i: int) -> None:
    if HELD_COUNT:
        for k in range(HELD_COUNT):
            w[(HELD + k) * LANES + i] = w[(STATE + HELD_STATES[k]) * LANES + i]


def _aim(w: Any, book: Any, t: float, i: int) -> None:
    """Have the lane saved at a time within its latest step."""
    began, now = book[BEGAN, i], book[NOW, i]
    w[SHARE * LANES + i] = 1.0 if t >= now else (t - began) / (now - began)
    w[TIME * LANES + i], w[LENGTH * LANES + i], w[MIDDLE * LANES + i] = t, 0.0, t
    book[LOOKING, i] = 1.0


def _save(w: Any, job: Any, book: Any, past: Any, times: Any, rows: Any) -> None:
    if LOOKS_BACK:
        read_delayed(w, job, book, past)
    observe(w)
    first = int(job[MEMBER])
    for i in range(min(LANES, rows.shape[2] - first)):
        if book[LOOKING, i]:
            row = int(book[ROW, i])
            for column in range(SAVED_COUNT):
                rows[row, column, first + i] = w[(SAVED + column) * LANES + i]
            times[row] = w[TIME * LANES + i]
            book[ROW, i] += 1


def _pass_stop(w: Any, job: Any, book: Any, stops: Any, marks: Any, i: int) -> None:
    stop = int(book[STOP, i])
    if marks[stop] & JUMP:
        book[PROPOSED, i] = min(book[PROPOSED, i], job[FIRST_STEP])
    if marks[stop] & SWITCH:
        hold(w, i)
    if marks[stop] & SAVE:
        _aim(w, book, stops[stop], i)
    book[STOP, i] = stop + 1
    if stop + 1 == len(stops):
        book[STATUS, i] = DONE
        return
    landing = max(int(book[LANDING, i]), stop + 1)
    while not marks[landing] & LAND:
        landing += 1
    book[LANDING, i] = landing


def _has_reached(w: Any, book: Any, t: float, i: int) -> bool:
    if HYBRID and w[SETTLING * LANES + i]:
        return t < book[NOW, i]
    return t <= book[NOW, i]


def pass_stops(
    w: Any, job: Any, book: Any, stops: Any, marks: Any, past: Any, times: Any, rows: Any
) -> None:
    """A lane that has yet to settle passes only those within its step."""
    while True:
        any_passed = any_saved = False
        for i in range(LANES):
            book[LOOKING, i] = 0.0
            if book[STATUS, i] == RUNNING and _has_reached(w, book, stops[int(book[STOP, i])], i):
                _pass_stop(w, job, book, stops, marks, i)
                any_passed, any_saved = True, any_saved or book[LOOKING, i] != 0
        if not any_passed:
            return
        if any_saved:
            _save(w, job, book, past, times, rows)


def save_point(w: Any, job: Any, book: Any, t: float, past: Any, times: Any, rows: Any) -> None:
    """For a single member that keeps one in STRIDE of the points along its steps."""
    book[POINTS, 0] += 1
    if int(book[POINTS, 0]) % int(job[STRIDE]) == 0:
        _aim(w, book, t, 0)
        _save(w, job, book, past, times, rows)


def save_inner_points(w: Any, job: Any, book: Any, past: Any, times: Any, rows: Any) -> None:
    if not book[COARSE, 0]:
        spacing = (book[NOW, 0] - book[BEGAN, 0]) / POINTS_PER_STEP
        for at in range(1, POINTS_PER_STEP):
            save_point(w, job, book, book[BEGAN, 0] + at * spacing, past, times, rows)
