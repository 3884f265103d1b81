"""Settles the lanes that have reached a stop or a threshold, and fires their events in order.

At a fixed step the clock is passed in. Adaptive steps have it in each lane's slots.
"""

from typing import Any

from nsfdcli.engine.loops.events.crossings import keep_levels
from nsfdcli.engine.loops.events.echoes import ROUGH_DELAYS, add_break, forget_breaks
from nsfdcli.engine.loops.events.sides import choose_sides, forget_sides
from nsfdcli.engine.loops.generated import (
    CROSSES,
    CUT,
    DELAYED,
    DUE,
    FAULT,
    FIRED,
    FIRED_AT,
    FIRING,
    FIRINGS,
    HASTE,
    LANES,
    MOMENT,
    NEXT_ECHO,
    OVERDRAFT,
    SEEN,
    SETTLED,
    SETTLING,
    TRIES,
    TRIGGER,
    TRIGGER_COUNT,
    fire,
    poll,
    review,
    survey,
)
from nsfdcli.engine.loops.signals import ENDLESS, OVERDRAWN, OVERFLOW, TOO_MANY_STEPS
from nsfdcli.spec.limits import EVENTS, STOPS

NUDGE = 4  # resolutions of the clock; conditions on t are taken so long after a stop
_MOST_SURVEYS = 100  # between two firings; each settles the thresholds one layer further out
# An event fires without end if it does so this often at one time, or in quick succession.
_MOST_AT_ONCE, _MOST_IN_HASTE = 1000.0, 2.0
_QUICK = 1e-7  # of the time since the start


def _take_sides(w: Any, t: float, mid: float) -> None:
    for _ in range(_MOST_SURVEYS):
        survey(w, t, 0.0, mid)
        any_changed = False
        for i in range(LANES):
            if w[SETTLING * LANES + i] and choose_sides(w, i):
                any_changed = True
        if not any_changed:
            break
    poll(w, t, 0.0, mid)


def begin_settling(w: Any, t: float, before: float) -> None:
    """What holds just before the start has not turned true."""
    for i in range(LANES):
        forget_sides(w, i)
        if DELAYED:
            forget_breaks(w, i)
        w[CUT * LANES + i] = w[NEXT_ECHO * LANES + i] = OVERFLOW
        w[TRIES * LANES + i] = w[CROSSES * LANES + i] = w[FAULT * LANES + i] = 0.0
        w[FIRINGS * LANES + i] = w[SETTLED * LANES + i] = 0.0
        w[SETTLING * LANES + i] = 1.0
    _take_sides(w, t, before)
    for at in range(TRIGGER_COUNT * LANES):
        w[SEEN * LANES + at], w[FIRED_AT * LANES + at] = w[TRIGGER * LANES + at], -OVERFLOW
        w[DUE * LANES + at] = w[HASTE * LANES + at] = w[FIRING * LANES + at] = 0.0


def after_step(w: Any, t: float, instant: float, at_stop: bool, i: int) -> None:
    """The lane has come to t. Mark whether it must settle."""
    keep_levels(w, i)
    is_due = at_stop or w[CROSSES * LANES + i] != 0
    if DELAYED and (w[CROSSES * LANES + i] or t + instant >= w[NEXT_ECHO * LANES + i]):
        add_break(w, t, ROUGH_DELAYS * w[CROSSES * LANES + i], instant, i)
        is_due = True
    w[SETTLING * LANES + i], w[CUT * LANES + i] = is_due, w[NEXT_ECHO * LANES + i]


def _first_due(w: Any, i: int) -> int:
    first = TRIGGER_COUNT
    for k in range(TRIGGER_COUNT):
        at = k * LANES + i
        rise = w[TRIGGER * LANES + at] - w[SEEN * LANES + at]
        w[SEEN * LANES + at] = w[TRIGGER * LANES + at]
        if rise > 0:
            w[DUE * LANES + at] += rise
        if w[DUE * LANES + at] > 0:
            first = min(first, k)
    return first


def _mark(w: Any, k: int, start: float, log: Any, i: int) -> None:
    """Have this event fire, unless it does so without end."""
    at, t, count = k * LANES + i, w[MOMENT * LANES + i], int(w[FIRINGS * LANES + i])
    if count < len(log):
        log[count, 0], log[count, 1] = t, k
    gap = t - w[FIRED_AT * LANES + at]
    if gap > _QUICK * (t - start):
        w[HASTE * LANES + at] = 0.0
    else:
        w[HASTE * LANES + at] += 1 / _MOST_IN_HASTE if gap else 1 / _MOST_AT_ONCE
    w[FIRINGS * LANES + i], w[FIRED_AT * LANES + at] = count + 1, t
    w[DUE * LANES + at] -= 1
    if w[HASTE * LANES + at] >= 1 or count >= EVENTS:
        w[FAULT * LANES + i], w[SETTLING * LANES + i] = ENDLESS, 0.0
    else:
        w[FIRING * LANES + at] = w[FIRED * LANES + i] = 1.0


def settle(w: Any, t: float, after: float, start: float, log: Any) -> None:
    """One event fires at a time, and the conditions are looked at again after each."""
    for i in range(LANES):
        w[FIRED * LANES + i] = 0.0
        w[SETTLED * LANES + i] += w[SETTLING * LANES + i]
        if w[SETTLED * LANES + i] > 2 * STOPS:
            w[FAULT * LANES + i] = TOO_MANY_STEPS
    while True:
        _take_sides(w, t, after)
        any_firing = False
        for i in range(LANES):
            if w[SETTLING * LANES + i]:
                k = _first_due(w, i)
                w[SETTLING * LANES + i] = k < TRIGGER_COUNT
                if k < TRIGGER_COUNT:
                    _mark(w, k, start, log, i)
                    any_firing = True
        if not any_firing:
            break
        fire(w, t, 0.0, after)
        for at in range(TRIGGER_COUNT * LANES):
            w[FIRING * LANES + at] = 0.0
        for i in range(LANES):
            if w[OVERDRAFT * LANES + i]:
                w[FAULT * LANES + i] = OVERDRAWN
                w[SETTLING * LANES + i] = w[FIRED * LANES + i] = 0.0
    review(w, t, 0.0, after)
