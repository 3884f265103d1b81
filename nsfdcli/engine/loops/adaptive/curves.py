"""Dense output: of the latest step, and of earlier ones for delayed values.

`past` has a ring for each lane, with a row for each recent step: its start, its length, and for
each delayed compartment its old value, its new value and its bend. The number of rows is a power of
two, so step n is in the row `n & mask`.
"""

from typing import Any

from nsfdcli.engine.loops.adaptive.book import (
    BEGAN,
    LONGEST,
    NOW,
    OLDEST,
    RESOLUTION,
    START,
    TAKEN,
)
from nsfdcli.engine.loops.delay_buffer import beside
from nsfdcli.engine.loops.generated import (
    BEND,
    CURSOR,
    DELAY,
    LAGGED,
    LANES,
    LENGTH,
    OLD,
    POSITIVE,
    PROBE,
    PROBE_COLUMNS,
    PROBE_COUNT,
    PROBE_OFFSETS,
    PROBE_STATES,
    STATE,
    STATE_COUNT,
    TIME,
    history,
)
from nsfdcli.engine.loops.signals import OVERFLOW

HEAD, CURVE = 2, 5  # the columns of a row before the first compartment's, and of each compartment
_MOST_PASSED = 4  # steps
_APART = STATE_COUNT * LANES  # in BEND, from one part of a variable's bend to its next


def _value(old: float, new: float, a: float, b: float, c: float, u: float, at: int) -> float:
    """That of `Bend` in schemes/adaptive/attempt.py, for the variable `at`."""
    value = old + u * (new - old + (1 - u) * (a + u * (b + u * c)))
    return max(value, 0.0) if at < POSITIVE else value


def within_step(w: Any, at: int, u: float, i: int) -> float:
    """One variable at the share u of the lane's latest step."""
    bend = w[(BEND + at) * LANES + i :]
    old, new = w[(OLD + at) * LANES + i], w[(STATE + at) * LANES + i]
    return _value(old, new, bend[0], bend[_APART], bend[2 * _APART], u, at)


def _delayed(w: Any, job: Any, book: Any, ring: Any, k: int, i: int) -> float:
    when = w[TIME * LANES + i] + PROBE_OFFSETS[k] * w[LENGTH * LANES + i]
    when -= w[(DELAY + k) * LANES + i]
    mask, oldest, taken = len(ring) - 1, int(book[OLDEST, i]), int(book[TAKEN, i])
    edge = beside(when, PROBE_OFFSETS[k], job[RESOLUTION])
    if edge >= book[NOW, i] or taken == 0:
        return w[(STATE + PROBE_STATES[k]) * LANES + i]
    at = min(max(int(w[(CURSOR + k) * LANES + i]), oldest), taken - 1)
    while at < taken - 1 and ring[(at + 1) & mask, 0] <= edge:
        at += 1
    while at > oldest and ring[at & mask, 0] > edge:
        at -= 1
    w[(CURSOR + k) * LANES + i] = at
    row = ring[at & mask]
    u = min(max((when - row[0]) / row[1], 0.0), 1.0)
    curve = row[HEAD + CURVE * PROBE_COLUMNS[k] :]
    return _value(curve[0], curve[1], curve[2], curve[3], curve[4], u, PROBE_STATES[k])


def read_delayed(w: Any, job: Any, book: Any, past: Any) -> None:
    """Fill each probe with its compartment at t + c h - delay, or now if that is earlier."""
    reaches_history = False
    for i in range(LANES):
        for k in range(PROBE_COUNT):
            w[(PROBE + k) * LANES + i] = _delayed(w, job, book, past[i], k, i)
        if w[TIME * LANES + i] - job[LONGEST] <= job[START] + job[RESOLUTION]:
            reaches_history = True
    if reaches_history:
        history(w)


def within_reach(w: Any, book: Any, ring: Any, i: int) -> float:
    """The longest step from now in which no delay passes over many earlier steps.

    Whatever called for short steps comes back through the delay, and a long step could miss it.
    """
    mask, taken, longest = len(ring) - 1, int(book[TAKEN, i]), OVERFLOW
    for k in range(PROBE_COUNT):
        if PROBE_OFFSETS[k] == 0 and w[(DELAY + k) * LANES + i] > 0:
            when = book[NOW, i] - w[(DELAY + k) * LANES + i]
            at = max(int(w[(CURSOR + k) * LANES + i]), int(book[OLDEST, i]))
            while at < taken and ring[at & mask, 0] <= when:
                at += 1
            if at + _MOST_PASSED < taken:
                longest = min(longest, ring[(at + _MOST_PASSED) & mask, 0] - when)
    return longest


def has_room(job: Any, book: Any, past: Any) -> bool:
    """Forget the steps that no delay reaches any more."""
    mask, fits = past.shape[1] - 1, True
    for i in range(LANES):
        oldest, taken = int(book[OLDEST, i]), int(book[TAKEN, i])
        while oldest < taken - 1 and past[i, (oldest + 1) & mask, 0] < book[NOW, i] - job[LONGEST]:
            oldest += 1
        book[OLDEST, i] = oldest
        fits = fits and taken - oldest <= mask
    return fits


def remember(w: Any, book: Any, past: Any, i: int) -> None:
    row = past[i, (int(book[TAKEN, i]) - 1) & (past.shape[1] - 1)]
    row[0], row[1] = book[BEGAN, i], book[NOW, i] - book[BEGAN, i]
    for column in range(len(LAGGED)):
        at, curve = LAGGED[column], row[HEAD + CURVE * column :]
        curve[0], curve[1] = w[(OLD + at) * LANES + i], w[(STATE + at) * LANES + i]
        for part in range(3):
            curve[2 + part] = w[(BEND + at) * LANES + part * _APART + i]
