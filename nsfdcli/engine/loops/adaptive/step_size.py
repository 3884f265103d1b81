"""Chooses each member's steps, and accepts or rejects them."""

from typing import Any

from nsfdcli.engine.loops.adaptive.book import (
    BEGAN,
    COARSE,
    FAILED,
    FARTHEST,
    GOAL,
    LANDING,
    LANDS,
    LARGEST,
    MOST_STEPS,
    NOW,
    PROPOSED,
    STATUS,
    STOP,
    TAKEN,
)
from nsfdcli.engine.loops.adaptive.happenings import may_keep
from nsfdcli.engine.loops.generated import (
    ACCEPTED,
    CUT,
    DENSE,
    DRAINS,
    ERROR,
    GROWTH,
    HYBRID,
    LANES,
    LENGTH,
    MIDDLE,
    SIDE_COUNT,
    TIME,
)
from nsfdcli.engine.loops.signals import NOT_FINITE, OVERFLOW, STEP_UNDERFLOW, TOO_MANY_STEPS

_LOST_PARTS = 32  # a step is too short once one of this many parts of it no longer moves t
_SHORTEST_STEP = 1e-200  # for t near zero, which any step moves
_STRETCH = 1.05  # a step may be this many times as long as proposed, to land on a stop

_SAFETY = 0.9
_LEAST_FACTOR, _GREATEST_FACTOR = 0.1, 4.0
_EASY_ERROR = 0.5  # of the tolerance


def plan(w: Any, job: Any, book: Any, stops: Any, i: int) -> bool:
    """Set the lane's t and h, or else its status. Only dense output can pass over saved times."""
    t, proposed = book[NOW, i], book[PROPOSED, i]
    if t + proposed / _LOST_PARTS == t or proposed < _SHORTEST_STEP:
        book[STATUS, i] = NOT_FINITE if book[FAILED, i] else STEP_UNDERFLOW
        return False
    if book[TAKEN, i] >= job[MOST_STEPS]:
        book[STATUS, i] = TOO_MANY_STEPS
        return False
    limit = stops[int(book[STOP, i] if book[COARSE, i] else book[LANDING, i])]
    if HYBRID and w[CUT * LANES + i] < limit:
        limit = w[CUT * LANES + i]
    lands = t + min(_STRETCH * proposed, job[FARTHEST]) >= limit
    goal = limit if lands else t + proposed
    book[BEGAN, i], book[GOAL, i], book[LANDS, i] = t, goal, lands
    w[TIME * LANES + i], w[LENGTH * LANES + i] = t, goal - t
    w[MIDDLE * LANES + i] = t + 0.5 * (goal - t)
    return True


def judge(w: Any, job: Any, book: Any, stops: Any, i: int) -> None:
    """Accept the lane's attempt or not, and propose the next."""
    error, drains = w[ERROR * LANES + i], w[DRAINS * LANES + i] != 0
    # The elementary controller, within limits. A growth that is not a number gives the least.
    factor = min(_GREATEST_FACTOR, max(_LEAST_FACTOR, _SAFETY * w[GROWTH * LANES + i]))
    # A step cut short by a stop says nothing against the length that was proposed.
    at_least = book[PROPOSED, i] if book[LANDS, i] and error <= _EASY_ERROR else 0.0
    book[PROPOSED, i] = min(max(w[LENGTH * LANES + i] * factor, at_least), job[LARGEST])
    book[COARSE, i], book[FAILED, i] = drains or not DENSE, error > OVERFLOW
    passes_a_save = drains and book[GOAL, i] > stops[int(book[STOP, i])]
    if error <= 1 and not passes_a_save and (not SIDE_COUNT or may_keep(w, book, i)):
        w[ACCEPTED * LANES + i] = 1.0
        book[NOW, i] = book[GOAL, i]
        book[TAKEN, i] += 1
