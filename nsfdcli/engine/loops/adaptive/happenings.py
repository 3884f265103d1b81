"""Thresholds and events under adaptive steps, where each lane has its own clock."""

from typing import Any

from nsfdcli.engine.loops.adaptive.book import (
    BEGAN,
    GOAL,
    LANDING,
    NOW,
    PROPOSED,
    RESOLUTION,
    RUNNING,
    START,
    STATUS,
)
from nsfdcli.engine.loops.adaptive.curves import read_delayed
from nsfdcli.engine.loops.adaptive.stops import hold
from nsfdcli.engine.loops.events.crossings import is_on_target
from nsfdcli.engine.loops.events.firing import NUDGE, after_step, begin_settling, settle
from nsfdcli.engine.loops.generated import DELAYED, FAULT, LANES, LENGTH, MIDDLE, SETTLING, TIME
from nsfdcli.engine.loops.signals import SWITCH

_INSTANT = 1e-14  # of the time and the step; some fifty roundings


def _stand(w: Any, book: Any, nudge: float) -> None:
    for i in range(LANES):
        t = book[NOW, i]
        w[TIME * LANES + i], w[LENGTH * LANES + i], w[MIDDLE * LANES + i] = t, 0.0, t + nudge


def begin_happenings(w: Any, job: Any, book: Any) -> None:
    _stand(w, book, -NUDGE * job[RESOLUTION])
    begin_settling(w, 0.0, 0.0)
    _stand(w, book, 0.0)


def may_keep(w: Any, book: Any, i: int) -> bool:
    t = book[BEGAN, i]
    return is_on_target(w, t, book[GOAL, i] - t, _INSTANT * (abs(t) + book[PROPOSED, i]), i)


def arrive(w: Any, job: Any, book: Any, stops: Any, i: int) -> None:
    t = book[NOW, i]
    after_step(w, t, job[RESOLUTION], t >= stops[int(book[LANDING, i])], i)


def happen(w: Any, job: Any, book: Any, stops: Any, marks: Any, past: Any, log: Any) -> None:
    any_settling = False
    for i in range(LANES):
        if w[SETTLING * LANES + i]:
            any_settling, stop = True, int(book[LANDING, i])
            if marks[stop] & SWITCH and stops[stop] <= book[NOW, i]:
                hold(w, i)
    if not any_settling:
        return
    _stand(w, book, NUDGE * job[RESOLUTION])
    if DELAYED:
        read_delayed(w, job, book, past)
    settle(w, 0.0, 0.0, job[START], log)
    for i in range(LANES):
        if book[STATUS, i] == RUNNING and w[FAULT * LANES + i]:
            book[STATUS, i] = w[FAULT * LANES + i]
